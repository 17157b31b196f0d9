"""A monitor on a clock that the test controls."""

import pytest

from qap_mpi import _kernel, solve
from qap_mpi.model.labelled import generators


def test_a_monitor_reads_the_clock_that_it_was_made_under():
    with _kernel.replaced_clock(lambda work: 100 + work / 1000):
        monitor = _kernel.Monitor(1, seconds_spent=2)
    monitor.time_limit = 5
    assert not monitor.stopped(2000)
    assert monitor.seconds == 4
    assert monitor.stopped(1000)
    assert monitor.reason == "time"

    later = _kernel.Monitor(1)
    later.stopped(10**9)
    assert later.seconds < 1000


def test_a_timed_run_on_a_clock_of_work_repeats_itself():
    with _kernel.replaced_clock(lambda work: work / 2e9):
        first = solve(generators.uniform(40), time=0.02)
        second = solve(generators.uniform(40), time=0.02)
    assert first.stop_reason == "time"
    assert (first.iterations, first.seconds, first.cost) == (second.iterations, second.seconds, second.cost)


def test_an_error_in_the_clock_ends_the_search():
    def broken(work):
        if work > 10**6:
            raise ZeroDivisionError
        return 0

    with _kernel.replaced_clock(broken), pytest.raises(ZeroDivisionError):
        solve(generators.uniform(40), iterations=1000)
