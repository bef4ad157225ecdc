"""The neighbourhood of the worst-case search: random edits of an instance.

The edits know nothing of the method under test. Worst cases tend to consist of ties, extreme weights and
repeated parts, so many edits create those. An edit may leave the space, and `mutate` then discards it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from covsched.harness.worst_case.instance import DECOY, IDLE, Instance, Space
from covsched.kernels.arrays import Bools, Floats

Edit = Callable[[Instance, Generator], Instance]


def mutate(instance: Instance, space: Space, rng: Generator) -> Instance:
    """Apply a geometrically distributed number of random edits, skipping any that leave the space."""
    edits = _FOR_COVERAGE if instance.cells is None else _FOR_GRAPHS
    if instance.may_share_cells:
        edits += (_change_cell,)
    if not instance.is_binary:
        edits += _FOR_WEIGHTS
    if space.has_free_sizes:
        edits += (_resize,)
    for _ in range(rng.geometric(0.65)):
        edited = edits[rng.integers(len(edits))](instance, rng)
        if space.contains(edited):
            instance = edited
    return instance


def _member(instance: Instance, rng: Generator) -> int:
    """Draw the index of a member."""
    return int(rng.integers(instance.n_members))


def _column(instance: Instance, rng: Generator) -> int:
    """Draw the index of a column: a beam or a node."""
    return int(rng.integers(instance.n_columns))


def _entry(instance: Instance, rng: Generator) -> tuple[int, int]:
    """Draw the position of a positive weight. If there is none, return (0, 0)."""
    places = np.flatnonzero(instance.weights)
    place = int(places[rng.integers(len(places))]) if len(places) else 0
    return divmod(place, instance.n_columns)


def _weight(instance: Instance, rng: Generator) -> float:
    """Draw a weight: one that ties with another, the least, the largest, or a log-uniform one."""
    chance = rng.random()
    if chance < 0.45:
        return float(instance.weights[_entry(instance, rng)] or instance.unit)
    exponent = 0 if chance < 0.7 else 1 if chance < 0.8 else rng.random()
    return instance.unit * round(float(instance.largest**exponent))


def _multiplier(rng: Generator) -> float:
    """Draw a factor between exp(0.01) and exp(5), which is about 150, or the reciprocal of one."""
    return float(np.exp(rng.choice((-0.01, 0.01)) * 500 ** rng.random()))


# ---------------------------------------------------------------- members and sizes


def _remove_member(instance: Instance, rng: Generator) -> Instance:
    """Remove a random member."""
    return instance.with_fewer(np.delete(np.arange(instance.n_members), _member(instance, rng)))


def _with_copy(instance: Instance, rng: Generator) -> tuple[Instance, int]:
    """Insert a copy of a random member after it, and return the instance and the copy's index."""
    original = _member(instance, rng)
    place = int(rng.integers(original, instance.n_members)) + 1
    return instance.with_members(np.insert(np.arange(instance.n_members), place, original)), place


def _copy_member(instance: Instance, rng: Generator) -> Instance:
    """Duplicate a random member."""
    return _with_copy(instance, rng)[0]


def _move_member(instance: Instance, rng: Generator) -> Instance:
    """Move a member to another position, which matters since methods break ties by position."""
    order = list(range(instance.n_members))
    order.insert(_member(instance, rng), order.pop(_member(instance, rng)))
    return instance.with_members(np.array(order))


def _resize(instance: Instance, rng: Generator) -> Instance:
    """Change τ or U by one."""
    step = int(rng.choice((-1, 1)))
    return instance.resized(step, 0) if rng.random() < 0.5 else instance.resized(0, step)


def _toggle_entry(instance: Instance, rng: Generator) -> Instance:
    """Set a random weight to zero if it is positive, and otherwise to a new weight."""
    place = _member(instance, rng), _column(instance, rng)
    return instance.with_entry(place, 0.0 if instance.weights[place] else _weight(instance, rng))


def _remove_entry(instance: Instance, rng: Generator) -> Instance:
    """Set a positive weight to zero."""
    return instance.with_entry(_entry(instance, rng), 0.0)


# ---------------------------------------------------------------- coverage


def _with_beam(instance: Instance, beam: Floats) -> Instance:
    """Return the instance with one more column of weights."""
    return instance.with_weights(np.column_stack((instance.weights, beam)))


def _copy_user_to_new_beams(instance: Instance, rng: Generator) -> Instance:
    """Copy a user, and move the copy's weights on beams that no third user has to new beams.

    If there is no such beam, its largest weight moves.
    """
    grown, user = _with_copy(instance, rng)
    weights = grown.weights
    is_own = (weights[user] > 0) & (np.count_nonzero(weights, axis=0) == 2)
    if not is_own.any():
        is_own[weights[user].argmax()] = True
    new_beams = np.zeros((len(weights), is_own.sum()))
    new_beams[user] = weights[user, is_own]
    weights[user, is_own] = 0.0
    return grown.with_weights(np.hstack((weights, new_beams)))


def _remove_idle_users(instance: Instance, rng: Generator) -> Instance:
    """Remove about 70% of the users that neither the method nor the incumbent selects."""
    return instance.with_fewer(
        np.flatnonzero((instance.incumbent != IDLE) | (rng.random(instance.n_members) < 0.3))
    )


def _replace_user(instance: Instance, rng: Generator) -> Instance:
    """Copy a user to new beams, and remove a random user."""
    return _remove_member(_copy_user_to_new_beams(instance, rng), rng)


def _add_lone_user(instance: Instance, rng: Generator) -> Instance:
    """Add a user whose only weight is on a new beam."""
    grown, user = _with_copy(instance, rng)
    grown.weights[user] = 0.0
    return _with_beam(grown, _weight(instance, rng) * (np.arange(grown.n_members) == user))


def _add_blend(instance: Instance, rng: Generator) -> Instance:
    """Split each beam of one of the incumbent's groups in two, and add a user on all the first parts.

    The new user overlaps a little with every user of that group, and so tempts a greedy method. The other
    users keep their relative values, up to rounding. The decoys' beams are usually left unsplit.
    """
    weights = instance.weights * (
        instance.largest * instance.unit // max(instance.weights.max(), instance.unit) or 1
    )
    held = weights[instance.incumbent == rng.integers(instance.n_groups)].max(axis=0, initial=0.0)
    is_split = held > 0
    if rng.random() < 0.7:
        is_split &= ~weights[instance.incumbent == DECOY].any(axis=0)
    share = rng.uniform(1, 1.05) / rng.integers(2, instance.group_size + 2)
    split = weights[:, is_split]
    first_parts = instance.quantised(split * share)
    weights[:, is_split] = instance.quantised(split * (1 - share))
    blend = np.append(np.zeros_like(held), instance.quantised(held[is_split] * share))
    grown = replace(instance, incumbent=np.append(instance.incumbent, IDLE))
    return grown.with_weights(np.vstack((np.hstack((weights, first_parts)), blend)))


def _add_beam(instance: Instance, rng: Generator) -> Instance:
    """Add a beam of one weight, for a few users, or for all who are at least as strong as some user."""
    totals = instance.totals
    if rng.random() < 0.5:
        is_on = totals >= totals[_member(instance, rng)]
    else:
        is_on = rng.random(instance.n_members) < 1.5 / instance.n_members
    return _with_beam(instance, is_on * _weight(instance, rng))


def _remove_beam(instance: Instance, rng: Generator) -> Instance:
    """Remove a random beam."""
    return instance.with_weights(np.delete(instance.weights, _column(instance, rng), axis=1))


def _merge_beams(instance: Instance, rng: Generator) -> Instance:
    """Merge all the beams that have the same users as a random beam, by adding their weights."""
    weights = instance.weights
    is_on = weights > 0
    is_alike = (is_on == is_on[:, [_column(instance, rng)]]).all(axis=0)
    merged = instance.quantised(weights[:, is_alike].sum(axis=1))
    return instance.with_weights(np.column_stack((weights[:, ~is_alike], merged)))


def _copy_beam(instance: Instance, rng: Generator) -> Instance:
    """Duplicate a random beam."""
    return _with_beam(instance, instance.weights[:, _column(instance, rng)])


def _share_entry(instance: Instance, rng: Generator) -> Instance:
    """Give a positive weight to another user on the same beam, which creates a tie."""
    user, beam = _entry(instance, rng)
    return instance.with_entry((_member(instance, rng), beam), instance.weights[user, beam])


def _move_entry(instance: Instance, rng: Generator) -> Instance:
    """Swap a positive weight with its user's weight on another beam or a new one."""
    user, beam = _entry(instance, rng)
    weights = np.column_stack((instance.weights, np.zeros(instance.n_members)))
    other = -1 if rng.random() < 0.4 else _column(instance, rng)
    weights[user, [beam, other]] = weights[user, [other, beam]]
    return instance.with_weights(weights)


# ---------------------------------------------------------------- graphs


def _change_cell(instance: Instance, rng: Generator) -> Instance:
    """Move a node to another cell or to a new one."""
    assert instance.cells is not None
    cells = instance.cells.copy()
    cells[_member(instance, rng)] = rng.integers(cells.max() + 2)
    moved = replace(instance, cells=np.unique(cells, return_inverse=True)[1])
    return moved.with_weights(moved.weights)


def _copy_cell(instance: Instance, rng: Generator) -> Instance:
    """Copy a cell with all its edges, and add a heavy edge between one node and its copy."""
    assert instance.cells is not None
    count = instance.n_members
    originals = np.flatnonzero(instance.cells == instance.cells[_entry(instance, rng)[0]])
    grown = instance.with_members(np.concatenate((np.arange(count), originals)))
    assert grown.cells is not None
    grown.cells[count:] = instance.cells.max() + 1
    twin = rng.integers(len(originals))
    is_new = np.zeros_like(grown.weights, np.bool_)
    is_new[originals[twin], count + twin] = True
    grown.weights[is_new] = instance.weights.max()
    return _scaled(grown, is_new, 100 ** rng.random())


def _add_node(instance: Instance, rng: Generator) -> Instance:
    """Add a node with one edge, in a random cell if cells may be shared."""
    grown, node = _with_copy(instance, rng)
    assert grown.cells is not None
    if instance.may_share_cells:
        grown.cells[node] = rng.integers(grown.cells.max() + 2)
    grown.weights[node] = grown.weights[:, node] = 0.0
    return grown.with_entry((node, _member(grown, rng)), _weight(instance, rng))


# ---------------------------------------------------------------- weights


def _scaled(instance: Instance, is_chosen: Bools, multiplier: float) -> Instance:
    """Multiply the chosen weights. If some would exceed the largest allowed, scale all down to fit."""
    weights = np.where(is_chosen, instance.weights * multiplier, instance.weights)
    excess = max(weights.max() / (instance.largest * instance.unit), 1.0)
    return instance.with_weights(instance.quantised(weights / excess))


def _scale_entry(instance: Instance, rng: Generator) -> Instance:
    """Scale one positive weight."""
    place = _entry(instance, rng)
    return instance.with_entry(place, float(instance.quantised(instance.weights[place] * _multiplier(rng))))


def _set_entry(instance: Instance, rng: Generator) -> Instance:
    """Replace one positive weight by a new one."""
    return instance.with_entry(_entry(instance, rng), _weight(instance, rng))


def _scale_equal_weights(instance: Instance, rng: Generator) -> Instance:
    """Scale all the weights that equal a random one, which keeps their ties."""
    return _scaled(instance, instance.weights == instance.weights[_entry(instance, rng)], _multiplier(rng))


def _scale_large_weights(instance: Instance, rng: Generator) -> Instance:
    """Scale all the weights that are at least as large as a random one."""
    return _scaled(instance, instance.weights >= instance.weights[_entry(instance, rng)], _multiplier(rng))


def _scale_member(instance: Instance, rng: Generator) -> Instance:
    """Scale a member's weights, by a random factor or until its total nearly ties with another's."""
    totals = instance.totals
    member = _entry(instance, rng)[0]
    multiplier = _multiplier(rng)
    if rng.random() < 0.5 and totals[member]:
        multiplier = totals[_member(instance, rng)] / totals[member] * rng.uniform(0.99, 1.01)
    return _scaled(instance, (np.arange(instance.n_members) == member)[:, None], multiplier)


def _even_out_the_incumbent(instance: Instance, rng: Generator) -> Instance:
    """Scale the incumbent's members to a common total, just below that of one of them."""
    totals = instance.totals
    is_in = (instance.incumbent >= 0) & (totals > 0)
    if not is_in.any():
        return instance
    multipliers = np.ones_like(totals)
    multipliers[is_in] = rng.choice(totals[is_in]) * rng.uniform(0.98, 1) / totals[is_in]
    return instance.with_weights(instance.quantised(instance.weights * multipliers[:, None]))


def _scale_column(instance: Instance, rng: Generator) -> Instance:
    """Scale all the weights of one column."""
    return _scaled(instance, np.arange(instance.n_columns) == _column(instance, rng), _multiplier(rng))


def _shift_between_columns(instance: Instance, rng: Generator) -> Instance:
    """Scale one column down and another up, so that the total of one member stays the same."""
    member, _ = _entry(instance, rng)
    row = instance.weights[member]
    if np.count_nonzero(row) < 2:
        return instance
    giver, taker = rng.choice(len(row), 2, replace=False, p=row / row.sum())
    share = 0.01 * 100 ** rng.random()
    multipliers = np.ones_like(row)
    multipliers[giver] = 1 - share
    multipliers[taker] = 1 + share * row[giver] / row[taker]
    return instance.with_weights(instance.quantised(instance.weights * multipliers))


def _level_column(instance: Instance, rng: Generator) -> Instance:
    """Set all the positive weights of a column to one of them."""
    member, column = _entry(instance, rng)
    weights = instance.weights.copy()
    weights[weights[:, column] > 0, column] = weights[member, column]
    return instance.with_weights(weights)


# Edits are drawn uniformly, so one that is listed twice is twice as likely.
_FOR_BOTH: tuple[Edit, ...] = (_remove_member, _copy_member, _move_member, _toggle_entry, _remove_entry)
_FOR_GRAPHS = (*_FOR_BOTH, _toggle_entry, _copy_cell, _add_node)
_FOR_COVERAGE = (
    *_FOR_BOTH,
    _copy_user_to_new_beams,
    _replace_user,
    _add_lone_user,
    _add_blend,
    _add_blend,
    _remove_idle_users,
    _add_beam,
    _remove_beam,
    _copy_beam,
    _merge_beams,
    _share_entry,
    _move_entry,
)
_FOR_WEIGHTS = (
    _scale_entry,
    _set_entry,
    _scale_equal_weights,
    _scale_large_weights,
    _scale_member,
    _even_out_the_incumbent,
    _scale_column,
    _shift_between_columns,
    _level_column,
)
