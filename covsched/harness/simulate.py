"""`simulate`: what schedules do to estimation error and spectral efficiency."""

from collections.abc import Sequence
from typing import Any

from covsched._files import PathLike
from covsched.errors import InputError
from covsched.harness.scenario import ScenarioLike, load_scenario
from covsched.harness.schemes import DEFAULT_SCHEMES, parse_scheme
from covsched.harness.shipping import fingerprint
from covsched.harness.simulate_drop import SimulateTask
from covsched.harness.simulation import SimulateTally, Simulation
from covsched.harness.study import describe, run_study
from covsched.radio.uplink import require_room_for_data
from covsched.solvers.registry import as_list


def simulate(
    scenario: ScenarioLike = "paper",
    *,
    schemes: Sequence[str] | None = None,
    methods: Sequence[str] | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
    **overrides: Any,
) -> Simulation:
    """Run schemes on the same drops and fading, and compare them with paired confidence intervals.

    Args:
        schemes: each ``GROUPING[/METHOD][+CUT_METHOD[/WEIGHTING]]``, where the grouping is
            ``conventional``, ``agnostic``, ``aware`` or ``random``. By default the first three.
        methods: coverage methods to add, each as ``agnostic/METHOD`` and ``aware/METHOD``.
        scenario, jobs, cluster, out, overrides: as for `verify`.
    """
    loaded = load_scenario(scenario, **overrides)
    names = as_list(schemes) or list(DEFAULT_SCHEMES)
    names += [f"{problem}/{method}" for method in as_list(methods) for problem in ("agnostic", "aware")]
    parsed = [parse_scheme(name) for name in dict.fromkeys(names)]
    for setting in loaded.settings:
        if not setting.disjoint:
            raise InputError("the link level needs disjoint groups, because a user sends one pilot")
        for scheme in parsed:
            try:
                require_room_for_data(scheme.pilot_length(setting), setting.coherence)
            except InputError as error:
                raise InputError(f"scheme {scheme.name!r}: {error}") from None

    described = [
        {"name": s.name, "code": [m and fingerprint(m) for m in (s.method, s.cut_method)]} for s in parsed
    ]
    flags = [] if tuple(names) == DEFAULT_SCHEMES else [f"--scheme={scheme.name}" for scheme in parsed]
    study = describe("simulate", loaded, {"schemes": described}, flags)
    tally = SimulateTally(study["design"])
    return tally.result(run_study(study, SimulateTask(loaded, parsed), tally, jobs, cluster, out, progress))
