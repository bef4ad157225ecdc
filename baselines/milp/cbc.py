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
from collections.abc import Collection, Iterable, Iterator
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
SHARE_FOR_BUILDING = 0.25
_FILE_PRECISION = 1e-12  # PuLP writes 13 digits
_SAFETY_MARGIN = 3e-10  # CBC has missed better solutions by a relative 5e-11, beyond all its tolerances
_WANTED_PRECISION = 5e-11
_LARGEST_SAFE_COST = 1e9
#: A solver aims at this share of the user's gap, since its bound is raised afterwards.
_WITHIN_GAP = 0.999
#: What CBC logs where its preprocessing has gone wrong, or has only run out of time.
_BAD_PREPROCESSING = re.compile("Pre-processing says infeasible|Postprocessed model is infeasible")
_OPTIONS = (
    f"increment {_INCREMENT} dualTolerance {_DUAL_TOLERANCE} "
    "integerTolerance 1e-9 timeMode elapsed cuts off"  # on near ties, its cuts can cut off the optimum
)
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


def _hidden_gain(milp: Milp, other_range: float) -> float:
    """Return the most objective value that CBC's tolerances can hide, in its own units.

    CBC takes a reduced cost within the dual tolerance for zero. So it may miss that much for every unit by
    which a variable or a constraint's slack could still move. A constraint that contains every variable
    limits how far they can move in all.
    """
    counts_all = np.bincount(milp.matrix.indices, milp.matrix.data > 0) == len(milp.upper)
    columns = min(
        milp.upper.sum(), 2 * milp.constraint_upper[: len(counts_all)][counts_all].min(initial=np.inf)
    )
    slacks = milp.row_magnitudes[milp.constraint_lower < milp.constraint_upper].sum()
    return float(_INCREMENT + _DUAL_TOLERANCE * (columns + slacks + other_range))


class Costs:
    """A MILP's objective as a solver gets it: negated for minimisation, and scaled far above the tolerances.

    For a model with further columns and constraints, ``objective`` covers those too, and ``other_range`` is
    their `total_range`.
    """

    def __init__(self, milp: Milp, objective: Floats, other_range: float = 0.0) -> None:
        self.milp = milp
        self.hidden_gain = _hidden_gain(milp, other_range)
        self.largest = float(np.abs(objective).max(initial=0)) or 1.0
        #: What the largest cost becomes.
        self.scale = min(max(self.hidden_gain / _WANTED_PRECISION, LARGEST_COST), _LARGEST_SAFE_COST)
        self.values = -objective / self.largest * self.scale

    def scaled(self, gap: Gap) -> Gap:
        """Convert the user's gap to the one at which the solver may stop."""
        return Gap(_WITHIN_GAP * gap.relative, _WITHIN_GAP * gap.absolute / self.largest * self.scale)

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
        is_finished: the solver claims optimality.
        is_infeasible: the solver claims infeasibility, and did not run out of time.
        dual_bound: the solver's lower bound on the cost, with no allowance for its tolerances.
        has_crashed: the solver failed, so more time would not help.
    """

    values: Floats | None = None
    is_finished: bool = False
    is_infeasible: bool = False
    dual_bound: float = -math.inf
    has_crashed: bool = False


def solve_cbc(milp: Milp, deadline: Deadline, seed: int = 0, gap: Gap = NO_GAP) -> MilpResult:
    """Solve the MILP with CBC, and return its rounded solution and a valid upper bound."""
    costs = Costs(milp, milp.objective)
    try:
        problem, variables = pulp_model(
            milp.columns(),
            milp.constraints(),
            dict(enumerate(costs.values.tolist())),
            deadline.share(SHARE_FOR_BUILDING),
        )
    except TimeoutError:
        return NO_RESULT
    report = ask_cbc(problem, variables.values(), deadline, seed, costs.scaled(gap))
    if report.values is None:
        return NO_RESULT
    values = np.rint(report.values)
    dual_bound = report.dual_bound
    if report.is_finished:
        dual_bound = math.fsum(costs.values * values) if milp.admits(values) else -math.inf
    return MilpResult(values, costs.bound_at(dual_bound))


def ask_cbc(
    problem: Any,
    variables: Collection[Any],
    deadline: Deadline,
    seed: int,
    gap: Gap,
    solver: Any = BUNDLED_CBC,
    options: str = "",
) -> Report:
    """Run the CBC program of a ``COIN_CMD`` on a PuLP problem, and parse its solution and its log.

    Any values that the variables hold are the warm start. ``options`` are words for CBC's command line, and
    override the defaults. If preprocessing fails, CBC runs again without it. If it may stop at a ``gap``,
    which is in the units of the cost, then the bound is weakened by as much.
    """
    started = clock()
    program = Path(shutil.which(solver.path) or solver.path).absolute()  # since it runs in another folder
    command = [str(program), "model.mps", *_OPTIONS.split()]
    if (threads := solver_threads(deadline)) > 1:
        command += ["threads", str(threads)]
    command += f"ratioGap {gap.relative} allowableGap {gap.absolute}".split()
    command += ["randomCbcSeed", str(seed % (2**31 - 1) + 1), *options.split()]
    with tempfile.TemporaryDirectory(prefix="covsched-") as name:
        folder = Path(name)
        written, file_names, _, _ = problem.writeMPS(str(folder / "model.mps"), rename=True)
        if known := [each for each in written if each.varValue is not None]:
            start = (f"0 {file_names[each.name]} {each.varValue}\n" for each in known)
            (folder / "start.txt").write_text("".join(start))
            command += ["mipStart", "start.txt"]
        reading_time = (clock() - started) / 2
        log = _run(folder, deadline, command, reading_time)
        if log is not None and _BAD_PREPROCESSING.search(log):
            try:
                log = _run(folder, deadline, [*command, "preprocess", "off"], reading_time)
            except RuntimeError:  # without preprocessing, CBC crashes on some infeasible models
                return Report(has_crashed=True)
        if log is None or _BAD_PREPROCESSING.search(log):
            return Report()
        verdict, *lines = (folder / "answer.txt").read_text().splitlines()
    if log_path := solver.optionsDict.get("logPath"):
        write_text(log_path, log)
    elif solver.msg:
        print(log)

    found = {fields[-3]: float(fields[-2]) for fields in map(str.split, lines) if len(fields) >= 4}
    values = np.array([found.get(file_names.get(variable.name), 0.0) for variable in variables])
    if deadline.cancelled:  # a signal may have cut an LP short
        return Report(values)
    reported = re.search(r"^Lower bound:\s+(-?[\d.]+)", log, re.MULTILINE)
    dual_bound = float(reported[1]) - 0.001 if reported else -math.inf  # printed to three decimals
    # PuLP's own status reads "Optimal" after a time limit, so only CBC's words count.
    is_finished = verdict.startswith("Optimal") and "Stopped" not in log
    if is_finished:
        dual_bound = float(verdict.split()[-1]) - _INCREMENT
    if is_finished and any(gap):
        is_finished = False
        # CBC stops once cost - bound ≤ ratio × max(|cost|, |bound|).
        kept = 1 - gap.relative
        within_the_ratio = min(dual_bound * kept, dual_bound / kept) if kept > 0 else -math.inf
        dual_bound = min(within_the_ratio, dual_bound - gap.absolute)
    # CBC can report its time limit as infeasibility, so that verdict needs a run with time to spare.
    had_time_to_spare = "Stopped" not in log and deadline.remaining >= clock() - started
    is_infeasible = verdict.lower().startswith(("infeasible", "integer infeasible")) and had_time_to_spare
    return Report(values, is_finished, is_infeasible, dual_bound)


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
