"""Slack, wide and unbounded variables of the user's, against closed forms for every assignment."""

import math
import warnings
from fractions import Fraction

import numpy as np
import pytest
from built_support import add, feasible_answers, new_count
from support import scaled

from covsched import CoverageProblem, CutProblem, InfeasibleError, InputError, MethodError, build_model, solve

THREE_USERS = CoverageProblem([[3, 0], [0, 3], [2, 0]], 1, 1)
TRIANGLE = CutProblem([[0, 1, 2], [1, 0, 3], [2, 3, 0]], 2)
METHODS = {"pulp": ("auto", "exact", "cbc"), "cp-sat": ("auto", "exact", "cp-sat")}


class RandomModel:
    """Each ``add_`` method extends the model, and returns the best that its variables add at a given x."""

    def __init__(self, seed, library):
        self.rng = rng = np.random.default_rng([seed, 55])
        self.is_pulp = library == "pulp"
        self.unit = self.pick(1, 1, 1, 1e-12, 1e7)
        weights = rng.random((5, 5)) if rng.random() < 0.6 else rng.integers(1, 9, (5, 5))
        weights = weights * (rng.random((5, 5)) < 0.8) * self.unit
        kind = self.pick("coverage", "cut", "signed")
        if kind == "coverage":
            self.problem = CoverageProblem(weights, 2, self.pick(1, 2, 3))
        else:
            upper = np.triu(weights, 1) * (rng.choice([-1, 1, 1], (5, 5)) if kind == "signed" else 1)
            self.problem = CutProblem(upper + upper.T, self.pick(2, 3), signed=kind == "signed")
        self.built = build_model(self.problem, library)
        self.is_ordinary = True
        kinds = [self.add_slack, self.add_absolute_value, self.add_goal, self.add_least_of_two]
        kinds += [self.add_wide_rate, self.add_lone_variable, self.add_total_and_slack, self.add_hard_limit]
        self.parts = [self.pick(*kinds)() for _ in range(self.pick(1, 1, 2, 3, 5))]

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def cost(self):
        size = self.pick(1, 1, 1, 10, 1000, 1e-3, 1e-6, 1e-12, 1e6, 1e12)
        self.is_ordinary &= 1e-3 <= size <= 1000
        return self.pick(1, 2.5, self.rng.random()) * size * self.unit

    def variable(self, lower, upper, is_integer):
        """None is no bound, for which CP-SAT gets a wide one."""
        if self.is_pulp:
            return self.built.model.add_variable("z", lower, upper, "Integer" if is_integer else "Continuous")
        wide = self.pick(10**4, 2**31 - 1, 10**15)
        lower, upper = -wide if lower is None else lower, wide if upper is None else upper
        return self.built.model.new_int_var(int(lower), int(upper), "z")

    def is_integer(self):
        return not self.is_pulp or self.rng.random() < 0.4

    def excess(self, must_be_whole=False):
        """Return a · x - b in the library's syntax, and as an exact function of x."""
        shape = self.built.x.shape
        terms = self.rng.integers(-1, 5, shape) * (self.rng.random(shape) < 0.6)
        terms[0, 0] = 1
        limit = int(self.rng.integers(0, 6))
        if self.is_pulp and not must_be_whole and self.rng.random() < 0.5:
            terms, limit = terms * self.rng.random(shape), limit * self.rng.random()
        terms = terms.ravel().tolist()
        expression = sum(term * each for term, each in zip(terms, self.built.x.flat, strict=True)) - limit
        return (
            expression,
            lambda x: sum(map(Fraction, np.compress(x.ravel() > 0, terms).tolist())) - Fraction(limit),
        )

    def charge(self, variable):
        cost = self.cost()
        self.built.add_objective(-cost * variable)
        return Fraction(cost)

    def add_slack(self):
        is_integer = self.is_integer()
        most = self.pick(None, None, 10**9, 2)
        slack = self.variable(0, most, is_integer)
        expression, excess = self.excess()
        add(self.built, slack >= expression)
        cost = self.charge(slack)

        def gain(x):
            needed = max(math.ceil(excess(x)) if is_integer else excess(x), 0)
            return -cost * needed if most is None or needed <= most else -math.inf

        return gain

    def add_absolute_value(self):
        is_integer = self.is_integer()
        slack = self.variable(self.pick(0, None), None, is_integer)
        expression, excess = self.excess()
        add(self.built, slack >= expression)
        add(self.built, slack >= -expression)
        cost = self.charge(slack)
        return lambda x: -cost * (math.ceil(abs(excess(x))) if is_integer else abs(excess(x)))

    def add_goal(self):
        is_integer = self.is_integer()
        over, under = (self.variable(0, None, is_integer) for _ in range(2))
        expression, excess = self.excess(is_integer)
        add(self.built, expression == over - under)
        costs = self.charge(over), self.charge(under) if self.rng.random() < 0.8 else 0
        return lambda x: -max(costs[0] * excess(x), -costs[1] * excess(x))

    def add_least_of_two(self):
        is_integer = self.is_integer()
        least = self.variable(None, None, is_integer)
        (one, first), (other, second) = self.excess(), self.excess()
        add(self.built, least <= one)
        add(self.built, least <= other)
        reward = self.charge(-least)
        return lambda x: reward * (math.floor if is_integer else Fraction)(min(first(x), second(x)))

    def add_total_and_slack(self):
        is_integer = self.is_integer()
        total, slack = self.variable(None, None, is_integer), self.variable(0, None, is_integer)
        expression, excess = self.excess(is_integer)
        add(self.built, total == expression)
        add(self.built, slack >= total - 1)
        cost = self.charge(slack)
        return lambda x: -cost * max(excess(x) - 1, 0)

    def add_wide_rate(self):
        top = self.pick(3 * 10**6, 2 * 10**9, 7 * 10**12, 2 * 10**15)
        rate = self.variable(0, self.pick(top, None) if self.is_pulp else top, self.is_integer())
        member = self.pick(*range(5))
        self.is_ordinary &= self.is_pulp or top < 10**10
        add(self.built, rate <= top * self.built.x[member, 0])
        reward = self.cost() / top
        self.built.add_objective(reward * rate)
        return lambda x: Fraction(reward) * top * int(x[member, 0])

    def add_lone_variable(self):
        top = self.pick(5, 2 * 10**6, 10**10, 10**15)
        self.is_ordinary &= self.is_pulp or top < 10**10
        reward = self.pick(1, -1) * self.cost() / top
        self.built.add_objective(reward * self.variable(-top, top, self.is_integer()))
        return lambda x: abs(Fraction(reward)) * top

    def add_hard_limit(self):
        expression, excess = self.excess()
        if self.is_pulp or self.rng.random() < 0.4:
            add(self.built, expression <= 0)
            return lambda x: 0 if excess(x) <= 0 else -math.inf
        self.built.model.add(expression <= 0).only_enforce_if(self.built.x[1, 0])
        return lambda x: 0 if excess(x) <= 0 or not x[1, 0] else -math.inf

    def total(self, x, value):
        return float(Fraction(value) + sum(part(x) for part in self.parts))


def examine(seed, library):
    """Assert that nothing false is claimed. Return whether the model is ordinary, and whether settled."""
    model = RandomModel(seed, library)
    method, time_limit = model.pick(*METHODS[library]), model.pick(None, 20)
    optimum = max(model.total(x, value) for x, value in feasible_answers(model.problem))
    if optimum == -math.inf:
        with pytest.raises(InfeasibleError):
            solve(model.built, method, time_limit)
        return model.is_ordinary, True
    with warnings.catch_warnings(action="ignore"):
        solution = solve(model.built, method, time_limit)
    x = np.array([[member in group for group in solution.groups] for member in range(5)])
    noise = 1e-14 * model.unit + 1e-12 * abs(optimum)
    reached = model.total(x, model.problem.value(solution.groups))
    assert solution.value == pytest.approx(reached, rel=1e-9, abs=noise), seed
    assert solution.bound >= optimum - noise, seed
    if solution.proven:
        assert solution.value == pytest.approx(optimum, rel=1e-9, abs=noise), seed
    return model.is_ordinary and abs(optimum) > noise, solution.proven


@pytest.mark.randomised
def test_random_variables_against_brute_force(library):
    for seed in range(scaled(60)):
        is_ordinary, is_settled = examine(seed, library)
        assert is_settled or not is_ordinary, seed


@pytest.mark.parametrize("top", [2e9, 2e15])
def test_a_wide_integer_with_a_small_gain(library, top):
    built = build_model(THREE_USERS, library)
    rate = new_count(built, "rate", int(top))
    add(built, rate <= int(top) * built.x[2, 0])
    built.add_objective(2 / top * rate)
    for method in METHODS[library]:
        solution = solve(built, method)
        assert (solution.value, solution.status, solution.variables) == (4, "optimal", {"rate": top})


def test_a_wide_variable_in_no_constraint_is_neither_infeasible_nor_unbounded():
    built = build_model(TRIANGLE)
    built.add_objective(1e-6 * built.model.add_variable("z", -2e6, 2e6))
    solution = solve(built, "cbc")
    assert (solution.value, solution.status) == (7, "optimal")


@pytest.mark.parametrize("time_limit", [None, 20])
def test_a_soft_constraint_is_proven_with_its_exact_slack(time_limit):
    built = build_model(TRIANGLE)
    slack = built.model.add_variable("slack", 0)
    built.model += slack >= 0.75 * built.x[:, 0].sum() - 0.5
    built.add_objective(-3 * slack)
    solution = solve(built, "exact", time_limit)
    assert (solution.value, solution.status, solution.variables) == (4.25, "optimal", {"slack": 0.25})


@pytest.mark.parametrize("method", ["exact", "cbc", "local-search", "greedy"])
@pytest.mark.parametrize(("category", "gain"), [("Continuous", 1e-12), ("Integer", 1)])
def test_an_unbounded_model_is_refused_unless_it_is_infeasible(method, category, gain):
    built = build_model(TRIANGLE)
    sold, bought = (built.model.add_variable(name, 0, None, category) for name in ("sold", "bought"))
    built.model += sold <= bought + built.x[0, 0]
    built.add_objective(gain * (3 * sold - 2 * bought))
    with pytest.raises(InputError, match="the model is unbounded"):
        solve(built, method)
    built.model += built.x[0].sum() == 2
    with pytest.raises(MethodError if method == "greedy" else InfeasibleError):
        solve(built, method)


@pytest.mark.parametrize("method", METHODS["pulp"])
def test_variables_with_no_range_may_still_have_an_optimum(method):
    built = build_model(TRIANGLE)
    sold, bought = (built.model.add_variable(name, 0) for name in ("sold", "bought"))
    built.model += sold <= bought + built.x[0, 0]
    built.add_objective(2 * (sold - bought))
    solution = solve(built, method)
    assert (solution.value, solution.status) == (7, "optimal")


def test_a_gap_that_no_solver_can_close_is_stated():
    built = build_model(TRIANGLE)
    slack = built.model.add_variable("slack", 0)
    built.model += slack >= 0.1 * built.x[:, 0].sum() - 0.0999999999
    built.add_objective(-1e10 * slack)
    with pytest.warns(UserWarning, match="the bound is valid"):
        solution = solve(built)
    assert solution.status == "feasible" and solution.value == pytest.approx(4) and solution.bound < 4.01


def test_local_search_avoids_a_costly_slack():
    built = build_model(CutProblem(1 - np.eye(12), 2))
    slack = built.model.add_variable("slack", 0)
    built.model += built.x[:, 0].sum() <= 2 + slack
    built.add_objective(-50 * slack)
    assert solve(built, "local-search").value == 2 * 10


def test_variables_of_one_name_are_all_reported(library):
    built = build_model(THREE_USERS, library)
    built.add_objective(sum(new_count(built, "site", most) for most in (2, 5, 7)))
    assert solve(built).variables == {"site": 2, "site (2)": 5, "site (3)": 7}
