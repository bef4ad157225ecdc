"""Proofs for pilots on several threads, with formulas that are thread-safe and formulas that are not."""

import itertools
import threading
import time

import numpy as np
import pytest

import covsched
from covsched import InputError, PilotProblem, solve
from covsched.baselines.pilots import column_enumeration, pricing
from covsched.solvers.deadline import Deadline

USERS = 18
GAINS = covsched.cell_free_gains(USERS, 12, seed=7)
HARM = np.random.default_rng(7).random((USERS, USERS))


@pytest.fixture(autouse=True)
def small_problems_use_threads(monkeypatch):
    monkeypatch.setattr(column_enumeration, "_SETS_WORTH_A_POOL", 0)
    monkeypatch.setattr(pricing, "_SECONDS_WORTH_A_POOL", 0)
    monkeypatch.setattr(pricing, "_SECONDS_A_CALL", 2e-5)


def pure(sets):
    return 1 / HARM[sets[:, :, None], sets[:, None]].sum(axis=2)


def proof_of(rates, **options):
    return outcome(solve(PilotProblem.from_rates(rates, USERS, 6, 3), "exact", **options))


def outcome(solution):
    assert solution.status == "optimal"
    return solution.groups, solution.value, solution.bound


@pytest.mark.parametrize(("model", "objective"), [("lsfd", "fair"), ("mr", "sum"), ("downlink", "min")])
def test_the_number_of_threads_changes_no_result(model, objective):
    problem = PilotProblem(GAINS, 5, snr_db=114, model=model, objective=objective, group_size=4)
    assert len({outcome(solve(problem, "exact", threads=threads)) for threads in (1, 3)}) == 1


@pytest.mark.parametrize("most_columns", [30, 5000])
def test_the_lanes_of_pricing_miss_no_column_and_repeat_none(most_columns):
    pricer = pricing.LsfdPricer(PilotProblem(GAINS[:11], 3, snr_db=114).arrays)
    duals = pricer.integer_duals(np.full(11, 0.8))
    every_set = np.array(list(itertools.product([False, True], repeat=11)))
    truth = pricer.cheapest_first(pricer.options_of(every_set), duals)
    at_most = int(truth.costs[1000])
    found, below = pricer.cheapest(duals, at_most, most_columns, Deadline(), at_most - int(truth.costs[0]))
    assert np.array_equal(found.options, truth.options[: min(most_columns, 1001)])
    assert truth.costs[len(found.costs) - 2] < below <= truth.costs[len(found.costs)]


@pytest.mark.parametrize(("threads", "is_shared"), [(None, False), (1, False), (2, True)])
def test_a_formula_leaves_the_callers_thread_only_on_request(threads, is_shared):
    callers = set()

    def rates(sets):
        callers.add(threading.get_ident())
        return pure(sets)

    assert proof_of(rates, threads=threads) == proof_of(pure)
    assert (callers != {threading.get_ident()}) == is_shared


def with_one_buffer():
    buffer = np.empty(10_000)

    def rates(sets):
        buffer[: sets.size] = pure(sets).ravel()
        time.sleep(2e-4)
        return buffer[: sets.size].reshape(sets.shape)

    return rates


def bound_to_its_thread():
    engine = threading.local()
    engine.rates = pure
    return lambda sets: engine.rates(sets)


@pytest.mark.parametrize("make", [with_one_buffer, bound_to_its_thread])
def test_a_formula_that_is_not_thread_safe_gets_the_true_optimum(make):
    truth = proof_of(pure)
    assert proof_of(make()) == truth
    with pytest.warns(UserWarning, match="not thread-safe"):
        assert proof_of(make(), threads=2) == truth


def test_values_that_are_wrong_on_other_threads_alone_are_caught():
    setting = threading.local()
    setting.power = 1.0
    with pytest.warns(UserWarning, match="not thread-safe"):
        found = proof_of(lambda sets: pure(sets) ** getattr(setting, "power", 0.9), threads=2)
    assert found == proof_of(pure)


@pytest.mark.parametrize("threads", [None, 2])
def test_a_formula_keeps_the_callers_error_state(threads):
    states = set()

    def rates(sets):
        states.add(np.geterr()["under"])
        return pure(sets)

    with np.errstate(under="warn"):
        proof_of(rates, threads=threads)
    assert states == {"warn"}


def test_a_fault_of_the_formula_is_not_blamed_on_the_threads():
    def rates(sets):
        return np.where(sets.sum(axis=1, keepdims=True) == 48, np.nan, pure(sets))

    with pytest.raises(InputError, match=r"nan for user 15 in the set \[15, 16, 17\]"):
        proof_of(rates, threads=2)
