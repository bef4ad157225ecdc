"""One function for each command, which calls the library and returns an `Output`.

The keywords of a function are its command's flags. Those that it does not name are passed on to the library.
``words`` is the command line as typed, which the report of a study quotes.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from inspect import signature
from pathlib import Path
from typing import Any

import covsched
from covsched.cli.output import Output, exit_code_of
from covsched.cli.streams import BAD_INPUT, INTERRUPTED, tell
from covsched.display.documents import stamp
from covsched.display.results import text_of
from covsched.errors import InputError, Interrupted
from covsched.harness.certificates import certify_solve, opened
from covsched.io.arrays.drops import read_one_drop
from covsched.io.best_known import instance_files, read_best_known
from covsched.io.documents import write_document
from covsched.io.kinds import FILE_KINDS
from covsched.io.loaded import ReadOptions
from covsched.io.member_tables import named_files
from covsched.io.reading import read_instances
from covsched.io.saved import problem_from_json, solution_to_json
from covsched.io.starts import load_start
from covsched.io.writing import require_suffix
from covsched.messages import message_of, option
from covsched.problems.solution import solution_text
from covsched.report.plans import plan_to_csv, plan_to_json
from covsched.scheduling.plan import plan_blocks
from covsched.settings.checks import checked_integer, shortest
from covsched.settings.study import parse_serving
from covsched.solvers.registry import as_list, find_method, labelled
from covsched.solvers.solving import require_certifiable
from covsched.solvers.threads import using_threads
from covsched.system.files import (
    PathLike,
    checked_target,
    require_distinct,
    require_writable,
    source_file,
    write_text,
)
from covsched.system.plug_ins import import_function
from covsched.system.sharing import without_folders
from covsched.system.shell import expanded

#: The flags, beside the file itself and the tables of constraints, that may name a file to read.
_FURTHER_INPUTS = ("powers", "serving", "start", "answer", "best_known")
#: The flags, beside --out, that name a file to write, with the endings that each allows.
_ENDINGS = {"plot": (".png", ".pdf", ".svg"), "certificate": (".json",)}


def prepare(options: dict[str, Any]) -> None:
    """Turn the flags' values into the library's, and check the outputs before any work."""
    for key in ("n_groups", "group_size"):
        if isinstance(sizes := options.get(key), list) and len(sizes) == 1:
            options[key] = sizes[0]
    if isinstance(options.get("channels"), list):
        options["channels"] = expanded(options["channels"])
    if "factor" in options:
        from covsched.harness.factors import parse_factor

        options["factor"] = parse_factor(options["factor"])
    if "budget" in options:
        prices, amount = options["budget"]
        try:
            options["budget"] = prices, float(amount)
        except ValueError:
            raise InputError(f"--budget takes a file and then a number, not {amount!r}") from None
    _require_safe_outputs(options)


def _require_safe_outputs(options: dict[str, Any]) -> None:
    """Refuse a command whose output would replace one of its inputs or another output."""
    named = [path for key in ("out", *_ENDINGS) for path in as_list(options.get(key))]
    further = [*map(options.get, _FURTHER_INPUTS), *named_files(options).values()]
    inputs = source_file(options.get("file", ""), *further)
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
    for key, endings in _ENDINGS.items():
        _require_files(as_list(options.get(key)), endings)


def _require_files(paths: Sequence[str], endings: tuple[str, ...]) -> None:
    """Refuse a path that cannot be written, or that has none of these endings."""
    for path in paths:
        require_writable(path)
        require_suffix(path, endings)


def _save_plot(output: Output, path: str, draw: Callable[..., Any], *drawn: Any) -> None:
    """Save the figure ``draw(*drawn)``. A failure to write it is noted in ``output``."""
    from covsched.report.style import for_files_only  # only now, since Matplotlib is slow to load

    with output.saving(), for_files_only():
        covsched.save_figure(draw(*drawn), path)


def verify(fail_on_violation: bool = False, details: bool = False, **options: Any) -> Output:
    """Measure the claims against exact optima, and save any counterexamples."""
    result = covsched.verify(**options)
    failed = not result.sound or (fail_on_violation and not result.passed)
    output = Output.of(result, failed, options.get("out"))
    with output.saving():  # here, so that a failed write sets the exit code
        result.save_witnesses(options.get("witness_dir") or Path(options.get("out", ""), "witnesses"))
    output.document = result.to_json()  # which now lists those files
    if details:
        output.lines[0] = result.details()
    output.lines += [f"Saved {label}: {path}" for label, path in result.files.items()]
    return output


def simulate(**options: Any) -> Output:
    """Compare schemes by their spectral efficiency. A failed drop makes the exit code 1."""
    # Not the public function, since the report is written below, where a failure sets the exit code.
    from covsched.harness.simulate import run

    result = run.simulate(**options)
    return Output.of(result, bool(result.failed_drops), options.get("out"))


def report(folder: str) -> Output:
    """Write the report of a stored study again."""
    page = covsched.write_report(folder)
    return Output(stamp("report") | {"path": str(page)}, f"Report: {page}")


def worst_case(fail_on_violation: bool = False, plot: str | None = None, **options: Any) -> Output:
    """Search for a method's worst instance. Refuting one of our own claims always makes the exit code 1."""
    if "start" in options:
        options["start"] = _read_instance(options["start"], options)
    result = covsched.worst_case(**options)
    failed = result.failure or (result.refuted and (fail_on_violation or result.source == "covsched"))
    output = Output.of(result, bool(failed))
    if plot:
        _save_plot(output, plot, covsched.plot_worst_cases, result)
    return output


def _read_instance(file: str, options: dict[str, Any]) -> Any:
    """Read the problem in a file, which may also be a witness or the record of a failure."""
    if file.lower().endswith(".json"):
        with opened(file) as document:
            if isinstance(document, dict) and isinstance(document.get("problem"), dict):
                found = problem_from_json(document["problem"])
                found.source_file = source_file(file)
                return found
    given: dict[str, Any] = {key: options.get(key) for key in ("n_groups", "group_size", "disjoint")}
    return covsched.read_problem(file, problem="cut" if options.get("problem") == "cut" else None, **given)


def check(files: list[str], **options: Any) -> Output:
    """Check each certificate or witness. Among several, one that is unreadable does not stop the rest."""
    files = expanded(files)
    output = Output(stamp("check"))
    verdicts = []
    for file in files:
        try:
            found = covsched.check(file, **options)
        except InputError as error:
            if len(files) == 1:
                raise
            output.errors.append(message_of(error))
            verdicts.append({"file": file, "valid": False, "error": message_of(error)})
            continue
        verdicts.append({"file": file} | vars(found))
        lines = [f"Not valid: {fault}" for fault in found.faults] or [f"Valid: {found.summary}."]
        output.lines += [(f"{file}: " if len(files) > 1 else "") + line for line in lines]

    valid = all(each["valid"] for each in verdicts)
    output.document |= (verdicts[0] if len(files) == 1 else {"valid": valid}) | {"files": verdicts}
    output.exit_code = BAD_INPUT if output.errors else not valid
    return output


def solve(
    file: str,
    method: str,
    progress: bool,
    words: Sequence[str],
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
    out: Sequence[str] = (),
    plot: str | None = None,
    certificate: str | None = None,
    **options: Any,
) -> Output:
    """Solve the instance in a file, or each of several, and write the files that were asked for.

    After Ctrl-C that is done for the best solution so far, but without a certificate.
    """
    folders = [path for path in out if not Path(path).suffix]
    out = [path for path in out if path not in folders]
    _require_files(out, (".csv", ".json", ".mat"))  # before the reading, which may be long
    chosen = find_method(method)
    time_limit = shortest(time_limit=time_limit)
    if threads is not None:
        checked_integer("threads", threads)
    for_study = _taken(options, ("jobs", "cluster", "allow_unrepeatable"))
    for_method = _taken(options, ("fill", "start", "gap"))
    problems = [each.problem for each in read_instances(file, **options)]
    problem = problems[0]
    files = FILE_KINDS[problem.kind]
    for path in out if len(problems) > 1 else out + folders:
        require_suffix(path, files.solution_suffixes)
    if len(problems) > 1:
        from covsched.cli import many_instances  # only now, since the engine is slow to load
        from covsched.harness.engine.runner import Placement
        from covsched.harness.user_instances.source import FromACommand

        if plot or certificate or for_method:
            raise InputError(
                "--plot, --certificate, --fill, --start and --gap are for one instance; choose it with --drop"
            )
        if len(folders) > 1:
            raise InputError(f"a study has one folder, but --out names {' and '.join(folders)}")
        placement = Placement(out=next(iter(folders), None), progress=progress, **for_study)
        with using_threads(threads):
            return many_instances.solve(
                FromACommand(problems, file, words), chosen, time_limit, seed, out, placement
            )

    if plot:
        from covsched.report.problem_plots import plotter_for  # only now, since Matplotlib is slow to load

        draw = plotter_for(problem)
    if certificate:
        require_certifiable(problem)
    if chosen.built_in:
        for_method["progress"] = progress
    if "start" in for_method:
        for_method["start"] = load_start(for_method["start"], problem)
    exit_code = 0
    try:
        solution = covsched.solve(problem, chosen, time_limit, seed, threads=threads, **for_method)
    except Interrupted as interrupt:
        solution, exit_code, certificate = interrupt.result, INTERRUPTED, None
        tell("\ncovsched: interrupted; this is the best solution so far")

    output = Output(
        solution_to_json(problem, solution),
        solution_text(solution, files.member_names(problem)),
        *files.solution_lines(problem, solution),
        exit_code=exit_code,
    )
    if note := files.note(problem):
        output.lines.append(note)
    for path in out:
        with output.saving():
            covsched.write_solution(path, problem, solution)
    if plot:
        _save_plot(output, plot, draw, problem, solution)
    if certificate:
        with output.saving(), using_threads(threads):
            written = certify_solve(certificate, problem, solution, time_limit)
            is_optimal = written["status"] == "optimal"
            claim = (
                "the solution is optimal" if is_optimal else f"the optimum is at most {written['bound']:.10g}"
            )
            output.lines.append(f"Certificate {certificate}: {claim}. `covsched check` verifies it.")
            output.document["certificate"] = {
                "path": certificate,
                "bound": written["bound"],
                "optimal": is_optimal,
            }
    return output


def _taken(options: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """Remove those keys from the options, and return the ones that were given."""
    return {key: options.pop(key) for key in keys if key in options}


def compare(file: str, words: Sequence[str], answer: str | None = None, **options: Any) -> Output:
    """Compare methods with the optimum, on the instances of a file, a folder or a ``module:function``."""
    from covsched.cli import many_instances  # only now, since the engine is slow to load
    from covsched.harness.user_instances.source import FromACommand

    run = _taken(options, list(signature(covsched.compare).parameters)[1:])  # the rest are for reading
    if "over" in run:
        run["over"] = many_instances.parse_grid(run["over"])
    spelled = (word.rpartition("=") for word in run.get("methods", ()))
    run["methods"] = [labelled(method.strip(), label.strip()) for label, _, method in spelled]
    name = without_folders(answer)
    is_function = ":" in file[2:] and not os.path.exists(file)  # noqa: PTH110 (never raises)
    is_folder = os.path.isdir(file)  # noqa: PTH112
    problems: Any
    if answer and (is_function or is_folder):
        raise InputError("--answer is for one file")
    if is_function:
        if given := [key for key, value in options.items() if value is not False]:
            raise InputError(option(given[0]) + " is for a file; give a function its keywords with --over")
        problems = import_function(file, "function")
    elif is_folder:
        table = run.get("best_known")
        problems = {
            each: covsched.read_problem(path, **options) for each, path in instance_files(file, table).items()
        }
        if table:
            reading = ReadOptions(encoding=options.get("encoding"), decimal=options.get("decimal"))
            run["best_known"] = read_best_known(table, problems, reading)
    else:
        problems, answers = zip(*read_instances(file, answer=answer, **options), strict=True)
        if len(problems) == 1:
            _taken(run, ("jobs", "cluster"))  # discarded, since one instance is solved in this process
            result = covsched.compare(problems[0], answers={name: answers[0]} if name else {}, **run)
            return Output.of(result, exit_code_of(result.failures, name))
        if answer:
            run["answers"] = {answer: answers}
    problems = FromACommand(problems, file, words)
    return many_instances.shown(lambda: covsched.compare(problems, **run), run.get("out"), name)[1]


def export(file: str, out: str, **options: Any) -> Output:
    """Write a file's problem as a MILP, or as our JSON."""
    suffix = require_suffix(out, (".lp", ".mps", ".json"))
    for_model = _taken(options, ("objective_scale", "clique_rows"))
    problem = covsched.read_problem(file, **options)
    scale = 1.0
    if suffix == ".json":
        covsched.write_problem(out, problem)
    else:
        scale = covsched.export_model(out, problem, **for_model)
    note = f" Its objective is scaled: divide the solver's optimum by {scale:g}." if scale != 1 else ""
    note += " MPS can only minimise." if scale < 0 else ""
    return Output(stamp("export") | {"path": out, "objective_scale": scale}, f"Wrote {out}.{note}")


def schedule(
    file: str,
    seed: int = 0,
    axes: str | None = None,
    variable: str | None = None,
    drop: int | None = None,
    serving: str | None = None,
    out: Sequence[str] = (),
    **options: Any,
) -> Output:
    """Schedule a network from its channels, and measure the plan's SE if the channels allow that."""
    _require_files(out, (".csv", ".json"))  # before the work, which may be long
    channels, names = read_one_drop(file, variable, axes, drop)
    plan = covsched.schedule_from_channels(
        channels, axes=names, serving=parse_serving(serving), seed=seed, **options
    )
    why_no_se = plan.why_no_se()
    uplink = None if why_no_se else plan.evaluate(seed=seed)
    no_se = [why_no_se] if why_no_se else []
    output = Output(plan_to_json(plan, uplink), text_of([*plan_blocks(plan, uplink), *no_se]))
    for path in out:
        with output.saving():
            if path.lower().endswith(".json"):
                write_document(path, output.document)
            else:
                write_text(path, plan_to_csv(plan, uplink))
    return output
