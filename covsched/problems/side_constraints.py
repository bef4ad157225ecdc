"""The costs and side constraints that the cut and coverage take as keywords.

Let x_ig be 1 if member i is in group g. The objective loses Σ_ig costs_ig x_ig, and the constraints are

    x_ig = 0                            where allowed_ig is false,
    x_ig = 1, and x_ih = 0 for h ≠ g    where ``fixed`` puts i in g,
    x_ig + x_jg ≤ 1                     for each pair (i, j) in ``apart``,
    Σ_i x_ig ≤ capacities_g             for the cut's ``group_size``,
    Σ_ig prices_i x_ig ≤ budget         for coverage.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covsched.errors import InfeasibleError, InputError
from covsched.kernels.arrays import Bools, Floats, Ints, first_true, frozen
from covsched.problems.groups import Groups, capped, flatten, groups_of
from covsched.problems.sharing import Members, checked_apart, checked_capacities, checked_fixed
from covsched.problems.weights import is_instance_of, non_negative, numeric_array
from covsched.settings.checks import checked_sizes, real_number

#: Prices that are not all integers may exceed the budget by this share of their sum, since 0.1 + 0.2 > 0.3.
BUDGET_TOLERANCE = 1e-9
_LARGEST_COST = 1e290


@dataclass(frozen=True, eq=False)
class SideConstraints:
    """The keywords of a problem, as read-only arrays by position.

    Attributes:
        costs: the cost of each member in each group, of shape (member, group), or None.
        allowed: the groups that each member may join, of shape (member, group), or None for all. A fixed
            member is allowed its own group alone.
        required: the members who must be in some group: all nodes of a cut, or the fixed users of coverage.
        apart: the pairs of members who may not share a group, of shape (pair, 2).
        capacities: the most nodes in each group of a cut, or None.
        prices: what each member takes from the budget for each group that it joins, or None.
        budget: the most that may be spent, which is infinite if there are no prices.
    """

    costs: Floats | None
    allowed: Bools | None
    required: Bools
    apart: Ints
    capacities: Ints | None
    prices: Floats | None
    budget: float

    def cost_terms(self, groups: Groups) -> Floats:
        """Return the cost of each member in each of its groups."""
        return np.zeros(0) if self.costs is None else self.costs[flatten(groups)]

    def violated_by(self, groups: Groups, members: Members) -> str | None:
        """Describe the first constraint that the groups violate, or return None."""
        x = np.zeros((members.count, len(groups)), bool)
        served, group_of = flatten(groups)
        x[served, group_of] = True
        if self.allowed is not None and (place := first_true(x & ~self.allowed)):
            return f"{members.name(place[0])} is in group {place[1]}, which allowed or fixed rules out"
        if place := first_true(self.required & ~x.any(axis=1)):
            return f"{members.name(place[0])} is fixed, but is in no group"
        if place := first_true(x[self.apart].all(axis=1)):
            first, second = map(members.name, self.apart[place[0]])
            return f"{first} and {second} must be apart, but are both in group {place[1]}"
        if self.capacities is not None and (place := first_true(x.sum(axis=0) > self.capacities)):
            size, capacity = len(groups[place[0]]), self.capacities[place[0]]
            return f"group {place[0]} has {size} {members.noun}s, but group_size is {capacity}"
        if self.prices is not None:
            spent = math.fsum(self.prices[served])
            if spent > spending_limit(self.prices, self.budget):
                return f"the prices add up to {spent:.15g}, but the budget is {self.budget:.15g}"
        return None


def spending_limit(prices: Floats, budget: float) -> float:
    """Return the largest feasible total price: the budget, with a tolerance unless all are integers."""
    are_integers = budget.is_integer() and not (prices % 1).any()
    return budget if are_integers else budget / (1 - BUDGET_TOLERANCE)


def checked_table(table: Any, members: Members, n_groups: int, keyword: str = "costs") -> Floats:
    """Validate a table of finite numbers, and return a read-only copy of shape (member, group).

    A frame's rows go by label, and so do its columns if they are the groups' numbers. With one group, a
    vector will do.
    """
    if is_instance_of(table, "pandas", "DataFrame"):
        numbers = list(map(str, range(n_groups)))
        if sorted(map(str, table.columns)) == sorted(numbers):
            table = table.rename(columns=str)[numbers]
    table = members.in_order(keyword, table)
    array = numeric_array(keyword, table.toarray() if hasattr(table, "toarray") else table)
    shape = (members.count, n_groups)
    if array.shape != shape and (*array.shape, 1) != shape:
        raise InputError(
            f"{keyword} must have a row for each {members.noun} and a column for each group, {shape}, "
            f"but has shape {array.shape}"
        )
    checked: Floats = array.reshape(shape).astype(np.float64, order="C")
    if place := first_true(~(np.abs(checked) < _LARGEST_COST)):
        raise InputError(
            f"{keyword}{place} is {checked[*place]}, but must be finite. To forbid a group, use allowed"
        )
    return frozen(checked)


def checked_allowed(allowed: Any, members: Members, n_groups: int) -> Bools:
    """Validate a table of booleans, or of 0 and 1, and return it as a read-only mask (member, group)."""
    table = checked_table(allowed, members, n_groups, "allowed")
    if place := first_true((table != 0) & (table != 1)):
        raise InputError(f"allowed{place} is {table[*place]:g}, but must be True or False")
    return frozen(table.astype(bool))


def checked_budget(budget: Any, members: Members, _: int) -> tuple[Floats, float]:
    """Validate a pair of each member's price and the most that may be spent."""
    if not isinstance(budget, tuple | list) or len(budget) != 2:
        raise InputError("budget must be a pair: each user's price, and the most that may be spent")
    prices = non_negative("prices", checked_table(budget[0], members, 1, "budget"))
    return prices.ravel(), real_number("budget", budget[1], low=0)


def checked_keywords(given: dict[str, Any], members: Members, n_groups: int) -> dict[str, Any]:
    """Validate the keywords, and return them by position, without those that are None or empty."""
    keywords = {name: value for name, value in given.items() if value is not None}
    if not keywords:
        return keywords
    # Named groups go by position, so two frames must not name them in different orders.
    first, second = (list(getattr(keywords.get(name), "columns", ())) for name in ("costs", "allowed"))
    if first != second and set(first) == set(second) != set(range(n_groups)):
        raise InputError(f"costs has the groups {first}, but allowed has {second}; put them in one order")
    checks: dict[str, Callable[[Any, Members, int], Any]] = {
        "costs": checked_table,
        "allowed": checked_allowed,
        "fixed": checked_fixed,
        "apart": checked_apart,
        "group_size": checked_capacities,
        "budget": checked_budget,
    }
    checked = {name: checks[name](value, members, n_groups) for name, value in keywords.items()}
    return {name: value for name, value in checked.items() if isinstance(value, np.ndarray) or value}


def side_constraints_from(
    keywords: dict[str, Any], members: Members, sizes: tuple[int, ...], is_cut: bool
) -> SideConstraints | None:
    """Combine validated keywords, if there are any. ``sizes`` are the capacities without ``group_size``.

    Raises:
        InfeasibleError: a required member has no allowed group, or the members with just one violate a
            constraint. Other contradictions are left for `solve` to find.
    """
    if not keywords or not members.count:
        return None
    sizes = checked_sizes(keywords.get("group_size", sizes), len(sizes))
    allowed = keywords.get("allowed")
    required = np.full(members.count, is_cut)
    if fixed := keywords.get("fixed"):
        is_open = np.ones((members.count, len(sizes)), bool)
        is_open[list(fixed)] = np.arange(len(sizes)) == np.array(list(fixed.values()))[:, None]
        allowed = frozen(is_open if allowed is None else is_open & allowed)
        required[list(fixed)] = True
    capacities = frozen(capped(sizes, members.count))
    constraints = SideConstraints(
        keywords.get("costs"),
        allowed,
        frozen(required),
        frozen(np.array(keywords.get("apart", ()), np.int64).reshape(-1, 2)),
        capacities if "group_size" in keywords else None,
        *keywords.get("budget", (None, math.inf)),
    )
    if allowed is None:
        return constraints
    n_choices = allowed.sum(axis=1)
    if place := first_true(required & (n_choices == 0)):
        raise InfeasibleError(
            f"{members.name(place[0])} has no allowed group, or is fixed in one that is not allowed"
        )
    is_forced = required & (n_choices == 1)
    forced = groups_of(np.where(is_forced, allowed.argmax(axis=1), -1), len(sizes))
    on_the_forced = replace(constraints, required=is_forced, capacities=capacities)
    if violation := on_the_forced.violated_by(forced, members):
        raise InfeasibleError(f"with only the {members.noun}s that have no choice of group, {violation}")
    return constraints
