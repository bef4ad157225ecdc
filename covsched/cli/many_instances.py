"""``solve`` and ``compare`` on many instances. After Ctrl-C, the finished ones are shown and saved."""

import ast
from collections.abc import Callable, Sequence
from typing import Any

from covsched.cli.output import Output, exit_code_of
from covsched.cli.streams import BAD_INPUT, INTERRUPTED
from covsched.display.tables import Table
from covsched.errors import InputError, Interrupted
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.compare.run import RefusedValueError, solve_instances
from covsched.harness.engine.runner import Placement
from covsched.harness.limits import Limits
from covsched.harness.user_instances.source import FromACommand, Source
from covsched.io.documents import write_document
from covsched.io.saved import solution_to_json
from covsched.io.writing import write_solutions
from covsched.solvers.method import Method
from covsched.system.files import PathLike

#: With more instances than this, the terminal shows only their means.
_MOST_INSTANCES_SHOWN = 12


def solve(
    given: FromACommand,
    method: Method,
    limit: float | None,
    seed: int,
    files: Sequence[str],
    placement: Placement,
) -> Output:
    """Solve each instance within ``limit`` seconds, as a study, and write the solutions to ``files``."""
    problems = given.problems
    source = Source(given, None, seed, Limits(limit, limit))
    study, output = shown(lambda: solve_instances(source, method, placement), placement.out)
    solved = {drop: comparison.solutions[0] for drop, comparison in study.comparisons().items()}
    output.document["setups"] = [
        {"drop": drop} | solution_to_json(problems[drop], solved[drop])
        if (drop := each["drop"]) in solved
        else each
        for each in output.document["setups"]
    ]
    if 0 < len(solved) <= _MOST_INSTANCES_SHOWN:
        rows = [
            [str(drop), f"{each.value:.10g}", f"{each.bound:.10g}", each.status]
            for drop, each in solved.items()
        ]
        output.lines.insert(
            0, Table(("instance", "value", "bound", "status"), rows, range(3)).to_text() + "\n"
        )
    for path in files:
        with output.saving():
            if path.lower().endswith(".json"):
                write_document(path, output.document)
            else:
                write_solutions(path, problems, list(map(solved.get, range(len(problems)))))
    return output


def parse_grid(flags: Sequence[str]) -> dict[str, list[Any]]:
    """Return the values that ``--over`` gives each keyword."""
    grid: dict[str, list[Any]] = {}
    for text in flags:
        key, _, values = text.partition("=")
        if not values:
            raise InputError(f"--over takes a name and its values, as in users=20,40; not {text!r}")
        grid.setdefault(key.strip(), []).extend(_literal(value.strip()) for value in values.split(","))
    return grid


def _literal(text: str) -> Any:
    """Return the number, True, False or None that the text spells in Python, or else the text itself."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def shown(
    run_study: Callable[[], ComparisonStudy], folder: PathLike | None, answer: str | None = None
) -> tuple[ComparisonStudy, Output]:
    """Run a study, and return it with its output. After Ctrl-C, both cover the finished instances.

    ``folder`` is where the study is stored, if anywhere. ``answer`` is the name under which it scores the
    user's stored solutions.
    """
    try:
        study = run_study()
    except RefusedValueError as error:
        output = Output.of(error.result, BAD_INPUT, folder)
        output.errors.append(str(error))
        return error.result, output
    except Interrupted as interrupt:
        study = interrupt.result
        if not study.drops:
            raise
        output = Output.of(study, INTERRUPTED)
        advice = "; run the same command to resume" if folder else ""
        output.lines.append(f"Interrupted, with {study.drops:,} instances finished{advice}.")
        return study, output
    if study.failed_drops and not study.drops:
        raise InputError("every instance failed. The first: " + next(iter(study.failed_drops.values())))
    failed_methods = {method for each in study.comparisons().values() for method in each.failures}
    return study, Output.of(study, exit_code_of(failed_methods, answer) or bool(study.failed_drops), folder)
