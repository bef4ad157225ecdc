"""Set packing and window relaxations: ever stronger models, until one meets the best schedule."""

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.solvers.coverage.search import CoverageSearch
from covsched.solvers.deadline import MOST, Deadline
from covsched.solvers.value_steps import next_value

from ..milp.column_generation import branch, relax, whole_point
from .seating import seat_users
from .windows import Window, WindowModel, affordable_loss, open_window, surviving_entries, window_model

_SMALL_PACKING_WORK = 4e6
_WINDOW_WORK = 6e8
_MAX_POOLED_ENTRIES = 200_000
_FIRST_BRANCHING_COLUMNS = 1000


class Refinement:
    """Solve a window relaxation and try to seat its users; where they clash, open a window."""

    def __init__(self, search: CoverageSearch, deadline: Deadline) -> None:
        self._problem = search.problem
        self._best = search.best
        self._prices = search.prices
        self._annealer = search.annealer
        self._seed = search.seed
        self._deadline = deadline

    @property
    def _at_least(self) -> float:
        return next_value(self._problem, self._best.value)

    @property
    def _gap(self) -> float:
        return affordable_loss(self._problem, self._prices, self._at_least)

    def run(self) -> None:
        everything = self._problem.arrays.used_beams
        if self._problem.n_groups > 1 and (whole := self._open(everything, _SMALL_PACKING_WORK)):
            self._solve([whole], packing=True, patient=False)
        windows: list[Window] = []
        sweeps = 100
        while len(clashes := self._solve(windows, packing=False)):
            self._annealer.run(sweeps, self._deadline.share())
            sweeps = min(2 * sweeps, 3000)
            if self._best.proven:
                return
            touched = [window.beams for window in windows if np.isin(window.beams, clashes).any()]
            merged = np.unique(np.concatenate([clashes, *touched]))
            if any(len(beams) == len(merged) for beams in touched):
                merged = self._widened(merged)
            grown = None if len(merged) == len(everything) else self._open(merged, _WINDOW_WORK)
            if grown is None:
                if whole := self._open(everything, _WINDOW_WORK):
                    self._solve([whole], packing=True)
                return
            windows = [window for window in windows if not np.isin(window.beams, merged).any()] + [grown]

    def _widened(self, beams: Ints) -> Ints:
        """With every beam of the users on these beams, or all beams if that adds none."""
        arrays = self._problem.arrays
        wider = arrays.rows.columns_in(arrays.by_beam.columns_in(beams))
        return wider if len(wider) > len(beams) else arrays.used_beams

    def _open(self, beams: Ints, max_work: float) -> Window | None:
        time = self._deadline.share(MOST)
        return open_window(self._problem, beams, self._prices, self._gap, max_work, time)

    def _solve(self, windows: list[Window], packing: bool, patient: bool = True) -> Ints:
        """Tighten the bound and improve the schedule. Return the beams in a clash, if there is more to do.

        An impatient solve gives up after branching once, on the most promising columns.
        """
        best = self._best
        finished = np.zeros(0, np.int64)
        if best.proven:
            return finished
        proof = "set packing" if packing else "window relaxation" if windows else "pooled MILP"
        entries = surviving_entries(self._problem, self._prices, self._gap)
        if len(entries.weights) > _MAX_POOLED_ENTRIES or self._deadline.passed:
            return finished
        model = window_model(self._problem, entries, windows)
        relaxation = relax(model.milp, np.arange(model.firsts[0]), self._deadline)
        if relaxation is None:
            return finished
        best.tighten_better(relaxation.bound, proof)
        values = whole_point(model.milp, relaxation)
        if values is None and packing and not best.proven:
            self._annealer.run(100, self._deadline.share())
        columns = int(model.firsts[0]) + _FIRST_BRANCHING_COLUMNS
        while not best.proven and not self._deadline.passed:
            before = best.value
            branching = values is None
            if values is None:
                values, bound = branch(
                    model.milp, relaxation, self._at_least, columns, self._deadline, self._seed, best.bound
                )
                best.tighten_better(bound, proof)
                if values is None and (not patient or columns >= len(model.milp.objective)):
                    break
                columns *= 4
            if values is not None and len(clashes := self._realise(model, values, packing)):
                return clashes
            if branching and values is not None and best.value == before:
                break  # better only by the solver's rounding, so it would come back for ever
            values = None
        return finished

    def _realise(self, model: WindowModel, values: Floats, packing: bool) -> Ints:
        if packing:
            self._best.offer(model.packed_groups(values))
            return np.zeros(0, np.int64)
        groups, clashes = seat_users(model, values, self._seed, self._deadline)
        self._best.offer(groups)
        return clashes
