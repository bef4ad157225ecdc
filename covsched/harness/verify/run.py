"""`verify`: measure claims against exact optima inside the channel simulation."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from covsched.errors import InputError, unknown_name
from covsched.harness.claims import (
    BUILT_IN_CLAIMS,
    Claim,
    cell_free_claims,
    claims_of,
    find_claim,
    kind_of,
    known_claims,
)
from covsched.harness.engine.description import Study
from covsched.harness.engine.fingerprints import fingerprint
from covsched.harness.engine.records import from_json
from covsched.harness.engine.store import STUDY, read_study
from covsched.harness.engine.study import run_study
from covsched.harness.scenarios.scenario import Scenario, ScenarioLike, load_scenario
from covsched.harness.verify.records import ClaimDesign, VerifyDesign
from covsched.harness.verify.result import Verification
from covsched.harness.verify.tally import VerifyTally
from covsched.harness.verify.task import VerifyTask
from covsched.messages import option, spelled
from covsched.radio.signatures import warn_if_many_lack_signatures
from covsched.settings.checks import true_or_false
from covsched.settings.keywords import ScenarioKeywords
from covsched.settings.link import Link
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Factor, Method
from covsched.solvers.registry import MethodLike, as_list, find_method
from covsched.system.files import PathLike, warning_if_unwritten

CROSS_CHECKS = ("cp-sat", "cbc")


def verify(
    scenario: ScenarioLike = "paper",
    *,
    claims: Sequence[str | Claim] | None = None,
    methods: Sequence[MethodLike] | None = None,
    factor: Factor | None = None,
    problem: str | None = None,
    cross_check: bool | str = False,
    jobs: int = 1,
    cluster: str | None = None,
    out: PathLike | None = None,
    witness_dir: PathLike | None = None,
    progress: bool = False,
    certify: bool = False,
    **overrides: Unpack[ScenarioKeywords],
) -> Verification:
    """Solve every drop's problems by heuristic and exactly, and judge each claim on the ratios.

    Args:
        scenario: a built-in name, a TOML file or a mapping; see `load_scenario`.
        claims: ids or `Claim` objects to test; by default all of `known_claims` or, in a cell-free
            network, each method for the sum and for the worst user. With ``methods``, other plug-ins are
            left out.
        methods: more methods to measure.
        factor, problem: the share of the optimum that you claim for them, and the problem that they solve.
        cross_check: also solve each instance with ``cp-sat`` (True) or ``cbc``, and report disagreements.
        jobs: local worker processes; -1 for every core.
        cluster: the address of a Dask scheduler to use instead.
        out: a folder that stores each drop as it finishes. The same call again resumes.
        witness_dir: where to save witnesses; by default inside ``out``, or nowhere.
        progress: show a progress bar on stderr.
        certify: write a proof of every bound, and have the independent checker check it.
        overrides: scenario keys such as ``drops``, ``seed`` and ``n_groups``.

    Returns:
        A verdict for each claim and setting, with the witnesses of those that were violated.
    """
    loaded = load_scenario(scenario, **overrides)
    if loaded.is_cell_free:  # its receivers are for simulate, and would only repeat each instance here
        settings = (replace(setting, receiver=Link.receiver) for setting in loaded.settings)
        loaded = replace(loaded, settings=tuple(dict.fromkeys(settings)))
    checker = "cp-sat" if cross_check is True else cross_check or None
    if checker not in (None, *CROSS_CHECKS):
        raise unknown_name("cross_check", checker, CROSS_CHECKS)
    extra = as_list(methods)
    if not extra and (factor is not None or problem is not None):
        raise InputError(
            option("factor")
            + " and "
            + option("problem")
            + " describe a method of yours; name it with "
            + spelled("methods", "--method")
        )
    solved = problem or ("pilots" if loaded.is_cell_free else None)
    asked = [claim for method in extra for claim in claims_of(method, solved, factor)]
    if claims is None:
        listed = cell_free_claims() if loaded.is_cell_free else _default_claims(out, bool(extra))
    else:
        listed = [find_claim(claim) for claim in as_list(claims)]
    chosen = list({claim.id: claim for claim in [*listed, *asked]}.values())
    if not chosen:
        raise InputError("there is no claim to verify")
    if (checker or certify) and not all(
        SOLVER_KINDS[kind_of(claim.problem)].takes_factor for claim in chosen
    ):
        raise InputError(
            "cross_check and certify are for coverage and the cut, not a cell-free network's pilots"
        )

    by_name = _methods_by_name([*asked, *chosen])
    design = VerifyDesign(
        [_described(claim, loaded, by_name) for claim in chosen],
        checker,
        true_or_false("certify", certify) or None,
    )
    flags = [f"--claim={claim.id}" for claim in listed] if claims is not None else []
    flags += [f"--method={m if isinstance(m, str) else find_method(m).name}" for m in extra]
    given = {"factor": None if callable(factor) else factor, "problem": problem, "cross-check": checker}
    flags += [f"--{name}={value}" for name, value in given.items() if value is not None]
    flags += ["--certify"] if certify else []
    study = Study.new("verify", loaded, design, flags)

    tally = VerifyTally(design)
    task = VerifyTask(loaded, design, by_name)
    result = tally.result(run_study(study, task, tally, jobs, cluster, out, progress))
    warn_if_many_lack_signatures(result.users_unsigned, result.users_heard)
    if (folder := witness_dir or (out and Path(out) / "witnesses")) is not None:
        with warning_if_unwritten():
            result.save_witnesses(folder)
    return result


def _described(claim: Claim, scenario: Scenario, by_name: dict[str, Method]) -> ClaimDesign:
    name = find_method(claim.method).name
    factors = [claim.factor_at(setting.n_groups, setting.group_size) for setting in scenario.settings]
    return ClaimDesign(
        claim.id, name, claim.problem, claim.source, factors, fingerprint(by_name[name].plug_ins)
    )


def _default_claims(out: PathLike | None, has_methods: bool) -> list[Claim]:
    """Ours and, unless the user names methods, those of the plug-ins.

    A stored study that began with the default goes on with the claims of that day.
    """
    usual = list(BUILT_IN_CLAIMS) if has_methods else known_claims()
    if out is None or not (Path(out) / STUDY).exists():
        return usual
    study = read_study(out)
    if study.kind != "verify" or any(flag.startswith("--claim=") for flag in study.flags):
        return usual
    stored = [claim.id for claim in from_json(study.design, VerifyDesign).claims]
    if newer := [claim.id for claim in usual if claim.id not in stored]:
        warnings.warn(
            f"{out}: this study began without the claims {', '.join(newer)}, and goes on without them; "
            "use another folder to measure them",
            stacklevel=3,
        )
    known = {claim.id: claim for claim in known_claims()}
    return [known[claim_id] for claim_id in stored if claim_id in known]


def _methods_by_name(claims: list[Claim]) -> dict[str, Method]:
    by_name: dict[str, Method] = {}
    for claim in claims:
        method = find_method(claim.method)
        method.function_for(kind_of(claim.problem))
        if by_name.setdefault(method.name, method).functions != method.functions:
            raise InputError(f"two different methods are called {method.name!r}; rename one")
    return by_name
