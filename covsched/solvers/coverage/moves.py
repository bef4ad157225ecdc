"""The exchange neighbourhood for simulated annealing on coverage.

Each group has a fixed number of slots. A move puts a user into a slot, and the slot's occupant, if any, takes
the user's old slot or is left out. That covers insertion, replacement, relocation and swapping. Moves are
accepted by the Metropolis rule. A group's two largest weights on each beam are kept up to date, so a move is
evaluated in one pass over the beams of the two users.
"""

from typing import NamedTuple

import numpy as np

from covsched.errors import TooLargeError
from covsched.kernels.arrays import Bools, Floats, Ints, frozen
from covsched.kernels.jit import kernel, step
from covsched.problems import CoverageProblem, Groups
from covsched.problems.groups import capped, groups_of, labels_of
from covsched.problems.weights import Rows
from covsched.solvers.annealing import Moves, Slice, copy_into
from covsched.solvers.coverage.greedy import groups_from_slots
from covsched.solvers.penalties import (
    Penalties,
    adapt_weights,
    are_satisfied,
    clear,
    enter,
    exchange_within,
    gain_of_exchange,
)
from covsched.solvers.randomness import lower_half_below, next_state, tolerated_loss, upper_half_below

MAX_GROUP_BEAMS = 50_000_000
_NOBODY = -1  # also no slot, and no group
_BEAM_USERS_PER_SLOT = 8  # on a beam with more, scanning the slots is quicker than scanning its users


class _Layout(NamedTuple):
    """The data that no move changes."""

    by_user: Rows
    by_beam: Rows  # each beam's users, the strongest first
    candidates: Ints  # the users whom a move may bring in
    mean_weight: Floats  # (user,)
    slot_group: Ints  # (slot,)
    required: Bools  # (user + 1,): the users whom no move leaves out. The last entry is for nobody


class _Assignment(NamedTuple):
    """The current solution, with the tables that evaluate a move incrementally."""

    slots: Ints  # (slot,)
    slot_of: Ints  # (user,)
    group_of: Ints  # (user,)
    top_two: Floats  # (group, beam, 2): the largest and the second largest weight
    owner: Ints  # (group, beam): the user with the strongest weight


class CoverageMoves(Moves):
    """Annealing moves on states that list the user in each slot, or -1.

    ``penalties`` adds the constraints and costs of a built model. These may call for a user who has no beam,
    so the groups then keep slots for such users too. With penalties, no move puts a user into a forbidden
    group, or leaves out one who is ``required``.
    """

    _problem: CoverageProblem
    hot = 0.3
    cold = 0.003

    def __init__(
        self, problem: CoverageProblem, penalties: Penalties | None = None, required: Bools | None = None
    ) -> None:
        if problem.n_groups * problem.n_beams > MAX_GROUP_BEAMS:
            raise TooLargeError(
                f"local search holds n_groups × beams, at most {MAX_GROUP_BEAMS:,}; use greedy"
            )
        arrays = problem.arrays
        self._problem = problem
        mean_weight = arrays.rows.totals() / np.maximum(arrays.rows.lengths(), 1)
        self._capacities = (
            arrays.capacities if penalties is None else capped(problem.group_sizes, problem.n_users)
        )
        self._penalties = penalties
        self.is_thread_safe = penalties is None  # their weights and activities change in place
        self.table_size = arrays.n_entries
        self.work_per_move = 4 + 2 * arrays.n_entries / max(len(arrays.active), 1)
        if penalties is not None:
            self.work_per_move += 4 * penalties.terms_per_column
            typical = mean_weight.mean() + np.abs(penalties.worth).mean()
            # The last entry is for nobody.
            mean_weight = np.append(np.where(mean_weight, mean_weight, typical), typical)
        slot_group = np.repeat(np.arange(problem.n_groups), self._capacities)
        required = np.append(np.zeros(problem.n_users, np.bool_) if required is None else required, False)
        self._layout = _Layout(arrays.rows, arrays.by_beam, arrays.active, mean_weight, slot_group, required)
        self.set_candidates(arrays.active)

    def set_candidates(self, users: Ints) -> None:
        """Set the users whom a move may bring in. With penalties, a -1 among them empties a slot."""
        self._layout = self._layout._replace(candidates=frozen(users))
        self.sweep = min(len(users), self._problem.n_users) * self._problem.n_groups

    def state_of(self, groups: Groups) -> Ints:
        """Return the user in each slot. Users with no beam are dropped unless there are penalties."""
        starts = self._problem.arrays.rows.starts
        if self._penalties:
            groups = self._repaired(groups, self._penalties.allowed.reshape(-1, len(groups)))
        slots = np.full(self._capacities.sum(), _NOBODY)
        for first, group in zip(np.cumsum(self._capacities) - self._capacities, groups, strict=True):
            members = [user for user in group if self._penalties or starts[user] < starts[user + 1]]
            slots[first : first + len(members)] = members
        return slots

    def _repaired(self, groups: Groups, allowed: Bools) -> Groups:
        """Return the groups without their forbidden members, and with the required users.

        A required user who is missing joins the first allowed group, and displaces another if it is full.
        """
        required = self._layout.required[:-1]
        labels = labels_of(groups, len(allowed))
        labels[~allowed[np.arange(len(allowed)), labels]] = _NOBODY
        labels = np.where(required & (labels == _NOBODY), allowed.argmax(axis=1), labels)
        return tuple(
            tuple(sorted(group, key=lambda user: not required[user])[:capacity])
            for group, capacity in zip(groups_of(labels, len(groups)), self._capacities, strict=True)
        )

    def groups_of(self, state: Ints) -> Groups:
        """Return the groups that a state stands for."""
        return groups_from_slots(state, self._capacities)

    def run(self, state: Ints, best: Ints, plan: Slice) -> float:
        """Anneal ``state`` in place, keep any new best state in ``best``, and return the best value."""
        problem = self._problem

        assignment = _Assignment(
            slots=state,
            slot_of=np.full(problem.n_users + 1, _NOBODY),  # the last entry is for _NOBODY, index -1
            group_of=np.full(problem.n_users + 1, _NOBODY),
            top_two=np.zeros((problem.n_groups, problem.n_beams, 2)),
            owner=np.full((problem.n_groups, problem.n_beams), _NOBODY),
        )
        return _anneal(self._layout, assignment, self._penalties, best, plan)


@kernel
def _anneal(
    layout: _Layout, assignment: _Assignment, penalties: Penalties | None, best: Ints, plan: Slice
) -> float:
    """Fill the tables of ``assignment`` from its slots, run the planned moves, and return the best value.

    A state is copied to ``best`` only if it is feasible and beats ``plan.best_value``. numba compiles a
    separate version for ``penalties=None``, without the lines that use them.
    """
    by_user = layout.by_user
    value = 0.0
    if penalties is not None:
        clear(penalties)
    for slot, user in enumerate(assignment.slots):
        if user != _NOBODY:
            group = layout.slot_group[slot]
            value += _exchange_gain(by_user, assignment, group, _NOBODY, user)
            _assign_to_slot(layout, assignment, user, slot)
            if penalties is not None:
                value += enter(penalties, user, group)
    best_value = plan.best_value
    is_best_unsaved = False  # copying waits until a move leaves the best state
    if penalties is not None and are_satisfied(penalties) and value > best_value:
        best_value = value
        is_best_unsaved = True
    temperature = plan.temperature
    random = np.uint64(plan.seed)

    for number in range(plan.moves):
        temperature *= plan.cooling
        if penalties is not None:
            adapt_weights(penalties, number)
        random = next_state(random)
        user = layout.candidates[upper_half_below(random, len(layout.candidates))]
        slot = lower_half_below(random, len(assignment.slots))
        old_group = assignment.group_of[user]
        new_group = layout.slot_group[slot]
        if old_group == new_group:
            continue
        random = next_state(random)
        # Three times in four, displace the owner of one of the user's beams: the likeliest gain.
        first = by_user.starts[user]
        n_beams = by_user.starts[user + 1] - first  # negative for nobody
        if random & np.uint64(3) and n_beams > 0:
            beam_owner = assignment.owner[
                new_group, by_user.columns[first + upper_half_below(random, n_beams)]
            ]
            if beam_owner != _NOBODY:
                slot = assignment.slot_of[beam_owner]
        other = assignment.slots[slot]
        if penalties is not None and old_group == _NOBODY and layout.required[other]:
            continue

        gain = _exchange_gain(by_user, assignment, new_group, other, user)
        if old_group != _NOBODY:
            gain += _exchange_gain(by_user, assignment, old_group, user, other)
        # Powers span orders of magnitude, so a move's temperature follows its weaker user's mean weight.
        scale = layout.mean_weight[user]
        if other != _NOBODY:
            scale = min(scale, layout.mean_weight[other])
        random = next_state(random)
        tolerated = tolerated_loss(temperature * scale, random)
        if penalties is not None:
            gain += gain_of_exchange(penalties, user, other, old_group, new_group)
            if not exchange_within(penalties, user, other, old_group, new_group, gain + tolerated):
                continue
        elif -gain > tolerated:
            continue

        if is_best_unsaved and (gain < 0 or penalties is not None):
            copy_into(assignment.slots, best)
            is_best_unsaved = False
        old_slot = assignment.slot_of[user]
        for leaver in (other, user):
            _leave_group(layout, assignment, leaver)
        for joiner, place in ((other, old_slot), (user, slot)):
            _assign_to_slot(layout, assignment, joiner, place)
        value += gain
        if value > best_value and are_satisfied(penalties):
            best_value = value
            is_best_unsaved = True
            if value >= plan.target:
                break

    if is_best_unsaved:
        copy_into(assignment.slots, best)
    return best_value


@step
def _exchange_gain(by_user: Rows, assignment: _Assignment, group: int, leaver: int, joiner: int) -> float:
    """Return the change in a group's coverage if ``joiner`` replaces ``leaver``. Either may be nobody."""
    starts, beams, weights = by_user
    top_two = assignment.top_two[group]
    owner = assignment.owner[group]
    gain = 0.0
    if leaver != _NOBODY:
        for entry in range(starts[leaver], starts[leaver + 1]):
            beam = np.uint64(beams[entry])
            gain -= (owner[beam] == leaver) * (top_two[beam, 0] - top_two[beam, 1])
    if joiner != _NOBODY:
        for entry in range(starts[joiner], starts[joiner + 1]):
            beam = np.uint64(beams[entry])
            rank_that_stays = np.uint64(owner[beam] == leaver)
            gain += max(weights[entry] - top_two[beam, rank_that_stays], 0.0)
    return gain


@step
def _assign_to_slot(layout: _Layout, assignment: _Assignment, user: int, slot: int) -> None:
    """Put a user who is in no group into a slot, and update the tables. Either may be ``_NOBODY``."""
    if slot != _NOBODY:
        assignment.slots[slot] = user
    if user == _NOBODY:
        return
    assignment.slot_of[user] = slot
    if slot == _NOBODY:
        return
    starts, beams, weights = layout.by_user
    group = layout.slot_group[slot]
    assignment.group_of[user] = group
    for entry in range(starts[user], starts[user + 1]):
        _rank_weight(assignment, group, beams[entry], user, weights[entry])


@step
def _rank_weight(assignment: _Assignment, group: int, beam: int, user: int, weight: float) -> None:
    """Enter a member's weight among its group's two largest on a beam, if it belongs there."""
    top_two = assignment.top_two[group, beam]
    if weight > top_two[0]:
        top_two[1] = top_two[0]
        top_two[0] = weight
        assignment.owner[group, beam] = user
    else:
        top_two[1] = max(top_two[1], weight)


@step
def _leave_group(layout: _Layout, assignment: _Assignment, user: int) -> None:
    """Take a user out of its group, and recompute the beams on which it had one of the top two weights."""
    group = assignment.group_of[user]
    if group == _NOBODY:
        return
    starts, beams, weights = layout.by_user
    assignment.group_of[user] = _NOBODY
    for entry in range(starts[user], starts[user + 1]):
        beam = beams[entry]
        if weights[entry] < assignment.top_two[group, beam, 1]:
            continue
        assignment.top_two[group, beam] = 0.0
        assignment.owner[group, beam] = _NOBODY
        n_beam_users = layout.by_beam.starts[beam + 1] - layout.by_beam.starts[beam]
        if n_beam_users > _BEAM_USERS_PER_SLOT * len(assignment.slots):
            _refill_from_slots(layout.by_user, assignment, group, beam)
        else:
            _refill_from_beam(layout.by_beam, assignment, group, beam)


@step
def _refill_from_beam(by_beam: Rows, assignment: _Assignment, group: int, beam: int) -> None:
    """Find a group's two largest weights on a beam, as the first two members in the beam's sorted list."""
    starts, users, weights = by_beam
    for entry in range(starts[beam], starts[beam + 1]):
        if assignment.group_of[users[entry]] == group:
            _rank_weight(assignment, group, beam, users[entry], weights[entry])
            if assignment.top_two[group, beam, 1]:
                return


@step
def _refill_from_slots(by_user: Rows, assignment: _Assignment, group: int, beam: int) -> None:
    """Find a group's two largest weights on a beam, by a binary search in each member's beams."""
    starts, beams, weights = by_user
    for user in assignment.slots:
        if assignment.group_of[user] != group:
            continue
        end = starts[user + 1]
        entry = starts[user] + np.searchsorted(beams[starts[user] : end], beam)
        if entry < end and beams[entry] == beam:
            _rank_weight(assignment, group, beam, user, weights[entry])
