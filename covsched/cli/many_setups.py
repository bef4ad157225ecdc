"""``solve`` and ``compare`` on a file of many set-ups. After Ctrl-C, what is done is shown and saved."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from covsched.cli.output import Output, report_line, saving
from covsched.cli.streams import INTERRUPTED
from covsched.display.results import in_full
from covsched.errors import InputError
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.compare.run import compare_setups, limits_of, solve_setups
from covsched.harness.engine.runner import Placement
from covsched.harness.limits import Limits
from covsched.harness.setups.source import Source
from covsched.io.documents import write_document
from covsched.io.reading import ReadSetup
from covsched.io.saved import solution_to_json
from covsched.io.writing import write_solutions
from covsched.solvers.method import Method
from covsched.solvers.running import checked_time_limit


class Run(NamedTuple):
    """``words`` are the command's own, which its report repeats."""

    file: str
    words: Sequence[str]
    seed: int
    jobs: int
    cluster: str | None
    folders: Sequence[str]
    progress: bool


def compare(
    setups: Sequence[ReadSetup],
    methods: Sequence[str] | None,
    answer: str | None,
    time_limit: float | None,
    proof_time_limit: float | None,
    run: Run,
) -> Output:
    answers = {answer: [setup.answer for setup in setups]} if answer else {}
    source = _source(setups, limits_of(time_limit, proof_time_limit), answers, run)
    return _output(lambda placement: compare_setups(source, methods, placement), run)[1]


def solve(
    setups: Sequence[ReadSetup], method: Method, time_limit: float | None, files: Sequence[str], run: Run
) -> Output:
    limit = checked_time_limit(time_limit)
    source = _source(setups, Limits(limit, limit), {}, run)
    study, output = _output(lambda placement: solve_setups(source, method, placement), run)

    problems = [setup.problem for setup in setups]
    solved = {drop: comparison.solutions[0] for drop, comparison in study.comparisons().items()}
    listed = [
        {"drop": drop} | solution_to_json(problems[drop], solved[drop])
        if (drop := each["drop"]) in solved
        else each
        for each in output.document["setups"]
    ]
    document = output.document | {"setups": listed}
    errors = list(output.errors)
    for path in files:
        with saving(errors):
            if path.lower().endswith(".json"):
                write_document(path, document, problems[0].source_file)
            else:
                write_solutions(path, problems, [solved.get(drop) for drop in range(len(problems))])
    return output._replace(document=document, errors=errors)


def _source(
    setups: Sequence[ReadSetup], limits: Limits, answers: dict[str, list[object]], run: Run
) -> Source:
    source = Source([setup.problem for setup in setups], None, run.seed, limits, answers)
    source.series = replace(source.series, name=run.file, flags=tuple(run.words))
    return source


def _output(run_study: Callable[[Placement], ComparisonStudy], run: Run) -> tuple[ComparisonStudy, Output]:
    if len(run.folders) > 1:
        raise InputError(f"a study has one folder, but --out names {' and '.join(run.folders)}")
    folder = next(iter(run.folders), None)
    errors: list[str] = []
    try:
        study = run_study(Placement(run.jobs, run.cluster, folder, run.progress))
    except KeyboardInterrupt as interrupt:
        finished = vars(interrupt).get("result")
        if finished is None or not finished.drops:
            raise
        advice = "; run the same command to resume" if folder else ""
        line = f"Interrupted, with {finished.drops:,} set-ups finished{advice}."
        return finished, Output(finished.to_json(), [in_full(finished), line], INTERRUPTED)
    if not study.drops:
        raise InputError("every set-up failed. The first: " + next(iter(study.failed_drops.values())))
    has_failures = study.failed_drops or any(each.failures for each in study.comparisons().values())
    lines = [in_full(study), *report_line(folder, errors)]
    return study, Output(study.to_json(), lines, int(bool(has_failures)), errors)
