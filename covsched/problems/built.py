"""A problem's MILP in the user's hands. `baselines/built/` has the two libraries' own sides of it."""

from typing import Any

from covsched.problems.coverage import CoverageProblem
from covsched.problems.cut import CutProblem


class BuiltModel:
    """What `build_model` returns. `solve`, `compare` and `export_model` take it in place of a problem.

    It can be pickled and copied. A copy has variables of its own, so write its rows in its own ``x``.

    Attributes:
        model: a ``pulp.LpProblem`` or a ``CpModel``, to which you may add rows and variables.
        x: its binary variables, in a NumPy array of (user or node, group).
        problem: a copy of the problem, which knows nothing of your rows.
        objective_scale: the model's objective is the value times this. It is 1 unless the weights are so
            small or so large that a solver's tolerances would spoil the optimum.
    """

    model: Any
    x: Any
    problem: CoverageProblem | CutProblem
    objective_scale: float

    def add_objective(self, expression: Any) -> None:
        """Add terms to what is maximised. A solution's ``value`` and ``bound`` are then of the total.

        Args:
            expression: linear in ``x`` and in your own variables, in the library's syntax and in the units of
                the weights. A cost is negative. Each call adds to the earlier ones.
        """
        raise NotImplementedError

    def require_intact(self) -> None:
        """Refuse a model whose optimum is no longer the best value under its rows.

        :meta private:
        """
        raise NotImplementedError

    def additions(self) -> Any:
        """What the user had added when it was last found intact, as plain data.

        :meta private:
        """
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"BuiltModel({type(self.model).__name__} of {self.problem!r})"
