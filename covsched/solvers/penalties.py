"""Adaptive penalties, by which the annealers handle a user's linear constraints and costs.

Constraint r requires l_r ≤ a_r·x ≤ u_r, where a_r·x is its activity. Its violation is

    v_r(x) = max(l_r - a_r·x, a_r·x - u_r, 0),

and the annealer maximises value(x) + c·x - Σ_r w_r v_r(x), where c holds the user's objective coefficients.
At regular intervals the penalty weight w_r is multiplied by 1.2 if the constraint is violated, and otherwise
by 0.93, much as in PyVRP's penalty manager. So the search can cross infeasible regions, and keeps coming
back. Only a state that violates no constraint is ever recorded.

A forbidden group is not a penalty: no move takes a member into one. The coverage annealer starts
outside them, and the cut's annealer leaves them by itself.
"""

from typing import Any, NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import step

_RISE = 1.2
_FALL = 0.93
_MIN_SHARE_OF_INITIAL_WEIGHT = 0.05
_MAX_WEIGHT = 1e100
_MOVES_BETWEEN_UPDATES = 500


class Penalties(NamedTuple):
    """The constraints in compressed sparse column form, with their penalty weights and activities.

    The column of x[member, group] is ``member × n_groups + group``.
    """

    n_groups: int
    starts: Ints  # (column + 1,): where its terms begin
    constraint_of_term: Ints
    coefficient: Floats  # (term,)
    lower: Floats  # (constraint,)
    upper: Floats
    min_weight: Floats
    worth: Floats  # (column,): the objective coefficients c
    allowed: Bools  # (column,): False where x must be 0
    # The rest changes as the search goes on.
    weight: Floats  # (constraint,)
    activity: Floats  # (constraint,)
    n_violated: Ints  # (1,)

    @property
    def terms_per_column(self) -> float:
        """The mean number of non-zeros in a column, which sets the work of a move."""
        return len(self.coefficient) / len(self.worth)


def penalties_of(
    matrix: Any, lower: Floats, upper: Floats, worth: Floats, allowed: Bools, typical_gain: float | Floats
) -> Penalties:
    """Return the penalties for ``lower ≤ matrix x ≤ upper``.

    ``worth`` has the objective coefficients c. It and ``allowed`` have shape (member, group). The initial
    weights make a violation by one mean coefficient cost ``typical_gain``, which may differ by constraint.
    Call `clear` before use.
    """
    terms = matrix.tocsc()
    sizes = np.bincount(terms.indices, np.abs(terms.data), len(lower))
    counts = np.bincount(terms.indices, minlength=len(lower))
    weight = typical_gain * counts / np.where(counts, sizes, 1.0)
    return Penalties(
        worth.shape[1],
        terms.indptr.astype(np.int64),
        terms.indices.astype(np.int64),
        terms.data.astype(np.float64),
        lower,
        upper,
        weight * _MIN_SHARE_OF_INITIAL_WEIGHT,
        worth.flatten(),
        allowed.flatten(),
        weight,
        np.zeros(len(lower)),
        np.zeros(1, np.int64),
    )


@step
def _violation(penalties: Penalties, constraint: int) -> float:
    """Return by how much the constraint's activity lies outside its limits."""
    return float(
        max(
            penalties.lower[constraint] - penalties.activity[constraint],
            penalties.activity[constraint] - penalties.upper[constraint],
            0.0,
        )
    )


@step
def clear(penalties: Penalties) -> None:
    """Reset the activities to those of x = 0, where nobody is in any group. The weights stay."""
    penalties.n_violated[0] = 0
    for constraint in range(len(penalties.activity)):
        penalties.activity[constraint] = 0.0
        penalties.n_violated[0] += _violation(penalties, constraint) > 0


@step
def enter(penalties: Penalties, member: int, group: int) -> float:
    """Add a member to a group's activities, and return its objective coefficient there."""
    _add(penalties, member, group, 1.0)
    return _worth(penalties, member, group)


@step
def are_satisfied(penalties: Penalties | None) -> bool:
    """Return whether no constraint is violated. None stands for a problem without such constraints."""
    if penalties is None:
        return True
    return bool(penalties.n_violated[0] == 0)


@step
def is_allowed(penalties: Penalties, member: int, group: int) -> bool:
    """Return whether the member may join the group. It may if either is -1."""
    return member < 0 or group < 0 or bool(penalties.allowed[member * penalties.n_groups + group])


@step
def gain_of_exchange(penalties: Penalties, member: int, other: int, old: int, new: int) -> float:
    """Return the change in c·x if ``member`` moves from ``old`` to ``new``, and ``other`` moves back.

    -1 stands for no member, or for no group.
    """
    for_the_member = _worth(penalties, member, new) - _worth(penalties, member, old)
    return for_the_member + _worth(penalties, other, old) - _worth(penalties, other, new)


@step
def exchange_within(penalties: Penalties, member: int, other: int, old: int, new: int, budget: float) -> bool:
    """Apply an allowed exchange if it raises the penalty by at most ``budget``, and return whether it did.

    The arguments are as for `gain_of_exchange`. Only the constraints on the moved members are visited.
    """
    if budget < 0 and penalties.n_violated[0] == 0:  # where no penalty can fall
        return False
    if not (is_allowed(penalties, member, new) and is_allowed(penalties, other, old)):
        return False
    if _exchange(penalties, member, other, old, new) <= budget:
        return True
    _exchange(penalties, member, other, new, old)
    return False


@step
def _worth(penalties: Penalties, member: int, group: int) -> float:
    """Return the objective coefficient of x[member, group], or 0 if either is -1."""
    return float(penalties.worth[member * penalties.n_groups + group]) if member >= 0 and group >= 0 else 0.0


@step
def _exchange(penalties: Penalties, member: int, other: int, old: int, new: int) -> float:
    """Update the activities for an exchange, and return the increase in the penalty."""
    increase = _add(penalties, member, old, -1.0) + _add(penalties, other, new, -1.0)
    return increase + _add(penalties, member, new, 1.0) + _add(penalties, other, old, 1.0)


@step
def _add(penalties: Penalties, member: int, group: int, sign: float) -> float:
    """Add ``sign`` to x[member, group] in the activities, and return the increase in the penalty."""
    increase = 0.0
    if member >= 0 and group >= 0:
        column = member * penalties.n_groups + group
        for term in range(penalties.starts[column], penalties.starts[column + 1]):
            constraint = penalties.constraint_of_term[term]
            before = _violation(penalties, constraint)
            penalties.activity[constraint] += sign * penalties.coefficient[term]
            after = _violation(penalties, constraint)
            increase += penalties.weight[constraint] * (after - before)
            penalties.n_violated[0] += int(after > 0) - int(before > 0)
    return increase


@step
def adapt_weights(penalties: Penalties, move_number: int) -> None:
    """Raise the weights of violated constraints and lower the others, if an update is due.

    Updates are so seldom that they take no more time than the moves between them.
    """
    if move_number % max(_MOVES_BETWEEN_UPDATES, len(penalties.weight)) == 0:
        for constraint in range(len(penalties.weight)):
            if _violation(penalties, constraint) > 0:
                penalties.weight[constraint] = min(penalties.weight[constraint] * _RISE, _MAX_WEIGHT)
            else:
                penalties.weight[constraint] = max(
                    penalties.weight[constraint] * _FALL, penalties.min_weight[constraint]
                )
