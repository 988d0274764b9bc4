from types import SimpleNamespace

import pytest

from mallowrank_pipeline.running.call import _cpu_clock


@pytest.mark.parametrize("is_plain", [True, False])
def test_work_counts_and_waiting_does_not(monkeypatch, is_plain):
    now = SimpleNamespace(wall=50.0, processor=3.0, programs=1.0)
    clocks = SimpleNamespace(perf_counter=lambda: now.wall, process_time=lambda: now.processor)
    system = SimpleNamespace(
        times=lambda: SimpleNamespace(children_user=now.programs, children_system=0.5)
    )
    monkeypatch.setattr(_cpu_clock, "time", clocks)
    monkeypatch.setattr(_cpu_clock, "os", system)
    clock = _cpu_clock.CpuClock()
    for worked, waited in ((0.01, 0.02), (1e-4, 0), (1e-4, 0), (3e-4, 0), (0.005, 0.3), (0.01, 0)):
        clock.begin(is_plain)
        delegated = 0 if is_plain else waited / 2
        now.wall += worked + waited
        now.processor += worked
        now.programs += delegated
        assert clock.spent(worked + waited) == pytest.approx(worked + delegated)
