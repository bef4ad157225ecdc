"""Rows whose numbers a floating-point solver cannot resolve, against every labelling in fractions."""

import itertools
import operator
import warnings
from fractions import Fraction

import numpy as np
import pulp
import pytest
from support import scaled

from covsched import CoverageProblem, InfeasibleError, MethodError, build_model, solve
from covsched.baselines.built import resolution
from covsched.baselines.milp.constraints import Column, Constraint

SENSES = (operator.le, operator.ge, operator.eq)
USERS = 6


def served(built):
    return [pulp.lpSum(row) for row in built.x]


def test_a_budget_of_large_prices():
    built = build_model(CoverageProblem(np.diag([4, 8, 9]), 1, 3))
    built.model += pulp.lpDot([58251852004, 72202726633, 67285970368], served(built)) <= 130454578637
    solution = solve(built)
    assert (solution.value, solution.status) == (13, "optimal")


@pytest.mark.parametrize("base", [10**7, 10**12])
def test_an_equality_of_nearly_equal_prices(base):
    weights = [[7, 0, 0, 0], [5, 5, 0, 3], [9, 1, 0, 4], [0, 0, 2, 0], [0, 1, 0, 9], [2, 6, 7, 3]]
    built = build_model(CoverageProblem(weights, 2, 2))
    built.model += pulp.lpDot([base + extra for extra in (1, 4, 0, 1, 0, 0)], served(built)) == 3 * base + 5
    solution = solve(built)
    assert (solution.value, solution.status) == (36, "optimal")


def test_a_fractional_row_in_two_free_variables_is_proven():
    built = build_model(CoverageProblem(np.diag([5, 4, 1]), 1, 2))
    first, second = (built.model.add_variable(name) for name in ("first", "second"))
    built.model += first == built.x[0, 0]
    built.model += second == built.x[1, 0]
    built.model += 0.3 * first + 0.7 * second <= 0.8, "free"
    solution = solve(built)
    assert (solution.value, solution.bound) == (6, 6)


def awkward_prices(rng):
    scale = 10.0 ** rng.integers(-12, 13)
    styles = [
        lambda: rng.random(USERS) * scale,
        lambda: rng.uniform(-1, 1, USERS) * scale,
        lambda: rng.integers(1, 10, USERS) * scale,
        lambda: 10.0 ** rng.integers(3, 14) + rng.integers(0, 5, USERS),  # whole near ties
        lambda: (1 + 10.0 ** -rng.integers(3, 9) * rng.integers(0, 5, USERS)) * scale,
        lambda: np.floor(rng.random(USERS) * 10.0 ** rng.integers(2, 14)),
        lambda: 10 ** rng.uniform(-12, 12, USERS),
    ]
    return styles[rng.integers(len(styles))]().tolist()


def is_satisfied(prices, sense, limit, chosen, tolerance):
    terms = [Fraction(price) for price, is_chosen in zip(prices, chosen, strict=True) if is_chosen]
    excess = sum(terms) - Fraction(limit)
    return sense(excess, 0) or abs(excess) <= tolerance * sum(map(abs, terms))


def add_in_some_form(rng, built, number, prices, sense, limit, uses_own_variables):
    """The row, or the same through a slack, a total or copies of the users' variables."""
    model = built.model
    total = pulp.lpDot(prices, served(built))
    form = rng.integers(3) if uses_own_variables else None
    if form == 0 and sense is not operator.eq:
        slack = model.add_variable(f"slack{number}", 0)
        model += (total + slack if sense is operator.le else total - slack) == limit
    elif form == 1:
        spent = model.add_variable(f"spent{number}")
        model += total == spent
        model += sense(spent, limit)
    elif form == 2:
        category = str(rng.choice([pulp.LpInteger, pulp.LpContinuous]))
        copies = [model.add_variable(f"copy{number}_{user}", 0, 1, category) for user in range(USERS)]
        for each, original in zip(copies, served(built), strict=True):
            model += each == original
        model += sense(pulp.lpDot(prices, copies), limit)
    else:
        model += sense(total, limit)


def examine(seed, uses_own_variables, method="exact", **options):
    """Asserts that nothing false is claimed, and returns whether the matter was settled."""
    rng = np.random.default_rng([seed, uses_own_variables])
    weights = rng.integers(0, 10, (USERS, 4)) if rng.random() < 0.6 else rng.random((USERS, 4))
    built = build_model(problem := CoverageProblem(weights, 2, 2))
    rows = []
    planted = rng.permutation(USERS) < rng.integers(1, 5)
    for number in range(rng.integers(1, 3)):
        prices = awkward_prices(rng)
        limit = float(np.array(prices) @ planted) + rng.choice([0, 0, 0, 1, -1]).item() * (min(prices) > 99)
        rows.append((prices, SENSES[rng.integers(3)], limit))
        add_in_some_form(rng, built, number, *rows[-1], uses_own_variables)

    def obeys(chosen, tolerance):
        return all(is_satisfied(*row, chosen, tolerance) for row in rows)

    def allowance(share):
        """Rows of whole numbers in x are exact. The others are promised within 1e-9."""
        are_whole = all(number % 1 == 0 for prices, _, limit in rows for number in (*prices, limit))
        return 0 if are_whole and (share < 1 or not uses_own_variables) else Fraction(share) / 10**9

    best = -1
    for size in range(5):
        for users in itertools.combinations(range(USERS), size):
            if obeys([user in users for user in range(USERS)], allowance(1e-5) if len(rows) == 1 else 0):
                splits = itertools.combinations(users, min(size, 2))
                best = max(best, *(problem.value([one, set(users) - set(one)]) for one in splits))
    try:
        with warnings.catch_warnings(action="ignore"):
            solution = solve(built, method, **options)
    except InfeasibleError:
        assert best < 0, seed
        return True
    except MethodError as error:
        assert "does not show that none exists" in str(error), seed
        return False
    assert obeys(solution.assignment >= 0, allowance(5)), seed
    assert solution.bound >= best, seed
    return solution.status == "optimal"


@pytest.mark.randomised
@pytest.mark.parametrize("solver", ["exact", "cbc", "HiGHS"])
def test_rows_in_x_are_all_settled_rightly(solver):
    options = {"solver": pulp.HiGHS(msg=False)} if solver == "HiGHS" else {"method": solver}
    for seed in range(scaled(100)):
        assert examine(seed, False, **options), seed


@pytest.mark.randomised
def test_rows_in_the_users_own_variables_give_no_false_claim():
    settled = [examine(seed, True) for seed in range(scaled(100))]
    assert np.mean(settled) >= 0.7


@pytest.mark.randomised
@pytest.mark.parametrize("loosen", [resolution.relaxed_for_floats, resolution.relaxed_for_integers])
def test_a_relaxed_constraint_is_integral_and_admits_every_point_of_the_true_one(loosen):
    for seed in range(scaled(3000)):
        rng = np.random.default_rng(seed)
        point = dict(enumerate(rng.integers(-3, 4, USERS).astype(float).tolist()))
        columns = {
            number: Column("", value - rng.integers(3).item(), value + rng.integers(3).item(), True)
            for number, value in point.items()
        }
        terms = dict(enumerate(awkward_prices(rng)))
        total = sum(terms[number] * value for number, value in point.items())
        row = Constraint("", terms, total, total)
        assert row.is_satisfied(point)
        restated = loosen(columns, [row])
        for loosened in getattr(restated, "constraints", restated):
            assert loosened.is_integral or loosen is resolution.relaxed_for_integers
            activity = sum(int(weight) * int(point[number]) for number, weight in loosened.terms.items())
            assert loosened.lower <= activity <= loosened.upper, seed


@pytest.mark.parametrize("method", ["exact", "cbc"])
def test_fractional_rows_in_variables_with_no_range_are_settled(method):
    built = build_model(CoverageProblem(np.diag([5, 4, 1]), 1, 2))
    first, second = (built.model.add_variable(name) for name in ("first", "second"))
    built.model += first - second == built.x[0, 0] + built.x[1, 0]
    built.model += 0.3 * first - 0.3 * second <= 0.5
    solution = solve(built, method)
    assert (solution.value, solution.status) == (6, "optimal")
    built.model += 0.7 * first - 0.7 * second >= 0.8
    with pytest.raises(InfeasibleError):
        solve(built, method)
