"""``exact`` for the rate problem: branch and bound over the cells, each with a list of its seatings."""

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
from covsched.solvers.rate.bounds import MARGIN, station_ceiling
from covsched.solvers.rate.local_search import improve_rate, initial_solution
from covsched.solvers.rate.moves import RateMoves
from covsched.solvers.rounding import widened
from covsched.solvers.stages import ANNEALING_TO_THE_END, Search, Stage

from .cell_assignments import seating_count, seatings, without_relabellings

MAX_SEATINGS = 300_000
PROOF = "branch and bound on the rate model"
_SEATINGS_BETWEEN_CLOCK_CHECKS = 2000


class _Exact(Search[RateProblem]):
    @cached_property
    def moves(self) -> RateMoves:
        return RateMoves(self.problem)

    def branch(self, deadline: Deadline) -> None:
        _Tree(self.problem, self.incumbent, deadline).run()


_STAGES = (Stage("branch and bound", _Exact.branch, share=MOST), ANNEALING_TO_THE_END)


def exact_rate(
    problem: RateProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """The model's optimum. A cell with too many seatings to list leaves only ``auto``'s answer and bound."""
    counts = [seating_count(problem, cell) for cell in range(problem.n_cells)]
    is_listable = max(counts) <= MAX_SEATINGS and deadline.allows(sum(counts) * problem.n_users * 1e-7)
    if not is_listable and not deadline.limited:
        raise TooLargeError(
            f"{problem!r} has a cell with more than the limit of {MAX_SEATINGS:,} ways to seat its users, "
            "so there can be no proof. Use method 'auto', or give a time_limit"
        )
    searching = deadline if not is_listable or deadline.passed else NO_DEADLINE
    incumbent = improve_rate(problem, initial_solution(problem, start), seed, searching)
    if is_listable:
        _Exact(problem, incumbent, seed, deadline).run(_STAGES, deadline)
    return incumbent.answer()


class _Tree:
    """A node fixes the first cells, and keeps of each later one the seatings that could still win."""

    def __init__(self, problem: RateProblem, incumbent: Incumbent, deadline: Deadline) -> None:
        self._problem = problem
        self._incumbent = incumbent
        self._deadline = deadline
        self._model = problem.arrays.model
        self._loads = empty_loads(self._model, problem.n_groups)
        self._base = empty_loads(self._model, problem.n_groups)
        self._pilots = self._loads.pilot.reshape(problem.n_cells, -1)
        self._unexplored = math.inf

    def run(self) -> None:
        problem = self._problem
        lists = [seatings(problem, cell) for cell in range(problem.n_cells)]
        lists[0] = without_relabellings(lists[0], problem.arrays.seats)
        with contextlib.suppress(TimeoutError):
            self._explore(0, lists)
            self._unexplored = 0.0
        # Relabelling the pilots reorders a few sums of positive terms, which can move a value's last digits.
        found = widened(self._incumbent.value, 100 * (problem.n_groups + problem.n_cells))
        self._incumbent.tighten(max(found, self._unexplored), PROOF)

    def _explore(self, cell: int, lists: list[Ints]) -> None:
        """``lists`` are for ``cell`` and those after it, which are empty for now."""
        (own, fixed), *later = [
            self._ceilings(station, cell, rows) for station, rows in enumerate(lists, cell)
        ]
        rest = sum(worth.max() for worth, _ in later)
        bounds = (own + fixed + rest) * (1 + MARGIN)
        others = [worth + (rest - worth.max()) for worth, _ in later]
        for row in np.argsort(-bounds, kind="stable").tolist():
            if bounds[row] <= self._incumbent.value:
                break
            if cell == 0:
                self._unexplored = bounds[row]
            needed = self._incumbent.value / (1 + MARGIN) - own[row]
            kept = [
                rows[worth + np.minimum(left, fixed[row]) > needed]
                for rows, worth, (_, left) in zip(lists[1:], others, later, strict=True)
            ]
            self._pilots[cell] = lists[0][row]
            if not kept:
                self._score()
            elif all(map(len, kept)):
                self._explore(cell + 1, kept)
        self._pilots[cell] = -1

    def _score(self) -> None:
        if math.fsum(station_values(self._model, self._loads)) > self._incumbent.value:
            self._incumbent.offer_labels(self._loads.pilot)
        if self._deadline.passed:
            raise TimeoutError

    def _ceilings(self, cell: int, n_fixed: int, rows: Ints) -> tuple[Floats, Floats]:
        """With each seating of one more cell: the most that it can be worth, and that the fixed cells can."""
        own = np.empty(len(rows))
        fixed = np.zeros(len(rows))
        for start in range(0, len(rows), _SEATINGS_BETWEEN_CLOCK_CHECKS):
            if self._deadline.passed:
                raise TimeoutError
            part = slice(start, start + _SEATINGS_BETWEEN_CLOCK_CHECKS)
            _fill_ceilings(
                self._model, self._loads, self._base, cell, n_fixed, rows[part], own[part], fixed[part]
            )
        return own, fixed


@kernel
def _fill_ceilings(
    model: RateModel,
    loads: Loads,
    base: Loads,
    cell: int,
    n_fixed: int,
    rows: Ints,
    own: Floats,
    fixed: Floats,
) -> None:
    """Each seating is added to a copy of the fixed cells' sums. Taking one out again would leave rounding."""
    copy_into(loads.pilot, base.pilot)
    for rank in range(n_fixed + 1):
        station = cell if rank == n_fixed else rank
        recount(model, base, station)
        for row in range(len(rows)):
            copy_into(base.total[station], loads.total[station])
            for pilot in range(loads.on_pilot.shape[1]):
                copy_into(base.on_pilot[station, pilot], loads.on_pilot[station, pilot])
                for user in users_of(model, station):
                    loads.coherent[pilot, user] = base.coherent[pilot, user]
            for place, user in enumerate(users_of(model, cell)):
                loads.pilot[user] = rows[row, place]
                if loads.pilot[user] >= 0:
                    shift(model, loads, station, user, -1, loads.pilot[user])
            if station == cell:
                own[row] = station_ceiling(model, loads, station)
            else:
                fixed[row] += station_ceiling(model, loads, station)
    copy_into(base.pilot, loads.pilot)
