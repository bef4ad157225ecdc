"""The threads of a solve: order, deterministic time, errors, and the user's own BLAS setting."""

import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from covsched.solvers.deadline import Deadline
from covsched.solvers.threads import in_parallel, thread_count, using_threads


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.mark.parametrize("threads", [1, 3])
def test_each_task_may_spend_what_was_left_at_its_start(threads):
    def spend_all(deadline):
        left = deadline.deterministic_time_left
        deadline.spend(left)
        return left, thread_count()

    deadline = Deadline().with_deterministic_limit(2.0)
    with using_threads(threads):
        assert in_parallel([spend_all] * 3, deadline) == [(2.0, 1)] * 3
    assert deadline.spent == 6.0


def test_tasks_run_at_the_same_time():
    both = threading.Barrier(2, timeout=30)
    with using_threads(2):
        assert sorted(in_parallel([lambda _: both.wait()] * 2, Deadline())) == [0, 1]


def test_an_error_stops_the_other_tasks():
    def until_stopped(deadline):
        while not deadline.passed:
            pass
        return ended.append(deadline.remaining)

    ended = []
    with using_threads(2), pytest.raises(ZeroDivisionError):
        in_parallel([lambda _: 1 / 0, until_stopped], Deadline(30))
    assert ended[0] > 0


def test_blas_has_one_thread_in_a_task_and_the_users_setting_afterwards():
    with threadpool_limits(2):
        before = blas_threads()
        assert in_parallel([lambda _: blas_threads()], Deadline()) == [{1}]
        assert blas_threads() == before
