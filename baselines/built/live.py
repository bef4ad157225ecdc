"""What the live models of both libraries share, and what solving one needs of each."""

import bisect
import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Bools, Floats
from covsched.problems import BuiltModel, CoverageProblem, CutProblem, Groups
from covsched.problems.groups import listed_mask
from covsched.solvers.deadline import Deadline

from ..milp.membership import chosen_members
from ..milp.model import Model

OTHER_OBJECTIVE = (
    "the model's objective has been changed, but covsched scores and bounds only the problem's own. Put your "
    "objective into the weights, or solve built.model with its library"
)
#: What checking an answer against the rows may take, once the time limit has passed.
SECONDS_FOR_A_CHECK = 1.0
_SAFE_WEIGHTS = (1e-2, 1e9)


class Hint(NamedTuple):
    """Groups to begin from, which may break rows, and a bound that is known already."""

    groups: Groups
    bound: float


class Outcome(NamedTuple):
    """``groups`` obey every row. ``bound`` is on the normalised problem, and -inf if no answer does."""

    groups: Groups | None
    bound: float
    solver: str


class LiveModel(BuiltModel, ABC):
    """The first columns are x. The others, y or cut, are the helpers, which only the objective drives up."""

    #: The name of the exact method that is this library's solver alone.
    plain_method: str

    def __init__(self, problem: CoverageProblem | CutProblem, compact: Model) -> None:
        """``compact`` is of the normalised problem."""
        self.problem = copy.copy(problem)
        self.problem.source_file = problem.source_file
        self._arrays = self.problem.arrays
        self._compact = compact
        self._exponent = problem.normalised()[1]
        self._shape = (problem.n_members, problem.n_groups)
        self._n_x = math.prod(self._shape)
        self.objective_scale = self._safe_scale()

    @property
    def weights(self) -> Floats:
        """Each column's, in the user's units."""
        return np.ldexp(self._compact.milp.objective, -self._exponent)

    def _safe_scale(self) -> float:
        """1, or the power of ten that takes the largest weight to where solvers' tolerances do no harm."""
        largest = float(self.weights.max(initial=0)) or 1.0
        if _SAFE_WEIGHTS[0] <= largest <= _SAFE_WEIGHTS[1]:
            return 1.0
        return float(f"1e{min(6 - math.ceil(math.log10(largest)), 300)}")

    def require_intact(self) -> None:
        """Refuse whatever would make the model's optimum differ from the best value that obeys its rows."""
        if self.problem.arrays is not self._arrays:
            raise InputError("built.problem has been changed since its model was built; build a new one")
        self._require_own_objective_and_helpers()

    def _mask_of(self, groups: Groups) -> Bools:
        """x, flattened."""
        n_members, n_groups = self._shape
        return listed_mask(groups, n_groups, n_members, "member").T.ravel()

    def _groups_at(self, values: Floats) -> Groups:
        return chosen_members(values, *self._shape)

    @abstractmethod
    def _require_own_objective_and_helpers(self) -> None: ...

    @abstractmethod
    def obeys(self, groups: Groups, deadline: Deadline) -> bool | None:
        """Whether some values of the user's own variables meet every row. None if time runs out."""

    @abstractmethod
    def broken_row(self, groups: Groups, deadline: Deadline) -> str:
        """In words, the first row that groups which do not obey break."""

    @abstractmethod
    def check_options(self, options: Mapping[str, Any]) -> None: ...

    @abstractmethod
    def search(self, hint: Hint | None, seed: int, deadline: Deadline, options: Mapping[str, Any]) -> Outcome:
        """Give a copy of the model to the library's solver."""

    @abstractmethod
    def for_export(self, scale: float) -> Any:
        """A ``pulp.LpProblem`` whose objective is the value times ``scale``."""


def touching_a_helper(row: str, helper: str) -> InputError:
    return InputError(
        f"{row} touches {helper}, but only x is promised. The other variables are bounded from one side, so "
        "their values need not match x. Write the row in x, and in variables of your own"
    )


def first_failing(count: int, is_met: Callable[[int], bool | None]) -> int:
    """By bisection, the first of ``count`` rows that cannot be met together with all before it."""
    return bisect.bisect_left(range(count - 1), True, key=lambda row: is_met(row + 1) is False)
