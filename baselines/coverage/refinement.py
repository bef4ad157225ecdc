"""Iterative refinement of the window relaxation, until its bound equals the incumbent's value.

The first relaxation has no window, and is the pooled MILP. If its solution can be assigned to groups without
loss, it is optimal. Otherwise the beams in conflict become a window, merged with any that they overlap, and
the stronger relaxation is solved. The last step is one window of all beams, which is set packing. windows.py
defines the relaxations.
"""

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.solvers.coverage.search import CoverageSearch
from covsched.solvers.deadline import MOST, Deadline
from covsched.solvers.value_steps import next_value
from covsched.system.blas import one_blas_thread

from ..milp.column_generation import branch, integer_point, relax
from .assignment import assign_users
from .windows import Window, affordable_loss, open_window, surviving_entries, window_model

_SMALL_PACKING_WORK = 4e6
_WINDOW_WORK = 6e8
_MAX_POOLED_ENTRIES = 200_000
_FIRST_BRANCHING_COLUMNS = 1000


class RefiningSearch(CoverageSearch):
    """A coverage search with the stage `refine`."""

    @property
    def _cutoff(self) -> float:
        """The value that a better solution must reach."""
        return next_value(self.problem, self.incumbent.value)

    @property
    def _gap(self) -> float:
        """The most by which a better solution can fall short of the pooled bound, for reduced-cost fixing."""
        return affordable_loss(self.problem, self.duals, self._cutoff)

    @one_blas_thread()
    def refine(self, deadline: Deadline) -> None:
        """Solve ever stronger relaxations, until a proof, the deadline or a model that is too large.

        Set packing gets a short try first, if its columns are few.
        """
        all_beams = self.problem.arrays.used_beams
        if self.problem.n_groups > 1 and (
            full_window := self._open(all_beams, _SMALL_PACKING_WORK, deadline)
        ):
            self._solve([full_window], deadline, packing=True, keeps_branching=False)
        windows: list[Window] = []
        sweeps = 100
        while len(conflicts := self._solve(windows, deadline, packing=False)):
            self.annealer.run(sweeps, deadline.share())
            sweeps = min(2 * sweeps, 3000)
            if self.incumbent.proven:
                return
            touched = [window.beams for window in windows if np.isin(window.beams, conflicts).any()]
            merged = np.unique(np.concatenate([conflicts, *touched]))
            if any(len(beams) == len(merged) for beams in touched):
                merged = self._with_neighbours(merged)
            grown = None if len(merged) == len(all_beams) else self._open(merged, _WINDOW_WORK, deadline)
            if grown is None:
                if full_window := self._open(all_beams, _WINDOW_WORK, deadline):
                    self._solve([full_window], deadline, packing=True)
                return
            windows = [window for window in windows if not np.isin(window.beams, merged).any()] + [grown]

    def _with_neighbours(self, beams: Ints) -> Ints:
        """Return all beams of the users on these beams, or every used beam if that adds none."""
        arrays = self.problem.arrays
        wider = arrays.rows.columns_in(arrays.by_beam.columns_in(beams))
        return wider if len(wider) > len(beams) else arrays.used_beams

    def _open(self, beams: Ints, max_work: float, deadline: Deadline) -> Window | None:
        """Enumerate the columns of a window on these beams, or return None if they are too many."""
        return open_window(self.problem, beams, self.duals, self._gap, max_work, deadline.share(MOST))

    def _solve(
        self, windows: list[Window], deadline: Deadline, packing: bool, keeps_branching: bool = True
    ) -> Ints:
        """Solve one relaxation, to tighten the bound and improve the incumbent.

        The LP comes first. The MILP is then solved on the columns of least reduced cost, four times as many
        each time.

        Args:
            packing: whether the only window holds every beam, so that a solution is a schedule.
            keeps_branching: if False, give up as soon as a restricted MILP yields no solution.

        Returns:
            The beams in conflict, on which to refine. The array is empty if there is nothing more to do.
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
            if branching:
                values, bound = branch(
                    model.milp,
                    relaxation,
                    self._cutoff,
                    columns,
                    deadline,
                    self.seed,
                    incumbent.bound,
                    incumbent.gap,
                )
                incumbent.tighten_better(bound, proof)
                if values is None and (not keeps_branching or columns >= len(model.milp.objective)):
                    break
                columns *= 4
            if values is None:
                continue
            if packing:
                incumbent.offer(model.packed_groups(values))
            else:
                groups, conflicts = assign_users(model, values, self.seed, deadline)
                incumbent.offer(groups)
                if len(conflicts):
                    return conflicts
            if branching and incumbent.value == before:
                break  # better only by the solver's rounding, so it would come back for ever
            values = None
        return finished
