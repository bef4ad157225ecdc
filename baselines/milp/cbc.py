"""The CBC back end: PuLP writes the model, and the CBC program that it bundles solves it.

CBC works in floating point with absolute tolerances. So the objective is scaled far above them, and the bound
is raised by the most that they can hide.
"""

import contextlib
import math
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.solvers.deadline import NO_DEADLINE, Deadline, clock
from covsched.solvers.gaps import NO_GAP, Gap
from covsched.solvers.linear import LARGEST_COST
from covsched.system.files import write_text

from .constraints import Columns, Constraint, Values
from .model import NO_RESULT, Milp, MilpResult, deadline_checked, solver_threads
from .solver_import import importing

with importing("PuLP"):
    import pulp as pulp  # other modules take it from here, so that a failed import is explained

_DUAL_TOLERANCE = 1e-7
_INCREMENT = 1e-6
#: Of a time limit. Writing the file then takes about twice as long, and cannot be interrupted.
_SHARE_FOR_BUILDING = 0.25
_FILE_PRECISION = 1e-12  # PuLP writes 13 digits
_SAFETY_MARGIN = 3e-10  # CBC has missed better solutions by a relative 5e-11, beyond all its tolerances
_WANTED_PRECISION = 5e-11
_LARGEST_SAFE_COST = 1e9
#: A solver aims at this share of the user's gap, since its bound is raised afterwards.
_WITHIN_GAP = 0.999
#: What CBC logs where its preprocessing has gone wrong, or has only run out of time.
_BAD_PREPROCESSING = re.compile("Pre-processing says infeasible|Postprocessed model is infeasible")
_OPTIONS = f"increment {_INCREMENT} dualTolerance {_DUAL_TOLERANCE} integerTolerance 1e-9 timeMode elapsed"
#: With cuts the LP is soon integral, and the feasibility pump would take most of the time.
_CUTS = "cuts ifmove probing off feasibilityPump off"
BUNDLED_CBC = pulp.COIN_CMD(path=pulp.PULP_CBC_CMD.pulp_cbc_path, msg=False)


def pulp_model(
    columns: Columns,
    constraints: Iterable[Constraint],
    objective: Values,
    deadline: Deadline = NO_DEADLINE,
    *,
    column_names: Iterable[str] = (),
    constraint_names: Iterable[str] = (),
) -> tuple[Any, dict[int, Any]]:
    """Return a PuLP problem that minimises, and its variables by column. Without names, they get numbers.

    A constraint becomes one of PuLP's for each of its `senses`. Raises `TimeoutError` at the deadline.
    """
    problem = pulp.LpProblem("covsched", pulp.LpMinimize)
    variables = {}
    names = iter(column_names)
    for number, column in deadline_checked(columns.items(), deadline):
        bounds = (bound if math.isfinite(bound) else None for bound in (column.lower, column.upper))
        category = pulp.LpInteger if column.is_integer else pulp.LpContinuous
        variables[number] = problem.add_variable(next(names, f"v{number}"), *bounds, category)

    def total(terms: Values) -> Any:
        terms = terms or {0: 0.0}  # a file cannot hold a sum of nothing
        return pulp.LpAffineExpression([(variables[column], value) for column, value in terms.items()])

    problem.setObjective(total(objective))
    names = iter(constraint_names)
    for constraint in deadline_checked(constraints, deadline):
        for sense, limit in senses(constraint):
            problem.addConstraint(pulp.LpConstraint(total(constraint.terms), sense, next(names, None), limit))
    return problem, variables


def senses(constraint: Constraint) -> Iterator[tuple[int, float]]:
    """Yield PuLP's sense and the right-hand side, for an equality or for each finite limit."""
    if constraint.lower == constraint.upper:
        yield pulp.LpConstraintEQ, constraint.upper
        return
    if constraint.lower > -math.inf:
        yield pulp.LpConstraintGE, constraint.lower
    if constraint.upper < math.inf:
        yield pulp.LpConstraintLE, constraint.upper


class Costs:
    """A MILP's objective as a solver gets it: negated for minimisation, and scaled far above the tolerances.

    For a model with further columns and constraints, ``objective`` covers those too, and ``other_range`` is
    their `total_range`.
    """

    def __init__(self, milp: Milp, objective: Floats, other_range: float = 0.0) -> None:
        self.milp = milp
        # A constraint that contains every variable limits how far they can move in all.
        counts_all = np.bincount(milp.matrix.indices, milp.matrix.data > 0) == len(milp.upper)
        most_in_all = milp.constraint_upper[: len(counts_all)][counts_all].min(initial=np.inf)
        columns = min(milp.upper.sum(), 2 * most_in_all)
        slacks = milp.row_magnitudes[milp.constraint_lower < milp.constraint_upper].sum()
        #: The most that the tolerances can hide. A reduced cost within the dual tolerance counts as zero, so
        #: a solver may miss that much for each unit by which a variable or a slack could still move.
        self.hidden_gain = float(_INCREMENT + _DUAL_TOLERANCE * (columns + slacks + other_range))
        self.largest = float(np.abs(objective).max(initial=0)) or 1.0
        #: What the largest cost becomes.
        self.scale = min(max(self.hidden_gain / _WANTED_PRECISION, LARGEST_COST), _LARGEST_SAFE_COST)
        self.values = -objective / self.largest * self.scale

    def scaled(self, gap: Gap) -> Gap:
        """Convert the user's gap to the one at which the solver may stop."""
        return Gap(_WITHIN_GAP * gap.relative, _WITHIN_GAP * gap.absolute / self.largest * self.scale)

    def in_pulp(
        self, columns: Columns, constraints: Iterable[Constraint], deadline: Deadline
    ) -> tuple[Any, dict[int, Any]]:
        """Return the `pulp_model` of the MILP with these costs, and with further columns and constraints."""
        return pulp_model(
            {**self.milp.columns(), **columns},
            chain(self.milp.constraints(), constraints),
            {column: cost for column, cost in enumerate(self.values.tolist()) if cost},
            deadline.share(_SHARE_FOR_BUILDING),
        )

    def bound_at(self, dual_bound: float) -> float:
        """Convert the solver's lower bound on the scaled cost to a valid upper bound on the MILP."""
        milp = self.milp
        bound = milp.offset + (self.hidden_gain - dual_bound) / self.scale * self.largest
        bound += _SAFETY_MARGIN * abs(bound)
        return bound + milp.error(bound) + 2 * _FILE_PRECISION * milp.magnitude(bound)


class Report(NamedTuple):
    """What a solver reports on a minimisation.

    Attributes:
        values: the variables' values, if any. They may be infeasible.
        dual_bound: the solver's lower bound on the cost, with no allowance for its tolerances. It is inf if
            the solver claims infeasibility, and did not run out of time.
        is_finished: more time would not help, since the solver claims optimality or has crashed.
    """

    values: Floats | None = None
    dual_bound: float = -math.inf
    is_finished: bool = False


NO_SOLUTION_EXISTS = Report(None, math.inf)


class Request(NamedTuple):
    """A minimisation problem to solve, with its settings.

    Attributes:
        problem: a ``pulp.LpProblem``. It is a private copy, which may be changed.
        variables: its variables, by column.
        gap: where the solver may stop, in the units of the objective.
        may_cut: allows CBC its cutting planes, which budgets need. On near ties they can cut off the optimum.
    """

    problem: Any
    variables: dict[int, Any]
    deadline: Deadline
    seed: int
    gap: Gap
    may_cut: bool = False


def solve_cbc(milp: Milp, deadline: Deadline, seed: int = 0, gap: Gap = NO_GAP) -> MilpResult:
    """Solve the MILP with CBC, and return its rounded solution and a valid upper bound."""
    costs = Costs(milp, milp.objective)
    try:
        problem, variables = costs.in_pulp({}, [], deadline)
    except TimeoutError:
        return NO_RESULT
    request = Request(problem, variables, deadline, seed, costs.scaled(gap))
    values, dual_bound, is_finished = ask_cbc(BUNDLED_CBC, request)
    if values is None:
        return NO_RESULT
    values = np.rint(values)
    if is_finished:
        dual_bound = math.fsum(costs.values * values) if milp.admits(values) else -math.inf
    return MilpResult(values, costs.bound_at(dual_bound))


def ask_cbc(solver: Any, request: Request) -> Report:
    """Run the CBC program of a ``COIN_CMD`` under its options, and parse its solution and its log.

    If preprocessing fails, CBC runs again without it. If it may stop at a gap, then the bound is
    weakened by as much.
    """
    started = clock()
    problem, variables, deadline, seed, gap, may_cut = request
    given = solver.optionsDict
    words = [  # of which the later ones count
        _OPTIONS,
        _CUTS if may_cut else "cuts off",
        f"randomCbcSeed {seed % (2**31 - 1) + 1}",
        f"threads {threads}" if (threads := solver_threads(deadline)) > 1 else "",
        *solver.getOptions(),
        *(f"{name} {'on' if given[name] else 'off'}" for name in ("cuts", "presolve") if name in given),
        f"ratioGap {gap.relative} allowableGap {gap.absolute}",
        *solver.options,
    ]
    program = Path(shutil.which(solver.path) or solver.path).absolute()  # since it runs in another folder
    command = [str(program), "model.mps", *" ".join(words).split()]
    with tempfile.TemporaryDirectory(prefix="covsched-") as name:
        folder = Path(name)
        written, file_names, row_names, _ = problem.writeMPS(str(folder / "model.mps"), rename=True)
        if given.get("warmStart"):
            solver.writesol(folder / "start.txt", problem, written, file_names, row_names)
            command += ["mipStart", "start.txt"]
        reading_time = (clock() - started) / 2
        log = _run(folder, deadline, command, reading_time)
        if log is not None and _BAD_PREPROCESSING.search(log):
            try:
                log = _run(folder, deadline, [*command, "preprocess", "off"], reading_time)
            except RuntimeError:  # without preprocessing, CBC crashes on some infeasible models
                return Report(is_finished=True)
        if log is None or _BAD_PREPROCESSING.search(log):
            return Report()
        verdict, *lines = (folder / "answer.txt").read_text().splitlines()
    if log_path := given.get("logPath"):
        write_text(log_path, log)
    elif solver.msg:
        print(log)

    found = {fields[-3]: float(fields[-2]) for fields in map(str.split, lines) if len(fields) >= 4}
    values = np.array([found.get(file_names.get(variable.name), 0.0) for variable in variables.values()])
    # A signal may have cut an LP short. Under these options, neither the verdict nor the bound is reliable.
    if deadline.cancelled or solver.options or given.get("cuts"):
        return Report(values)
    # PuLP's own status reads "Optimal" after a time limit, so only CBC's words count.
    if "Stopped" not in log:
        if verdict.startswith("Optimal"):
            cost = float(verdict.split()[-1]) - _INCREMENT
            # CBC stops once cost - bound ≤ ratio × max(|cost|, |bound|).
            kept = 1 - gap.relative
            within_the_ratio = min(cost * kept, cost / kept) if kept > 0 else -math.inf
            return Report(values, min(within_the_ratio, cost - gap.absolute), is_finished=not any(gap))
        # CBC can report its time limit as infeasibility, so that verdict needs a run with time to spare.
        if (
            verdict.startswith(("Infeasible", "Integer infeasible"))
            and deadline.remaining >= clock() - started
        ):
            return NO_SOLUTION_EXISTS
    reported = re.search(r"^Lower bound:\s+(-?[\d.]+)", log, re.MULTILINE)
    return Report(values, float(reported[1]) - 0.001 if reported else -math.inf)  # printed to three decimals


def _run(folder: Path, deadline: Deadline, command: list[str], reading_time: float) -> str | None:
    """Run CBC in the folder, and return its log, or None if it had to be killed.

    PuLP's own launcher cannot stop CBC, which overruns its limit in the first LP, and it fails on a temporary
    folder with a space in its name.
    """
    if deadline.limited:
        command = [*command, "seconds", f"{max(0.9 * deadline.remaining - reading_time, 0.01):.3f}"]
    command = [*command, "solve", "solution", "answer.txt"]
    with (folder / "log.txt").open("w") as output:
        try:
            process = subprocess.Popen(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
        except OSError as error:
            advice = (
                ". It is an Intel program, so Apple silicon needs Rosetta" if sys.platform == "darwin" else ""
            )
            raise RuntimeError(f"PuLP's CBC cannot start ({error.strerror}){advice}") from error
    try:
        while process.poll() is None and not deadline.overdue:
            if deadline.cancelled and sys.platform != "win32":  # there the console has sent it already
                process.send_signal(signal.SIGINT)  # on which CBC writes its best solution
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.02)
    finally:
        process.kill()
    log = (folder / "log.txt").read_text(errors="replace")
    if not process.wait() and (folder / "answer.txt").exists():
        return log
    if deadline.remaining:
        raise RuntimeError(f"CBC exited with code {process.returncode}: {log[-300:]}")
    return None
