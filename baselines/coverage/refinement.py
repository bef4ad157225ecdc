"""Set packing and window relaxations: ever stronger models, until one meets the best schedule."""

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.solvers.coverage.search import CoverageSearch
from covsched.solvers.deadline import MOST, Deadline
from covsched.solvers.value_steps import next_value

from ..milp.column_generation import branch, integer_point, relax
from .assignment import seat_users
from .windows import Window, affordable_loss, open_window, surviving_entries, window_model

_SMALL_PACKING_WORK = 4e6
_WINDOW_WORK = 6e8
_MAX_POOLED_ENTRIES = 200_000
_FIRST_BRANCHING_COLUMNS = 1000


class RefiningSearch(CoverageSearch):
    """Solve a window relaxation and try to seat its users; where they clash, open a window."""

    @property
    def _at_least(self) -> float:
        return next_value(self.problem, self.incumbent.value)

    @property
    def _gap(self) -> float:
        return affordable_loss(self.problem, self.duals, self._at_least)

    def refine(self, deadline: Deadline) -> None:
        everything = self.problem.arrays.used_beams
        if self.problem.n_groups > 1 and (whole := self._open(everything, _SMALL_PACKING_WORK, deadline)):
            self._solve([whole], deadline, packing=True, patient=False)
        windows: list[Window] = []
        sweeps = 100
        while len(clashes := self._solve(windows, deadline, packing=False)):
            self.annealer.run(sweeps, deadline.share())
            sweeps = min(2 * sweeps, 3000)
            if self.incumbent.proven:
                return
            touched = [window.beams for window in windows if np.isin(window.beams, clashes).any()]
            merged = np.unique(np.concatenate([clashes, *touched]))
            if any(len(beams) == len(merged) for beams in touched):
                merged = self._widened(merged)
            grown = None if len(merged) == len(everything) else self._open(merged, _WINDOW_WORK, deadline)
            if grown is None:
                if whole := self._open(everything, _WINDOW_WORK, deadline):
                    self._solve([whole], deadline, packing=True)
                return
            windows = [window for window in windows if not np.isin(window.beams, merged).any()] + [grown]

    def _widened(self, beams: Ints) -> Ints:
        """With every beam of the users on these beams, or all beams if that adds none."""
        arrays = self.problem.arrays
        wider = arrays.rows.columns_in(arrays.by_beam.columns_in(beams))
        return wider if len(wider) > len(beams) else arrays.used_beams

    def _open(self, beams: Ints, max_work: float, deadline: Deadline) -> Window | None:
        return open_window(self.problem, beams, self.duals, self._gap, max_work, deadline.share(MOST))

    def _solve(self, windows: list[Window], deadline: Deadline, packing: bool, patient: bool = True) -> Ints:
        """Tighten the bound and improve the schedule. Return the beams in a clash, if there is more to do.

        An impatient solve gives up after branching once, on the most promising columns.
        """
        incumbent = self.incumbent
        finished = np.zeros(0, np.int64)
        proof = "set packing" if packing else "window relaxation" if windows else "pooled MILP"
        entries = surviving_entries(self.problem, self.duals, self._gap)
        if incumbent.proven or len(entries.weights) > _MAX_POOLED_ENTRIES or deadline.passed:
            return finished
        model = window_model(self.problem, entries, windows)
        relaxation = relax(model.milp, np.arange(model.firsts[0]), deadline)
        if relaxation is None:
            return finished
        incumbent.tighten_better(relaxation.bound, proof)
        values = integer_point(model.milp, relaxation)
        if values is None and packing and not incumbent.proven:
            self.annealer.run(100, deadline.share())
        columns = int(model.firsts[0]) + _FIRST_BRANCHING_COLUMNS
        while not incumbent.proven and not deadline.passed:
            before = incumbent.value
            branching = values is None
            if values is None:
                values, bound = branch(
                    model.milp, relaxation, self._at_least, columns, deadline, self.seed, incumbent.bound
                )
                incumbent.tighten_better(bound, proof)
                if values is None and (not patient or columns >= len(model.milp.objective)):
                    break
                columns *= 4
            if values is None:
                continue
            if packing:
                incumbent.offer(model.packed_groups(values))
            else:
                groups, clashes = seat_users(model, values, self.seed, deadline)
                incumbent.offer(groups)
                if len(clashes):
                    return clashes
            if branching and incumbent.value == before:
                break  # better only by the solver's rounding, so it would come back for ever
            values = None
        return finished
