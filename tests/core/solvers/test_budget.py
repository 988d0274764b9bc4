import threading
from functools import partial

from mallowrank.solvers._budget import Budget


def test_a_free_thread_takes_over_the_work_that_a_held_one_would_have_done():
    calls, others_done = [], threading.Event()

    def job(number):
        if number == 0:
            assert others_done.wait(timeout=60)
        calls.append(number)
        if calls.count(1) == calls.count(2) == 4:
            others_done.set()
        return 10**number

    budget = Budget(threads=2)
    steps = budget.run([partial(job, number) for number in range(3)], times=4)
    budget.end_threads()
    assert steps == budget.steps == 444
    assert calls[8:] == [0] * 4


def test_an_interrupt_ends_a_round_early():
    budget = Budget(threads=2)

    def job():
        budget.interrupted = True
        return 1

    assert budget.run([job] * 3, times=8) == 3
    budget.end_threads()
