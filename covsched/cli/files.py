"""``solve``, ``compare`` and ``export``."""

from collections.abc import Sequence
from typing import Any

import covsched
from covsched._files import checked_target
from covsched.cli.output import Output
from covsched.errors import InputError
from covsched.io.documents import RATE_NOTE, member_names, solution_to_json, stamp
from covsched.io.writing import require_suffix
from covsched.problems import Problem, RateProblem
from covsched.report.display import text_of
from covsched.report.summaries import comparison_blocks, solution_blocks
from covsched.solvers.registry import find_method


def _read(file: str, group_size: list[int] | None = None, **options: Any) -> Problem:
    size = group_size[0] if group_size and len(group_size) == 1 else group_size
    return covsched.read_problem(file, group_size=size, **options)


def solve(
    file: str,
    method: str,
    seed: int,
    progress: bool,
    time_limit: float | None = None,
    fill: bool | None = None,
    out: Sequence[str] = (),
    plot: str | None = None,
    certificate: str | None = None,
    **options: Any,
) -> Output:
    # Checked before the reading and the solve, which may be long.
    extras = [(plot, (".png", ".pdf", ".svg")), (certificate, (".json",))]
    for path, suffixes in [*((path, (".csv", ".json")) for path in out), *extras]:
        if path is not None:
            checked_target(path, file)
            require_suffix(path, suffixes)
    chosen = find_method(method)
    problem = _read(file, **options)
    if isinstance(problem, RateProblem) and (plot or certificate):
        raise InputError("--plot and --certificate are for coverage and the cut, not a rate problem")
    given: dict[str, Any] = {"progress": progress} if chosen.built_in else {}
    given |= {} if fill is None else {"fill": fill}
    solution = covsched.solve(problem, chosen, time_limit, seed, **given)
    for path in out:
        covsched.write_solution(path, problem, solution)
    if plot is not None:
        if isinstance(problem, covsched.CoverageProblem):
            covsched.save_figure(covsched.plot_coverage(problem, solution), plot)
        elif isinstance(problem, covsched.CutProblem):
            covsched.save_figure(covsched.plot_interference_graph(problem, solution), plot)

    lines = [text_of(solution_blocks(solution, member_names(problem)))]
    document = solution_to_json(problem, solution)
    if certificate is not None:
        checked = covsched.write_certificate(certificate, problem, solution, time_limit=time_limit)
        lines.append(f"Certificate {certificate}, checked: {checked.summary}.")
        document["certificate"] = {"path": certificate, "bound": checked.bound, "optimal": checked.optimal}
    return Output(document, lines + [RATE_NOTE] * isinstance(problem, RateProblem))


def compare(
    seed: int,
    progress: bool,
    methods: list[str] | None = None,
    time_limit: float | None = None,
    **options: Any,
) -> Output:
    result = covsched.compare(_read(**options), methods, time_limit=time_limit, seed=seed, progress=progress)
    return Output(result.to_json(), [text_of(comparison_blocks(result))], int(bool(result.failures)))


def export(out: str, objective_scale: float | None = None, **options: Any) -> Output:
    suffix, problem, scale = require_suffix(out, (".lp", ".mps", ".json")), _read(**options), 1.0
    if suffix == ".json":
        covsched.write_problem(out, problem)
    else:
        scale = covsched.export_model(out, problem, objective_scale=objective_scale)
    note = f" Its objective is scaled: divide the solver's optimum by {scale:g}." * (scale != 1)
    return Output(stamp("export") | {"path": out, "objective_scale": scale}, [f"Wrote {out}.{note}"])
