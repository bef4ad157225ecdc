"""The public interface of a built model. `baselines/built/` implements it for PuLP and CP-SAT."""

from typing import Any

from covsched.problems.coverage import CoverageProblem
from covsched.problems.cut import CutProblem


class BuiltModel:
    """A problem's MILP in PuLP or CP-SAT, which you can extend. `build_model` returns one.

    `solve`, `compare` and `export_model` take it in place of a problem, and leave it unchanged. It can be
    pickled and copied. A copy has variables of its own, so write its constraints in its own ``x``.

    Your constraints may contain ``x`` and variables of your own, which need no bounds. You may also tighten
    the built-in constraints. These edits raise `InputError`, at once or when the model is next used:

    - a constraint, a bound or a cost on the auxiliary variables ``y`` and ``cut``, which are bounded from
      one side only, so that their values need not match ``x``;
    - replacing the objective, or relaxing or removing a built-in constraint;
    - using the ``x`` of another built model;
    - bounds that cross;
    - in PuLP, special ordered sets, and adding a plain ``True`` or ``False``, which is what ``!=`` and an
      empty ``sum`` give.

    Every solution is checked against your constraints. A constraint in integers must hold exactly. Any other
    must hold within 1e-9 times the sum of its terms' absolute values.

    Attributes:
        model: a ``pulp.LpProblem`` or a ``CpModel``, to which you may add constraints and variables.
        x: its binary variables, in a NumPy array of shape (user or node, group).
        problem: a copy of the problem, with its keywords. It knows nothing of what you add to the model.
        objective_scale: the model's objective is the value times this. It is 1 unless the weights are so
            small or so large that a solver's tolerances would spoil the optimum.

    >>> import covsched
    >>> problem = covsched.CoverageProblem([[3, 1], [0, 2], [1, 0]], n_groups=2, group_size=1)
    >>> built = covsched.build_model(problem)
    >>> built.x.shape
    (3, 2)
    >>> built.model += built.x[0, 0] + built.x[0, 1] == 0, "leave_out_0"
    >>> covsched.solve(built, "cbc").value
    3.0
    """

    model: Any
    x: Any
    problem: CoverageProblem | CutProblem
    objective_scale: float

    def add_objective(self, expression: Any) -> None:
        """Add linear terms to the objective, which is maximised.

        A solution's ``value`` and ``bound`` are then of the total, and ``solution.added`` is your part of it.
        ``solution.variables`` has your own variables by name. A repeated name gets a number, as in ``site
        (2)``.

        Args:
            expression: linear in ``x`` and in your own variables, in the library's syntax and in the units of
                the weights. A cost is negative. Each call adds to the earlier ones.

        Raises:
            InputError: the argument is not a linear expression of this model's library, or the objective has
                been replaced.

        >>> import covsched
        >>> built = covsched.build_model(covsched.CoverageProblem([[3, 1], [0, 2], [1, 0]], 1, 2))
        >>> built.add_objective(-0.5 * built.x[1, 0])
        >>> solution = covsched.solve(built, "cbc")
        >>> solution.value, solution.added
        (4.5, -0.5)
        """
        raise NotImplementedError

    def require_intact(self) -> None:
        """Raise `InputError` if the user has made an edit that the class does not allow.

        :meta private:
        """
        raise NotImplementedError

    def additions(self) -> Any:
        """Return the user's additions as plain data, as of the last call of `require_intact`.

        :meta private:
        """
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"BuiltModel({type(self.model).__name__} of {self.problem!r})"
