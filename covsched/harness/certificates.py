"""Writing and checking certificates.

A certificate holds a problem, a solution and a proof of an upper bound on the optimum. The check itself is in
``covsched/checker.py``, which shares no code with the solvers.
"""

import contextlib
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Any

import msgspec

from covsched import checker
from covsched.display.documents import Document, stamp
from covsched.errors import InputError
from covsched.io.documents import field, read_document
from covsched.io.saved import problem_from_json, problem_to_json
from covsched.io.text import reading
from covsched.io.writing import require_suffix
from covsched.messages import option
from covsched.problems import OPTIMALITY_GAP, Problem, Solution, require_problem
from covsched.problems.solution import relative_gap
from covsched.settings.checks import checked_integer, shortest
from covsched.solvers.deadline import Deadline
from covsched.solvers.registry import MethodLike, method_names
from covsched.solvers.running import run_method
from covsched.solvers.solving import require_certifiable
from covsched.system.files import PathLike, require_writable, write_text
from covsched.system.locks import LOADING

_SECONDS_FOR_A_PROOF = 60.0
_MAX_STEPS = checker.MAX_STEPS / 2
#: Estimates of the time to check and write a weight, and of one of the checker's steps.
_SECONDS_A_WEIGHT = 4e-6
_SECONDS_A_STEP = 2.5e-7
#: A cut whose cells average fewer nodes than this makes the checker recurse at nearly every step.
_SMALL_CELLS = 4
_SECONDS_A_RECURSIVE_STEP = 1.1e-6


def make_certificate(
    problem: Any, solution: Solution, time_limit: float | None = None, max_steps: float = _MAX_STEPS
) -> Document:
    """Prove an upper bound within ``time_limit`` seconds, and return the certificate as JSON data.

    The certificate's bound is that of the new proof, which may be higher or lower than the solution's.
    Checking the proof takes at most about ``max_steps`` steps. The problem must pass `require_certifiable`.
    """
    with LOADING:
        from covsched.baselines.kinds import EXACT_KINDS

    groups = problem.check(solution.groups)
    deadline = Deadline(_SECONDS_FOR_A_PROOF if time_limit is None else time_limit)
    scaled, exponent = problem.normalised()
    if problem.side_constraints:
        with LOADING:
            from covsched.baselines.built.anchor_proof import prove_with_anchors
        proof = prove_with_anchors(problem, groups, max_steps, deadline)
    else:
        prove = EXACT_KINDS[problem.kind].prove
        assert prove is not None  # every certifiable kind has one
        proof = prove(scaled, groups, exponent, max_steps, deadline)
    # The weights were scaled by a power of two, so scaling the bound back is exact, even to a subnormal.
    bound = math.ldexp(proof.bound, -exponent)

    value = problem.value(groups)
    gap = relative_gap(value, bound)
    head = stamp("certificate") | {
        "format_version": checker.FORMAT_VERSIONS["certificate"],
        "status": "optimal" if gap <= OPTIMALITY_GAP * 0.99 else "feasible",
        "value": value,
        "bound": bound,
        "gap": gap,
    }
    if bound - solution.bound > OPTIMALITY_GAP * abs(bound):
        head["note"] = (
            f"{solution.method} proved {solution.bound:.10g}, but that proof cannot be written down. "
            f"This certificate carries the best bound that can, {bound:.10g}"
        )
    return head | {"groups": groups, "problem": problem_to_json(problem), "proof": proof.tree}


def certify_solve(path: PathLike, problem: Problem, solution: Solution, time_limit: float | None) -> Document:
    """Save and return the certificate of a solve that has just ended. Checking it is left to its reader.

    If ``exact`` was stopped early, and has recorded a proof of its bound, there is no further search.
    """
    is_stopped = solution.method == "exact" and not solution.proven
    document = make_certificate(problem, solution, 0.0 if is_stopped else time_limit)
    if is_stopped and "note" in document:
        document = make_certificate(problem, solution, time_limit)
    _save(path, document, problem)
    return document


def _save(path: PathLike, document: Document, problem: Problem) -> None:
    """Write a certificate without indentation, which would triple its size, and warn of a weaker bound."""
    write_text(path, msgspec.json.encode(document).decode() + "\n", problem.source_file)
    if "note" in document:
        warnings.warn(f"{path}: {document['note']}", stacklevel=3)


def write_certificate(
    path: PathLike, problem: Problem, solution: Solution, *, time_limit: float | None = None
) -> "CheckResult":
    """Prove a bound for any solution of coverage or the cut, check the proof, and save it.

    Args:
        path: a ``.json`` file.
        problem, solution: the problem, and a solution of it from any method.
        time_limit: seconds for the proof, its check and the writing. By default the proof alone gets 60.

    Returns:
        The checker's verdict on the file. There is a warning if its bound is weaker than the solution's.

    Raises:
        InputError: certificates do not apply to this problem, or the path cannot be used.
        InfeasibleError: the solution is not feasible for the problem.

    Example:
        >>> import covsched, tempfile
        >>> problem = covsched.CoverageProblem([[3, 1, 0], [2, 2, 0], [0, 0, 4]], 1, 2)
        >>> solution = covsched.solve(problem, "exact")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     covsched.write_certificate(f"{folder}/proof.json", problem, solution).optimal
        True
    """
    require_problem(problem, "write_certificate", takes_keywords=True)
    require_suffix(path, (".json",))
    require_writable(path, problem.source_file)  # before the proof, which may be long
    require_certifiable(problem)
    document = make_certificate(problem, solution, *_proof_limits(problem, shortest(time_limit=time_limit)))
    if not (result := check(document)).valid:
        raise RuntimeError(f"the checker rejects a new certificate ({result.faults[0]}); please report this")
    _save(path, document, problem)
    return result


def _proof_limits(problem: Any, time_limit: float | None) -> tuple[float | None, float]:
    """Return the seconds and the checker's steps for a proof, so that its check and the writing fit too.

    The proof gets a little time even if the problem's weights alone take up the limit.
    """
    if time_limit is None:
        return None, _MAX_STEPS
    seconds = max(time_limit - len(problem.arrays.rows.weights) * _SECONDS_A_WEIGHT, 0.1 * time_limit)
    is_recursive = problem.kind == "cut" and problem.n_nodes < _SMALL_CELLS * problem.arrays.n_cells
    steps = 0.4 * seconds / (_SECONDS_A_RECURSIVE_STEP if is_recursive else _SECONDS_A_STEP)
    return 0.6 * seconds, min(steps, _MAX_STEPS)


@dataclass(frozen=True)
class CheckResult:
    """The independent checker's verdict on a file, as `check` and `write_certificate` return it.

    Attributes:
        kind: ``certificate``, ``witness``, or ``worst case`` for a file of `worst_case` that refutes nothing.
        valid: whether the file shows what it says.
        optimal: whether a valid certificate's bound proves its solution optimal.
        value: the solution's objective value.
        bound: a certificate's bound, or the value of a witness's better solution.
        faults: the reasons why the file is not valid.
        summary: what a valid file shows, in words.

    Example:
        >>> import covsched, tempfile
        >>> problem = covsched.CoverageProblem([[3, 1, 0], [2, 2, 0], [0, 0, 4]], 1, 2)
        >>> solution = covsched.solve(problem, "exact")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result = covsched.write_certificate(f"{folder}/proof.json", problem, solution)
        >>> result.kind, result.valid, result.value, result.faults
        ('certificate', True, 8.0, ())
    """

    kind: str
    valid: bool
    optimal: bool
    value: float
    bound: float
    faults: tuple[str, ...]
    summary: str


def check(
    source: PathLike | Mapping[str, Any], *, rerun: bool = False, method: MethodLike | None = None
) -> CheckResult:
    """Check a certificate or a witness in exact arithmetic, with code that shares nothing with the solvers.

    Args:
        source: the file, or its content.
        rerun: for a witness, also run its method, to confirm that the solution is the method's, and repeat
            the draws of a statistical one. Only a registered or installed method is run: a file never makes
            code load. Any other must be given as ``method``.
        method: the method to rerun, such as a ``module:function`` of yours. It implies ``rerun``.

    Returns:
        The verdict.

    Raises:
        InputError: the source is neither kind of file, checking it would pass the checker's limit, or
            ``rerun`` lacks the ``method``.

    Example:
        >>> import covsched
        >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
        >>> claim = covsched.Claim("half", lambda problem: [[0]], "coverage", factor=0.5)
        >>> witness = covsched.verify([problem], claims=[claim]).witnesses["half"]
        >>> result = covsched.check(witness)
        >>> result.valid, result.value, result.bound
        (True, 1.0, 4.0)
    """
    with opened(source) as document:
        try:
            found = checker.check(document)
        except checker.Unreadable as error:
            raise InputError(str(error)) from None
        faults = list(found.faults)
        if (rerun or method is not None) and found.kind != "certificate" and not faults:
            if found.kind == "worst case":
                document = document["worst_case"] | {"problem": document}
            answer = document["answer"]
            if method is None and answer.get("method") not in method_names():
                raise InputError(
                    f"its method {answer.get('method')!r} cannot be rerun, since a file never makes code "
                    "load; name it with " + option("method")
                )
            faults = _rerun(document, method or answer["method"])
    return CheckResult(
        found.kind,
        not faults,
        found.optimal,
        float(found.value),
        float(found.limit),
        tuple(faults),
        "" if faults else found.summary,
    )


@contextlib.contextmanager
def opened(source: PathLike | Mapping[str, Any]) -> Iterator[Any]:
    """Yield the content of a file or a mapping. Errors raised inside the block name the file."""
    if isinstance(source, Mapping):
        yield dict(source)
    else:
        with reading(source) as path:
            yield read_document(path)


def _rerun(witness: Document, method: MethodLike) -> list[str]:
    """Run a witness's method again with the stored seeds, and describe each figure that differs."""
    problem = problem_from_json(witness["problem"])
    answer = witness["answer"]
    options: dict[str, Any] = {"fill": False} if answer.get("options") == {"fill": False} else {}
    again = run_method(problem, method, None, answer.get("seed", 0), **options)
    if not math.isclose(again.value, answer["value"], rel_tol=1e-12):
        return [f"{again.method} reaches {again.value!r}, not {answer['value']!r}"]
    if "draws" not in witness:
        return []
    draws = witness["draws"]
    first_seed = checked_integer("first_seed", field(draws, "first_seed"), 0)
    seeds = range(first_seed, first_seed + draws["count"])
    values = [run_method(problem, method, None, seed, **options).value for seed in seeds]
    return [
        f"the draws of {again.method} have the {name} {found!r}, not {draws[name]!r}"
        for name, found in (("mean", fmean(values)), ("deviation", stdev(values)))
        if abs(found - draws[name]) > 1e-9 * draws["upper_limit"]
    ]
