"""Getting the jobs done.

    driver     `_queue` cuts batches, `_ledger` follows them, `_cluster` hands them to Dask
    worker     `_sandbox` gives a batch to a process of its own, which `_warden` keeps in its limits
    sandbox    `_work` makes instances, `_calling` times each call, `_scoring` makes its row

A sandbox notes what it does in a `_journal`, so that a call which never returns loses no other row.
This file imports nothing, since the command uses `_launch` before it loads NumPy.
"""
