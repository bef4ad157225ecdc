"""`simulate`: what schedules do to estimation error and spectral efficiency."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from covsched.errors import InputError
from covsched.harness.claims import EXACT_METHODS, is_exact
from covsched.harness.engine.description import new_study
from covsched.harness.engine.runner import Placement
from covsched.harness.scenarios.running import run_scenario
from covsched.harness.scenarios.scenario import ScenarioLike, load_scenario
from covsched.harness.simulate.result import Simulation
from covsched.harness.simulate.tally import SimulateTally
from covsched.harness.simulate.task import SimulateTask
from covsched.messages import message_of
from covsched.radio.signatures import warn_if_many_lack_signatures
from covsched.scheduling.schemes import DEFAULT_SCHEMES, Scheme, SchemeLike, parse_scheme, schemes_of_method
from covsched.settings.checks import true_or_false
from covsched.settings.keywords import ScenarioKeywords
from covsched.settings.link import require_room_for_data
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.registry import MethodLike, as_list
from covsched.system.files import PathLike
from covsched.system.sharing import without_folders

_CELL_FREE_SCHEMES = (
    *(f"pilots/{name}" for name in ("least-contamination", "random", "greedy", "max-cut", "auto", "exact")),
    "aware",
    "joint",
)


def simulate(
    scenario: ScenarioLike = "paper",
    *,
    schemes: SchemeLike | Sequence[SchemeLike] | None = None,
    methods: MethodLike | Sequence[MethodLike] | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
    ceiling: bool = False,
    total_time_limit: float | None = None,
    allow_unrepeatable: bool = False,
    **overrides: Unpack[ScenarioKeywords],
) -> Simulation:
    """Run schemes on the same drops and fading, and compare them with paired confidence intervals.

    If a scheme chooses powers, the result also has ``best-simple``, the strongest simple baseline with
    power control.

    Args:
        scenario: a built-in name, a TOML file or a mapping; see `load_scenario`.
        schemes: each a name, ``SCHEDULER[/METHOD][+CUT_METHOD[/WEIGHTING]][@ESTIMATOR/RECEIVER]``, or a
            function ``f(network, n_groups, group_size)``. By default the paper's three or, in a cell-free
            network, the methods for its pilots beside ``aware`` and ``joint``.
        methods: methods to add, each as ``agnostic/METHOD`` and ``aware/METHOD``, or as ``pilots/METHOD``.
        jobs, cluster, out, progress, total_time_limit, allow_unrepeatable: as for `verify`. ``out`` also gets
            a report.
        ceiling: also run each plan with no contamination, and give the share of that SE which it reaches.
        overrides: scenario keys such as ``drops``, ``solve_time_limit``, ``receiver`` and ``channels``.

    Returns:
        Each scheme's figures in each setting, and the paired differences.

    Raises:
        InputError: a scheme or a key is invalid, the pilots leave no room for data, the channels do not suit
            the link, or ``out`` holds a different study.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=2, group_size=2, drops=2)
        >>> [row.scheme for row in result.results]
        ['conventional', 'agnostic', 'aware']
    """
    loaded = load_scenario(scenario, **overrides)
    defaults = _CELL_FREE_SCHEMES if loaded.is_cell_free else DEFAULT_SCHEMES
    asked = [_for_one_cell(name) if loaded.is_cell_free else name for name in as_list(schemes)]
    added = (
        scheme for method in as_list(methods) for scheme in schemes_of_method(method, loaded.is_cell_free)
    )
    parsed = _distinct([*map(parse_scheme, asked or defaults), *added])
    for setting in loaded.settings:
        if not setting.disjoint:
            raise InputError("the link level needs disjoint groups, because a user sends one pilot")
        for scheme in parsed:
            try:
                setting.link_for(scheme)
                require_room_for_data(
                    scheme.pilot_length(setting.n_groups, setting.group_size), setting.coherence
                )
            except InputError as error:
                raise InputError(f"scheme {scheme.name!r}: " + message_of(error)) from None

    design = {
        "schemes": [{"name": each.name} for each in parsed],
        "ceiling": true_or_false("ceiling", ceiling),
    }
    names = tuple(scheme.command_line_name() for scheme in parsed)
    flags = [f"--scheme={name}" for name in names if names != defaults] + ["--ceiling"] * bool(ceiling)
    study = new_study("simulate", loaded, design, flags)
    placement = Placement(jobs, cluster, out, progress, total_time_limit, allow_unrepeatable)
    task = SimulateTask(loaded, parsed, ceiling)
    in_use = [method for scheme in parsed for method in scheme.methods]
    is_limited = loaded.solve_time_limit is not None
    timed = [scheme.name for scheme in parsed if is_limited or any(map(is_exact, scheme.methods))]
    result = run_scenario(study, task, SimulateTally(study), placement, in_use, timed)
    if result.results:
        worst = max(result.results, key=lambda row: row.users_unsigned / max(row.users_heard, 1))
        warn_if_many_lack_signatures(worst.users_unsigned, worst.users_heard)
    return result


def _for_one_cell(scheme: SchemeLike) -> SchemeLike:
    """Expand the bare name of a pilot assignment method to ``pilots/NAME``, for a cell-free network."""
    methods = {*SOLVER_KINDS["pilots"].methods, *EXACT_METHODS} - {"colouring"}  # which is a scheduler too
    is_method = isinstance(scheme, str) and scheme.partition("@")[0] in methods
    return f"pilots/{scheme}" if is_method else scheme


def _distinct(schemes: list[Scheme]) -> list[Scheme]:
    """Remove repeated schemes and the folders in their names. Two different ones may not share a name."""
    by_name: dict[str, Scheme] = {}
    for scheme in schemes:
        name = without_folders(scheme.name)
        first = by_name.setdefault(name, replace(scheme, name=name))
        if [method.functions for method in first.methods] != [method.functions for method in scheme.methods]:
            raise InputError(f"two different schemes are called {name!r}; rename one")
    return list(by_name.values())
