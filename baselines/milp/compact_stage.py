"""The last stage of ``exact``: the compact model, with a warm start and symmetry breaking."""

import contextlib
from abc import ABC, abstractmethod

import numpy as np

from covsched.errors import InfeasibleError, TooLargeError
from covsched.kernels.arrays import Bools, Ints
from covsched.problems.groups import labels_of
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent

from .model import MilpResult, Model

MAX_NONZEROS = 2_000_000
_SECONDS_TO_BUILD_A_NONZERO = 1e-6


class Compact(ABC):
    """A problem's compact MILP. Its first columns are x[member, group], in row-major order."""

    #: An upper estimate of the model's size, without building it.
    nonzeros: int

    @abstractmethod
    def _build(self) -> Model:
        """Build the model, whatever its size."""

    @abstractmethod
    def symmetry(self) -> tuple[Ints, Ints]:
        """Return an order of the members, and a class for each group, for symmetry breaking.

        Groups of the same class are interchangeable.
        """

    def model(self) -> Model:
        """Build the model, or raise `TooLargeError`."""
        self.refuse_if_too_large(NO_DEADLINE)
        return self._build()

    def refuse_if_too_large(self, deadline: Deadline) -> None:
        """Raise `TooLargeError` if the model is too large and there is no time limit.

        Without a time limit the search must end in a proof, and this model is the fallback that gives one.
        """
        if self.nonzeros > MAX_NONZEROS and not deadline.limited:
            raise TooLargeError(
                f"the MILP would have up to {self.nonzeros:,} non-zeros; the limit is {MAX_NONZEROS:,}. "
                "Use method 'auto', which gives a solution with a certified gap"
            )


def solve_compact(
    compact: Compact, incumbent: Incumbent, seed: int, deadline: Deadline, by_cores: bool = False
) -> None:
    """Improve the incumbent and its bound with CP-SAT, unless the model is too large for the time left.

    ``by_cores`` selects CP-SAT's core-guided search.
    """
    if compact.nonzeros > min(MAX_NONZEROS, deadline.remaining / _SECONDS_TO_BUILD_A_NONZERO):
        return
    from .cp_sat import solve_cp_sat

    model = compact.model()
    hint = None
    if not by_cores:  # that search does better when CP-SAT breaks the symmetry itself
        order, group_kinds = compact.symmetry()
        allowed, labels = _canonical_groups(order, group_kinds, labels_of(incumbent.groups, len(order)))
        model.milp.upper[: allowed.size] *= allowed.ravel()
        hint = (labels[:, None] == np.arange(len(group_kinds))).ravel()
    outcome = solve_cp_sat(
        model.milp, deadline, seed, enough=incumbent.bound, hint=hint, by_cores=by_cores, gap=incumbent.gap
    )
    absorb(incumbent, model, outcome, "compact MILP")


def absorb(incumbent: Incumbent, model: Model, outcome: MilpResult, proof: str) -> None:
    """Pass a solver's bound to the incumbent, and its solution too if that is feasible.

    After a time limit, a solver may return values that are not.
    """
    if outcome.values is not None:
        with contextlib.suppress(InfeasibleError):
            incumbent.offer(incumbent.problem.check(model.decode(outcome.values)))
    incumbent.tighten(outcome.bound, proof)


def _canonical_groups(order: Ints, group_kinds: Ints, labels: Ints) -> tuple[Bools, Ints]:
    """Return a mask of shape (member, group) that breaks symmetry, and the labels renumbered to fit it.

    Interchangeable groups can be numbered in the order in which a list of the members first uses them. The
    j-th member is then in one of the first j groups of its class.
    """
    n_groups = len(group_kinds)
    position = np.argsort(order)
    first_use = np.full(n_groups, len(order))
    np.minimum.at(first_use, labels[labels >= 0], position[labels >= 0])
    by_class = np.argsort(group_kinds, kind="stable")
    renumbered = np.full(n_groups + 1, -1)  # the last is for the label -1
    renumbered[np.lexsort((first_use, group_kinds))] = by_class
    rank = np.argsort(by_class) - np.searchsorted(group_kinds[by_class], group_kinds)  # within the class
    return rank <= position[:, None], renumbered[labels]
