"""The commands: each calls the library, and hands back a document and its text."""

import os
from collections.abc import Sequence
from inspect import signature
from pathlib import Path
from typing import Any

import covsched
from covsched.cli.formulas import parse_factor
from covsched.cli.output import Output, exit_code_of, report_line, saving
from covsched.cli.streams import BAD_INPUT
from covsched.display.documents import stamp
from covsched.display.results import text_of
from covsched.errors import InputError
from covsched.harness.certificates import opened
from covsched.io.arrays.drops import read_one_drop
from covsched.io.documents import write_document
from covsched.io.kinds import FILE_KINDS
from covsched.io.reading import read_setups
from covsched.io.saved import problem_from_json, solution_to_json
from covsched.io.starts import load_start
from covsched.io.writing import require_suffix
from covsched.messages import message_of, option
from covsched.problems.solution import solution_text
from covsched.report.plans import plan_to_csv, plan_to_json
from covsched.scheduling.plan import plan_blocks
from covsched.settings.checks import shortest
from covsched.settings.study import parse_serving
from covsched.solvers.registry import as_list, find_method
from covsched.solvers.solving import require_certifiable
from covsched.system.files import (
    PathLike,
    checked_target,
    require_distinct,
    require_writable,
    source_file,
    write_text,
)
from covsched.system.sharing import without_folders

_PICTURES = (".png", ".pdf", ".svg")
_FURTHER_INPUTS = ("powers", "serving", "start", "answer")


def require_safe_outputs(options: dict[str, Any]) -> None:
    """Before any work, refuse a command whose output would replace one of its inputs or another output."""
    named = [path for key in ("out", "plot", "certificate") for path in as_list(options.get(key))]
    inputs = source_file(options.get("file", ""), *(options.get(key) for key in _FURTHER_INPUTS))
    outputs: list[PathLike] = []
    for path in named:
        # Unlike Path's, these tests do not raise on a name that is too long.
        if os.path.isdir(path) or not (Path(path).suffix or os.path.exists(path)):  # noqa: PTH110, PTH112
            from covsched.harness.engine.store import PLACES  # only now, since the engine is slow to load

            outputs += [Path(path) / place for place in PLACES]
        else:
            checked_target(path, inputs)
            outputs.append(path)
    require_distinct(outputs)


def _with_factor(options: dict[str, Any]) -> dict[str, Any]:
    return options | ({"factor": parse_factor(options["factor"])} if "factor" in options else {})


def verify(fail_on_violation: bool, details: bool, **options: Any) -> Output:
    if "out" not in options:
        options.setdefault("witness_dir", "witnesses")
    result = covsched.verify(**_with_factor(options))
    errors: list[str] = []
    lines = [result.details() if details else result.in_full(), *report_line(options.get("out"), errors)]
    lines += [f"Saved {label}: {path}" for label, path in result.files.items()]
    failed = not result.sound or (fail_on_violation and not result.passed)
    return Output(result.to_json(), lines, int(failed), errors)


def simulate(**options: Any) -> Output:
    # Not the public function, since the report is written below, where a failure sets the exit code.
    from covsched.harness.simulate import run

    result = run.simulate(**options)
    errors: list[str] = []
    lines = [result.in_full(), *report_line(options.get("out"), errors)]
    return Output(result.to_json(), lines, int(bool(result.failed_drops)), errors)


def report(folder: str) -> Output:
    page = covsched.write_report(folder)
    return Output(stamp("report") | {"path": str(page)}, [f"Report: {page}"])


def worst_case(
    fail_on_violation: bool, plot: str | None = None, start: str | None = None, **options: Any
) -> Output:
    if plot is not None:
        require_writable(plot)
        require_suffix(plot, _PICTURES)
    sizes = {key: _one_or_each(options.pop(key, None)) for key in ("n_groups", "group_size")}
    if start is not None:
        options["start"] = _read_instance(start, options.get("problem"), options.get("disjoint"), sizes)
    result = covsched.worst_case(**{"witness_dir": "witnesses", **sizes, **_with_factor(options)})
    errors: list[str] = []
    if plot is not None:
        from covsched.report.style import for_files_only  # only now, since Matplotlib is slow to load

        with saving(errors), for_files_only():
            covsched.save_figure(covsched.plot_worst_cases(result), plot)
    failed = result.failure or (result.refuted and (fail_on_violation or result.source == "covsched"))
    return Output(result.to_json(), [result.in_full()], int(bool(failed)), errors)


def _read_instance(file: str, problem: str | None, disjoint: bool | None, sizes: dict[str, Any]) -> Any:
    """The problem in a file, or inside a witness or a failure."""
    if file.lower().endswith(".json"):
        with opened(file) as document:
            if isinstance(document, dict) and isinstance(document.get("problem"), dict):
                found = problem_from_json(document["problem"])
                found.source_file = source_file(file)
                return found
    return covsched.read_problem(
        file, problem="cut" if problem == "cut" else None, disjoint=disjoint, **sizes
    )


def check(files: list[str], rerun: bool, method: str | None = None) -> Output:
    documents = []
    lines = []
    errors = []
    for file in files:
        try:
            found = covsched.check(file, rerun=rerun, method=method)
        except InputError as error:
            if len(files) == 1:
                raise
            errors.append(message_of(error))
            documents.append({"file": file, "valid": False, "error": errors[-1]})
            continue
        documents.append({"file": file} | vars(found))
        verdicts = [f"Not valid: {fault}" for fault in found.faults] or ["Valid: " + found.summary + "."]
        lines += [(f"{file}: " if len(files) > 1 else "") + verdict for verdict in verdicts]

    valid = all(each["valid"] for each in documents)
    document = stamp("check") | (documents[0] if len(files) == 1 else {"valid": valid, "files": documents})
    return Output(document, lines, BAD_INPUT if errors else int(not valid), errors)


def _one_or_each(sizes: list[int] | None) -> int | list[int] | None:
    return sizes[0] if sizes and len(sizes) == 1 else sizes


def solve(
    file: str,
    method: str,
    progress: bool,
    words: Sequence[str],
    allow_unrepeatable: bool,
    seed: int = 0,
    jobs: int = 1,
    cluster: str | None = None,
    group_size: list[int] | None = None,
    time_limit: float | None = None,
    fill: bool | None = None,
    start: str | None = None,
    out: Sequence[str] = (),
    plot: str | None = None,
    certificate: str | None = None,
    **options: Any,
) -> Output:
    folders = [path for path in out if not Path(path).suffix]
    out = [path for path in out if path not in folders]
    # Checked before the reading and the solve, which may be long.
    extras = [(plot, _PICTURES), (certificate, (".json",))]
    for path, suffixes in [*((path, (".csv", ".json", ".mat")) for path in out), *extras]:
        if path is not None:
            require_writable(path)
            require_suffix(path, suffixes)
    chosen = find_method(method)
    time_limit = shortest(time_limit=time_limit)
    setups = read_setups(file, group_size=_one_or_each(group_size), **options)
    problem = setups[0].problem
    files = FILE_KINDS[problem.kind]
    for path in out:
        require_suffix(path, files.solution_suffixes)
    if len(setups) > 1:
        if plot or certificate or fill is not None:
            raise InputError("--plot, --certificate and --fill do not apply to a file of several set-ups")
        if start is not None:
            raise InputError(option("start") + " is for one set-up; choose it with " + option("drop"))
        from covsched.cli import many_setups  # only now, since the engine is slow to load
        from covsched.harness.engine.runner import Placement
        from covsched.harness.setups.source import ProblemsOfAFile

        if len(folders) > 1:
            raise InputError(f"a study has one folder, but --out names {' and '.join(folders)}")
        problems = ProblemsOfAFile((each.problem for each in setups), file, words)
        placement = Placement(
            jobs, cluster, next(iter(folders), None), progress, allow_unrepeatable=allow_unrepeatable
        )
        return many_setups.solve(problems, chosen, time_limit, seed, out, placement)
    for folder in folders:
        require_suffix(folder, files.solution_suffixes)

    draw = None
    if plot is not None:
        from covsched.report.problem_plots import plotter_for  # only now, since Matplotlib is slow to load

        draw = plotter_for(problem)
    if certificate is not None:
        require_certifiable(problem)
    given: dict[str, Any] = {"progress": progress} if chosen.built_in else {}
    given |= {} if fill is None else {"fill": fill}
    given |= {} if start is None else {"start": load_start(start, problem)}
    solution = covsched.solve(problem, chosen, time_limit, seed, **given)
    errors: list[str] = []
    for path in out:
        with saving(errors):
            covsched.write_solution(path, problem, solution)
    if plot is not None and draw is not None:
        from covsched.report.style import for_files_only

        with saving(errors), for_files_only():
            covsched.save_figure(draw(problem, solution), plot)

    lines = [solution_text(solution, files.member_names(problem)), *files.solution_lines(problem, solution)]
    if note := files.note(problem):
        lines.append(note)
    document = solution_to_json(problem, solution)
    if certificate is not None:
        with saving(errors):
            checked = covsched.write_certificate(certificate, problem, solution, time_limit=time_limit)
            lines.append(f"Certificate {certificate}, checked: {checked.summary}.")
            document["certificate"] = {
                "path": certificate,
                "bound": checked.bound,
                "optimal": checked.optimal,
            }
    return Output(document, lines, errors=errors)


def compare(
    file: str,
    words: Sequence[str],
    group_size: list[int] | None = None,
    answer: str | None = None,
    **options: Any,
) -> Output:
    keywords = list(signature(covsched.compare).parameters)[1:]  # the other flags are for reading the file
    run = {key: options.pop(key) for key in keywords if key in options}
    is_function = ":" in file[2:] and not Path(file).exists()
    if is_function or Path(file).is_dir():
        from covsched.cli import many_setups

        options |= {"answer": answer, "group_size": _one_or_each(group_size)}
        return many_setups.compare(file, is_function, words, run, options)
    if "over" in run:
        raise InputError("--over is for a module:function that makes the problems, but this is a file")
    setups = read_setups(file, group_size=_one_or_each(group_size), answer=answer, **options)
    if len(setups) > 1:
        from covsched.cli import many_setups
        from covsched.harness.setups.source import ProblemsOfAFile

        problems = ProblemsOfAFile((each.problem for each in setups), file, words)
        answers = {answer: [each.answer for each in setups]} if answer else {}
        return many_setups.shown(
            lambda: covsched.compare(problems, answers=answers, **run),
            run.get("out"),
            without_folders(answer),
        )[1]
    if "out" in run:
        raise InputError("--out stores a study of several set-ups, but this is one problem; try --json")
    problem, groups = setups[0]
    answer = without_folders(answer)
    run |= {"jobs": 1, "cluster": None}
    result = covsched.compare(problem, answers={answer: groups} if answer else {}, **run)
    return Output(result.to_json(), [result.in_full()], exit_code_of(result.failures, answer))


def export(
    file: str,
    out: str,
    clique_rows: bool,
    group_size: list[int] | None = None,
    objective_scale: float | None = None,
    **options: Any,
) -> Output:
    suffix = require_suffix(out, (".lp", ".mps", ".json"))
    problem = covsched.read_problem(file, group_size=_one_or_each(group_size), **options)
    scale = 1.0
    if suffix == ".json":
        covsched.write_problem(out, problem)
    else:
        scale = covsched.export_model(out, problem, objective_scale=objective_scale, clique_rows=clique_rows)
    note = f" Its objective is scaled: divide the solver's optimum by {scale:g}." if scale != 1 else ""
    note += " MPS can only minimise." if scale < 0 else ""
    return Output(stamp("export") | {"path": out, "objective_scale": scale}, [f"Wrote {out}.{note}"])


def schedule(
    file: str,
    seed: int = 0,
    group_size: list[int] | None = None,
    axes: str | None = None,
    variable: str | None = None,
    drop: int | None = None,
    serving: str | None = None,
    out: Sequence[str] = (),
    **options: Any,
) -> Output:
    for path in out:  # checked before the work, which may be long
        require_writable(path)
        require_suffix(path, (".csv", ".json"))
    channels, names = read_one_drop(file, variable, axes, drop)
    plan = covsched.schedule_from_channels(
        channels,
        group_size=_one_or_each(group_size),
        axes=names,
        serving=parse_serving(serving),
        seed=seed,
        **options,
    )
    why_no_se = plan.why_no_se()
    uplink = None if why_no_se else plan.evaluate(seed=seed)
    document = plan_to_json(plan, uplink)
    errors: list[str] = []
    for path in out:
        with saving(errors):
            if path.lower().endswith(".json"):
                write_document(path, document)
            else:
                write_text(path, plan_to_csv(plan, uplink))
    no_se = [why_no_se] if why_no_se else []
    return Output(document, [text_of([*plan_blocks(plan, uplink), *no_se])], errors=errors)
