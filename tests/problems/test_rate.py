"""The rate problem's rules, and its models against their formulas and against the link."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from support import rate_problems

import covsched
from covsched import InfeasibleError, InputError, RateProblem, solve

DROP = covsched.Drop(covsched.Radio(cells=2, users=5, antennas=16, spread_deg=15, signature="statistical"))
POWERS, GROUPS = DROP.signatures.powers / 30, [[0, 3, 5, 6], [1, 2, 7, 9]]


def by_formula(receiver, rho):
    pilot = {user: k for k, group in enumerate(GROUPS) for user in group}
    rates = np.zeros(10)
    for k, p in pilot.items():
        z, mates = POWERS[k // 5].reshape(10, -1), [j for j in GROUPS[p] if j != k]
        received = [1 / rho + z[group].sum(axis=0) for group in GROUPS]
        if receiver == "mr":
            z, power = z[:, mask := z[k] >= 0.05 * z[k].sum()], received[p][mask]
            noise = sum(z[j] @ power for j in pilot if j != k) + power.sum() / rho
            coherent = sum(z[j].sum() ** 2 - z[j] @ z[j] for j in mates)
            sinr = (z[k].sum() ** 2 + z[k] @ (power - z[k])) / (noise + coherent)
        else:
            known = {j: z[j] ** 2 / received[pilot[j]] for j in pilot}
            floor = 1 / rho + sum(z[j] - known[j] for j in pilot)
            delta = {j: known[j] @ (1 / floor) for j in pilot}
            weight = 1 / (floor + sum(known[j] / (1 + delta[j]) for j in pilot))
            delta |= {j: known[j] @ weight for j in pilot if j // 5 == k // 5}
            overlap = z @ (z[k] * weight / received[p] * (z[k] >= 0.05 * z[k].sum()))
            sinr = delta[k] * np.prod([1 - overlap[j] ** 2 / (delta[k] * (1 + delta[j])) for j in mates])
        rates[k] = (1 - 2 / 128) * np.log2(1 + sinr)
    return rates.reshape(2, 5)


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["mr", "m-mmse"])
def test_the_models_follow_their_formulas(receiver):
    rates, priorities = by_formula(receiver, 1.0), np.arange(10).reshape(2, 5)
    options = {"snr_db": 0, "receiver": receiver}
    assert RateProblem(POWERS, 2, 2, **options).rates(GROUPS) == pytest.approx(rates, rel=1e-3)
    fair = RateProblem(POWERS, 2, 2, objective="fair", priorities=priorities, **options)
    assert fair.value(GROUPS) == pytest.approx(np.sum(priorities * np.log1p(rates / 0.01)), rel=1e-3)
    physical = RateProblem(POWERS * 1e-12, 2, 2, snr_db=120, receiver=receiver)
    assert physical.value(GROUPS) == pytest.approx(rates.sum(), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "link", [("projected", "mr"), ("projected", "rzf"), ("beam-mmse", "rzf"), ("beam-mmse", "m-mmse")]
)
def test_each_model_tracks_its_link_user_by_user(link):
    drop, link = (
        covsched.Drop(covsched.Radio(signature="statistical"), 5),
        dict(zip(("estimator", "receiver"), link, strict=True)),
    )
    problem = RateProblem(drop.signatures.powers, 4, 5, **link)
    groups, draws = solve(problem).groups, np.array([drop.fading(draw) for draw in range(24)])
    uplink = covsched.evaluate_uplink(
        draws, problem.by_cell(groups), problem.masks, se="instantaneous", **link
    )
    modelled, served = problem.rates(groups), uplink.scheduled
    assert np.corrcoef(modelled[served], uplink.se[served])[0, 1] > 0.9
    assert modelled.sum() == pytest.approx(uplink.sum_se, rel=0.25)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([[0, 1, 2], [3, 5, 6]], "pilot 0 has 3 users of cell 0"),
        ([[0, 3, 5, 6], [1, 7, 9]], "cell 0 serves 3 users where 4 fit"),
        ([[0, 3, 5, 6], [0, 2, 7, 9]], "user 0 is in groups"),
        ([[0, 3, 5, 6], [1, 4, 7, 9]], "user 4 has no signature"),
        ([[10], []], "outside"),
    ],
)
def test_infeasible_groups_are_refused(groups, message):
    with pytest.raises(InfeasibleError, match=message):
        RateProblem(POWERS * (np.arange(5) < 4 + np.arange(2)[:, None])[..., None], 2, 2).value(groups)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"powers": POWERS[0]}, "station, cell, user, beam"),
        ({"powers": -POWERS}, r"powers\[0, 0, 0, 0\] is -"),
        ({"powers": POWERS * 1j}, "real"),
        ({"receiver": "mmse"}, "unknown receiver"),
        ({"objective": "max"}, "unknown objective"),
        ({"priorities": [1, 2]}, "priorities must be"),
        ({"n_groups": 128}, "coherence"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        RateProblem(**{"powers": POWERS, "n_groups": 2, "group_size": 2} | changes)


def test_it_cannot_go_stale():
    with pytest.raises(AttributeError, match="make a new one"):
        RateProblem(POWERS, 2, 2).snr_db = 3


@pytest.mark.slow
@given(rate_problems())
def test_it_is_saved_and_pickled_whole(problem):
    solution = solve(problem, "greedy")
    covsched.write_problem("problem.json", problem)
    covsched.write_solution("solution.json", problem, solution)
    for copy in (covsched.read_problem("problem.json"), pickle.loads(pickle.dumps(problem))):
        assert copy.value(solution.groups) == solution.value and repr(copy) == repr(problem)
        assert covsched.read_solution("solution.json", copy) == solution
