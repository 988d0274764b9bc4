"""What the driver concludes from lost workers, on a simulated cluster with one worker."""

import random
from types import SimpleNamespace

import pytest

from mallowrank_pipeline.planning._cells import Cell, Key
from mallowrank_pipeline.planning._plan import Plan, nothing_done
from mallowrank_pipeline.running._batch import Finished, calls_of
from mallowrank_pipeline.running._errors import ClusterError
from mallowrank_pipeline.running.driver._ledger import Ledger
from mallowrank_pipeline.running.driver._queue import WorkQueue

ANSWER = Finished([], 0.1, [], SimpleNamespace(machine="node", versions={}))


def simulate(rng, replications, is_deadly, tried):
    """Run a random plan, and return the calls that a resumed run would not make up for.

    A deadly call takes all batches that are out with it, in any order.
    """
    names = ["mine", "css"][: rng.randint(1, 2)]
    counts = dict.fromkeys(names, replications)
    regime = {"_target_": "mallowrank_pipeline._regimes.mallows_sample"}
    sizes = [9, 6, 5][: rng.randint(1, 3)]
    cells = [Cell(Key("mine", n, 20, 0.1, None), regime, replications=counts) for n in sizes]
    plan = Plan(0, cells, {name: {"_target_": "mallowrank.consensus"} for name in names})
    folder = SimpleNamespace(record_provenance=lambda _: None)
    ledger = Ledger(WorkQueue(plan, nothing_done(plan)), folder, lambda _: None)
    done = nothing_done(plan)
    capacity = rng.randint(2, 4)

    def mark(batch):
        for replication, method in calls_of(batch.jobs):
            done[batch.cell.key, method][replication] = True

    def send_more():
        while len(ledger.batches) < capacity and ledger.issue() is not None:
            pass

    send_more()
    while ledger.batches:
        ticket = rng.choice(list(ledger.batches))
        batch = ledger.batches[ticket]
        tried.append(batch)
        if any(is_deadly(batch.cell.key.n, call) for call in calls_of(batch.jobs)):
            for lost in rng.sample(list(ledger.batches), len(ledger.batches)):
                ledger.lose(lost, "it was killed")
                send_more()
        else:
            mark(batch)
            ledger.settle(ticket, ANSWER)
            send_more()
    resumed = WorkQueue(plan, {call: seen.copy() for call, seen in done.items()})
    while batch := resumed.take():
        mark(batch)
    return [call for call, seen in done.items() if not seen.all()]


@pytest.fixture(autouse=True)
def no_provenance(monkeypatch):
    monkeypatch.setattr("mallowrank_pipeline.running.driver._ledger.provenance", lambda *_: {})


def test_one_call_that_ends_its_workers_never_ends_the_run_and_resuming_completes_it():
    for seed in range(500):
        rng, tried = random.Random(seed), []
        assert not simulate(rng, rng.randint(1, 4), lambda *at: at == (9, (0, "mine")), tried)
        deadly = [b for b in tried if b.cell.key.n == 9 and (0, "mine") in calls_of(b.jobs)]
        assert 1 <= len(deadly) <= 3


def test_a_cluster_that_loses_every_job_ends_the_run_soon():
    for seed in range(50):
        tried = []
        with pytest.raises(ClusterError, match="could not run its task: it was killed"):
            simulate(random.Random(seed), 1000, lambda *_: True, tried)
        assert len(tried) <= 12
