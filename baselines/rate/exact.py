"""``exact`` for the rate problem: depth-first branch and bound, with a level for each cell.

The bounds of solvers/rate/bounds.py hold whichever users are added later. So a node's upper bound is the
sum of those bounds over the fixed cells and, for each later cell, the largest over its remaining
assignments. An assignment of a later cell is dropped from a subtree once it cannot beat the incumbent.
"""

import contextlib
import math
from functools import cached_property

import numpy as np

from covsched.errors import TooLargeError
from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel
from covsched.problems import RateProblem
from covsched.problems.rate.loads import Loads, RateModel, empty_loads, recount, shift, users_of
from covsched.problems.rate.models import station_values
from covsched.solvers.annealing import copy_into
from covsched.solvers.deadline import MOST, NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Start
from covsched.solvers.rate.bounds import MARGIN, station_bound
from covsched.solvers.rate.local_search import improve_rate, initial_solution
from covsched.solvers.rate.moves import RateMoves
from covsched.solvers.rounding import widened
from covsched.solvers.stages import ANNEALING_TO_THE_END, Search, Stage

from .cell_assignments import assignments_of, count_assignments, without_relabellings

MAX_ASSIGNMENTS = 300_000
PROOF = "branch and bound on the rate model"
_ASSIGNMENTS_A_CALL = 2000


class _Exact(Search[RateProblem]):
    """The stages of ``exact`` for the rate problem."""

    @cached_property
    def moves(self) -> RateMoves:
        return RateMoves(self.problem)

    def branch(self, deadline: Deadline) -> None:
        _Tree(self.problem, self.incumbent, deadline).run()


_STAGES = (Stage("branch and bound", _Exact.branch, share=MOST), ANNEALING_TO_THE_END)


def exact_rate(
    problem: RateProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Find and prove the optimum of the model.

    If a cell has too many assignments to enumerate, return ``auto``'s solution and bound under a time
    limit, and raise `TooLargeError` without one.
    """
    counts = [count_assignments(problem, cell) for cell in range(problem.n_cells)]
    is_enumerable = max(counts) <= MAX_ASSIGNMENTS and deadline.allows(sum(counts) * problem.n_users * 1e-7)
    if not is_enumerable and not deadline.limited:
        raise TooLargeError(
            f"{problem!r} has a cell with more than the limit of {MAX_ASSIGNMENTS:,} assignments, "
            "so there can be no proof. Use method 'auto', or give a time_limit"
        )
    searching = deadline if not is_enumerable or deadline.passed else NO_DEADLINE
    incumbent = improve_rate(problem, initial_solution(problem, start), seed, searching)
    if is_enumerable:
        _Exact(problem, incumbent, seed, deadline).run(_STAGES, deadline)
    return incumbent.answer()


class _Tree:
    """The search tree. A node fixes the first cells, and keeps the later cells' unpruned assignments."""

    def __init__(self, problem: RateProblem, incumbent: Incumbent, deadline: Deadline) -> None:
        self._problem = problem
        self._incumbent = incumbent
        self._deadline = deadline
        self._model = problem.arrays.model
        self._loads = empty_loads(self._model, problem.n_groups)
        self._base = empty_loads(self._model, problem.n_groups)
        self._pilots = self._loads.pilot.reshape(problem.n_cells, -1)

    def run(self) -> None:
        """Search until the tree is exhausted, the gap is closed or time runs out, and tighten the bound."""
        problem = self._problem
        lists = [assignments_of(problem, cell) for cell in range(problem.n_cells)]
        lists[0] = without_relabellings(lists[0], problem.arrays.capacities)
        with contextlib.suppress(TimeoutError):
            self._explore(0, lists)
            self._tighten(0.0)

    def _tighten(self, unexplored: float) -> None:
        """Bound the optimum by the incumbent, or by a bound on the ``unexplored`` nodes if that is larger."""
        # Relabelling the pilots reorders a few sums of positive terms, which can move a value's last digits.
        found = widened(self._incumbent.value, 100 * (self._problem.n_groups + self._problem.n_cells))
        self._incumbent.tighten(max(found, unexplored), PROOF)

    def _explore(self, cell: int, lists: list[Ints]) -> None:
        """Branch on the assignments of ``cell``, in falling order of their bounds.

        ``lists`` has the remaining assignments of this cell and of the later ones, which serve nobody yet.
        """
        (own, fixed), *later = [
            self._bounds(station, cell, assignments) for station, assignments in enumerate(lists, cell)
        ]
        rest = sum(worth.max() for worth, _ in later)
        bounds = (own + fixed + rest) * (1 + MARGIN)
        others = [worth + (rest - worth.max()) for worth, _ in later]
        for index in np.argsort(-bounds, kind="stable").tolist():
            if bounds[index] <= self._incumbent.value:
                break
            if cell == 0:
                self._tighten(bounds[index])
                if self._incumbent.proven:  # within the user's gap
                    raise TimeoutError
            needed = self._incumbent.value / (1 + MARGIN) - own[index]
            kept = [
                assignments[worth + np.minimum(left, fixed[index]) > needed]
                for assignments, worth, (_, left) in zip(lists[1:], others, later, strict=True)
            ]
            self._pilots[cell] = lists[0][index]
            if not kept:
                self._score()
            elif all(map(len, kept)):
                self._explore(cell + 1, kept)
        self._pilots[cell] = -1

    def _score(self) -> None:
        """Offer the complete schedule at a leaf to the incumbent."""
        if math.fsum(station_values(self._model, self._loads)) > self._incumbent.value:
            self._incumbent.offer_labels(self._loads.pilot)
        if self._deadline.passed:
            raise TimeoutError

    def _bounds(self, cell: int, n_fixed: int, assignments: Ints) -> tuple[Floats, Floats]:
        """Return upper bounds on this cell's objective and the fixed cells', for each assignment."""
        own = np.empty(len(assignments))
        fixed = np.zeros(len(assignments))
        for start in range(0, len(assignments), _ASSIGNMENTS_A_CALL):
            if self._deadline.passed:
                raise TimeoutError
            part = slice(start, start + _ASSIGNMENTS_A_CALL)
            _fill_bounds(
                self._model, self._loads, self._base, cell, n_fixed, assignments[part], own[part], fixed[part]
            )
        return own, fixed


@kernel
def _fill_bounds(
    model: RateModel,
    loads: Loads,
    base: Loads,
    cell: int,
    n_fixed: int,
    assignments: Ints,
    own: Floats,
    fixed: Floats,
) -> None:
    """Fill ``own`` and ``fixed`` with the two bounds for each assignment of ``cell``.

    Each assignment is added to a copy of the fixed cells' sums, since subtracting it again would leave
    rounding errors.
    """
    copy_into(loads.pilot, base.pilot)
    for rank in range(n_fixed + 1):
        station = cell if rank == n_fixed else rank
        recount(model, base, station)
        for index in range(len(assignments)):
            copy_into(base.total[station], loads.total[station])
            for pilot in range(loads.on_pilot.shape[1]):
                copy_into(base.on_pilot[station, pilot], loads.on_pilot[station, pilot])
                for user in users_of(model, station):
                    loads.coherent[pilot, user] = base.coherent[pilot, user]
            for place, user in enumerate(users_of(model, cell)):
                loads.pilot[user] = assignments[index, place]
                if loads.pilot[user] >= 0:
                    shift(model, loads, station, user, -1, loads.pilot[user])
            if station == cell:
                own[index] = station_bound(model, loads, station)
            else:
                fixed[index] += station_bound(model, loads, station)
    copy_into(base.pilot, loads.pilot)
