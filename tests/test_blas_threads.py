import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import covsched
from covsched.radio.link import draws
from covsched.solvers.cut.semidefinite import mixing


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def evaluate():
    channels = covsched.Drop(covsched.Radio(cells=1, users=3, antennas=8)).channels[0, 0]
    plan = covsched.schedule_from_channels(channels, axes="user antenna", scheme="orthogonal")
    plan.evaluate(se="instantaneous")


def bound_a_cut():
    covsched.solve(covsched.CutProblem(1 - np.eye(9), 2), "matching")


@pytest.mark.parametrize(
    ("work", "module", "step"), [(evaluate, draws, "UplinkMeter"), (bound_a_cut, mixing, "least_eigenvalue")]
)
def test_small_matrices_get_one_thread_and_the_users_setting_returns(work, module, step, monkeypatch):
    seen = []
    original = getattr(module, step)

    def spy(*arguments, **options):
        seen.append(blas_threads())
        return original(*arguments, **options)

    monkeypatch.setattr(module, step, spy)
    with threadpool_limits(2):
        before = blas_threads()
        work()
        assert blas_threads() == before
    assert seen == [{1}]
