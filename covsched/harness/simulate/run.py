"""`simulate`: what schedules do to estimation error and spectral efficiency."""

from collections.abc import Sequence
from typing import Unpack

from covsched._files import PathLike
from covsched.errors import InputError
from covsched.harness.engine.description import Study
from covsched.harness.engine.shipping import fingerprint
from covsched.harness.engine.study import run_study
from covsched.harness.scenarios.keys import Overrides
from covsched.harness.scenarios.scenario import ScenarioLike, load_scenario
from covsched.harness.simulate.records import SchemeDesign, SimulateDesign
from covsched.harness.simulate.result import SimulateTally, Simulation
from covsched.harness.simulate.task import SimulateTask
from covsched.radio.link.settings import require_room_for_data
from covsched.scheduling.schemes import DEFAULT_SCHEMES, parse_scheme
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
    **overrides: Unpack[Overrides],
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
                setting.link_for(scheme)
                require_room_for_data(
                    scheme.pilot_length(setting.n_groups, setting.group_size), setting.coherence
                )
            except InputError as error:
                raise InputError(f"scheme {scheme.name!r}: {error}") from None

    design = SimulateDesign(
        [
            SchemeDesign(s.name, [fingerprint(m.plug_ins) if m else None for m in (s.method, s.cut_method)])
            for s in parsed
        ]
    )
    flags = [] if tuple(names) == DEFAULT_SCHEMES else [f"--scheme={scheme.name}" for scheme in parsed]
    study = Study.new("simulate", loaded, design, flags)
    tally = SimulateTally(design)
    return tally.result(run_study(study, SimulateTask(loaded, parsed), tally, jobs, cluster, out, progress))
