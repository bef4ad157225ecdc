"""`solve`, the entry to all methods, with its optional certificate."""

import pkgutil
from pathlib import Path
from typing import Any

from covsched.errors import InputError, Interrupted
from covsched.problems import Problem, Solution, Solvable, as_stated, require_problem
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.progress import ProgressOption
from covsched.solvers.registry import MethodLike
from covsched.solvers.running import run_method
from covsched.solvers.threads import using_threads
from covsched.system.files import PathLike, require_writable, warning_if_unwritten
from covsched.system.locks import LOADING

#: It writes a file, so it lies above the solvers, and is found by name.
_CERTIFY_SOLVE = "covsched.harness.certificates:certify_solve"


def solve(
    problem: Solvable,
    method: MethodLike = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    gap: float | None = None,
    threads: int | None = None,
    progress: ProgressOption = None,
    certificate: PathLike | None = None,
    **options: Any,
) -> Solution:
    """Solve a problem by a method, check that the solution is feasible, and recompute its value.

    Args:
        problem: a `CoverageProblem`, a `CutProblem`, a `RateProblem` or a `PilotProblem`; or a model from
            `build_model`. Given costs or side constraints, as keywords or in a model, ``auto``, ``exact`` and
            ``local-search`` solve with them. Any other method's solution is checked against them.
        method: a name from `method_names`, a ``"module:function"`` path, or a function.
        time_limit: seconds, model building included. Without one, the result depends on the seed alone.
        seed: for the methods that draw random numbers.
        gap: a number from 0 to 1. The method stops once it has proven `Solution.gap` to be no larger.
        threads: how many cores to use; by default, all that the process may. Without a time limit, the
            result does not depend on it. CP-SAT and CBC get several only if you ask, and under a time limit.
        progress: True shows the time, incumbent value and bound of a long solve on stderr. A function gets
            each improvement as a `Progress`, and may end the solve by raising ``StopIteration``.
        certificate: a ``.json`` file for the solution and a proof of its bound; see `write_certificate`.
        options: passed to the method, such as ``fill=False`` for ``greedy``. ``auto``, ``exact`` and
            ``local-search`` take a warm ``start``: a `Solution`, groups, or each member's group with -1 for
            none.
            A built model takes CP-SAT's parameters, the keywords of PuLP's CBC, or any PuLP ``solver``.
            A method of yours that takes ``gap``, ``threads`` or ``progress`` gets that too.

    Returns:
        A `Solution`, with the groups, their value, an upper bound on the optimum and the status.

    Raises:
        InputError: a bad argument, or a problem too large for the method.
        InfeasibleError: no solution satisfies the side constraints, or the start is infeasible. For a problem
            with keywords, such a start is a hint.
        MethodError: the method raised, or its solution is infeasible or exceeds its own bound. Under
            side constraints, also that time ran out before any solution was found.
        KeyboardInterrupt: Ctrl-C. If a built-in search had a solution by then, the attribute ``result``
            holds the best, as a `Solution`. A second Ctrl-C does not wait for it.

    >>> from covsched import CoverageProblem
    >>> solution = solve(CoverageProblem([[3, 1, 0], [2, 2, 0], [0, 0, 4]], n_groups=2, group_size=2))
    >>> solution.value, str(solution.status)
    (12.0, 'optimal')
    """
    if certificate is not None:
        require_problem(problem, "a certificate", takes_keywords=True)
        certified = as_stated(problem)
        require_certifiable(certified)  # before the solve, which may be long
        if Path(certificate).suffix.lower() != ".json":
            raise InputError("a certificate is a .json file, for coverage or the cut")
        require_writable(certificate, certified.source_file)
    solution = run_method(
        problem,
        method,
        time_limit,
        seed,
        gap=gap,
        threads=threads,
        progress=progress,
        saves_on_ctrl_c=True,
        **options,
    )
    if certificate is not None:
        with LOADING:
            certify_solve = pkgutil.resolve_name(_CERTIFY_SOLVE)
        try:
            with using_threads(threads), warning_if_unwritten():
                certify_solve(certificate, certified, solution, time_limit)
        except KeyboardInterrupt as interrupt:
            raise Interrupted(solution) from interrupt
    return solution


def require_certifiable(problem: Problem) -> None:
    """Raise `InputError` unless the checker can verify a certificate for this problem."""
    if not SOLVER_KINDS[problem.kind].takes_factor:
        raise InputError(f"certificates are for coverage and the cut; the {problem.kind} problem has none")
    side = problem.side_constraints
    if side and (problem.kind != "cut" or side.capacities is not None):
        raise InputError(
            "certificates cover neither a cut's group_size nor the costs and side constraints of coverage. "
            "For the problem without them, pass problem.unconstrained()"
        )
