"""One drop of `verify`: every instance solved exactly and by each method under test."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from covsched.errors import InputError
from covsched.harness.certificates import check, make_certificate
from covsched.harness.claims import SUBJECTS, falls_short, kind_of, options_for
from covsched.harness.judging import Judgement, judge, reason_of
from covsched.harness.scenarios.requests import method_seed, request_for
from covsched.harness.scenarios.scenario import Scenario
from covsched.harness.scenarios.setting import Setting
from covsched.harness.verify.records import (
    ClaimDesign,
    Incident,
    MethodRow,
    VerifiedDrop,
    VerifyDesign,
    WitnessRow,
)
from covsched.harness.witness import MethodAnswer, Witness, make_witness
from covsched.io.saved import problem_to_json
from covsched.problems import CutProblem, Problem, Solution
from covsched.radio.network import ChannelDrop, Network
from covsched.scheduling.cell_free import cell_free_problem
from covsched.scheduling.group_then_cut import cell_problems, group_cells, pilot_problem
from covsched.settings.cell_free import OBJECTIVES
from covsched.settings.link import Link
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Method
from covsched.solvers.registry import find_method


@dataclass(frozen=True)
class VerifyTask:
    scenario: Scenario
    design: VerifyDesign
    by_name: dict[str, Method]

    @property
    def plug_ins(self) -> list[Callable[..., Any]]:
        return [function for method in self.by_name.values() for function in method.plug_ins]

    def check(self, drop: ChannelDrop, setting: Setting) -> None:
        kinds = {kind_of(claim.problem) for claim in self.design.claims}
        if "pilots" in kinds:
            cell_free_problem(_network(drop, setting), setting.n_groups, **setting.pilot_options)

    def run(self, drops: Iterator[tuple[ChannelDrop, list[tuple[int, Setting]]]]) -> VerifiedDrop:
        record = VerifiedDrop([], [], [], [])
        uses_signatures = any(kind_of(claim.problem) != "pilots" for claim in self.design.claims)
        for drop, settings in drops:
            if uses_signatures:
                heard = drop.signatures.has_channel
                record.heard += int(heard.sum())
                record.unsigned += int((heard & ~drop.signatures.has_signature).sum())
            for number, _ in settings:
                measurement = _Measurement(self, record, drop, number)
                for name in ("agnostic", "aware", "cut", *OBJECTIVES):
                    if claims := [
                        claim for claim in self.design.claims if name in SUBJECTS[claim.problem].instances
                    ]:
                        measurement.run(name, claims)
        return record


def _network(drop: ChannelDrop, setting: Setting) -> Network:
    link = Link(snr_db=setting.snr_db, coherence=setting.coherence, estimator="beam-mmse")
    return Network(drop.signatures, drop.cell_sizes, link)


class _Measurement:
    """Adds to a record what the instances of one setting show."""

    def __init__(self, task: VerifyTask, record: VerifiedDrop, drop: ChannelDrop, number: int) -> None:
        self._task = task
        self._record = record
        self._number = number
        self._setting = task.scenario.settings[number]
        self._seed = method_seed(drop)
        self._network = _network(drop, self._setting)
        self._request = request_for(task.scenario, self._setting, drop)
        self._origin = f"seed {drop.streams.seed}, drop {drop.streams.index}, setting {number}"

    def run(self, name: str, claims: list[ClaimDesign]) -> None:
        instances = self._instances(name)
        references = [find_method(each) for each in ("exact", self._task.design.cross_check) if each]
        tested = list(dict.fromkeys(claim.method for claim in claims))
        methods = [*references, *(self._task.by_name[each] for each in tested)]
        place = {method: number for number, method in enumerate(tested, len(references))}

        judged = [judge(problem, methods, self._request.solve) for problem in instances]
        for problem, judgement in zip(instances, judged, strict=True):
            self._check_optimum(problem, judgement, len(references))
            self._note_failures(problem, judgement, place)

        totals = [problem.total_weight for problem in instances if isinstance(problem, CutProblem)]
        for method in tested:
            scores = [judgement.score(place[method]) for judgement in judged]
            self._record.results.append(MethodRow.of(self._number, name, method, scores, totals))
        for claim in claims:
            witnesses = self._witnesses(claim, zip(instances, judged, strict=True), place[claim.method])
            if worst := min(witnesses, key=lambda witness: witness.ratio, default=None):
                self._record.witnesses.append(WitnessRow(self._number, worst))

    def _instances(self, name: str) -> list[Problem]:
        if name in OBJECTIVES:
            return [
                cell_free_problem(
                    self._network, self._setting.n_groups, objective=name, **self._setting.pilot_options
                )
            ]
        if name != "cut":
            return list(cell_problems(self._network.signatures, self._request, name == "aware"))
        # As in the paper, pilots go to the groups of its power-aware algorithm.
        plan = group_cells(self._network, self._request, find_method("gmc"), aware=True)
        return [pilot_problem(self._network, plan, self._setting.weighting)]

    def _note_failures(self, problem: Problem, judgement: Judgement, place: dict[str, int]) -> None:
        """The first of each method."""
        for method, number in place.items():
            outcome = judgement.outcomes[number]
            is_first = all(failure.method != method for failure in self._record.failures)
            if is_first and not isinstance(outcome, Solution):
                self._record.failures.append(self._incident(method, reason_of(outcome), problem))

    def _check_optimum(self, problem: Problem, judgement: Judgement, n_references: int) -> None:
        """If ``exact`` or the cross-check has failed, so does the drop."""
        _, *cross_checks = (judgement.solution(number) for number in range(n_references))
        self._record.unchecked += any(each.status != "optimal" for each in cross_checks)
        best = judgement.best
        assert best is not None
        for beaten in judgement.beaten:
            reason = f"{best.method} reaches {best.value!r}, above its bound of {beaten.bound!r}"
            self._record.disagreements.append(self._incident(beaten.method, reason, problem))
        if self._task.design.certify:
            self._certify(problem, best)

    def _certify(self, problem: Problem, best: Solution) -> None:
        try:
            result = check(make_certificate(problem, best, self._task.scenario.time_limit))
            outcome = "optimal" if result.optimal else "bound"
            faults = result.faults
        except InputError as error:
            outcome = ""
            faults = (str(error),)
        if faults:
            self._record.disagreements.append(self._incident("checker", "; ".join(faults), problem))
        else:
            self._record.certificates[outcome] = self._record.certificates.get(outcome, 0) + 1

    def _incident(self, method: str, reason: str, problem: Problem) -> Incident:
        return Incident(method, reason, self._number, self._origin, self._seed, problem_to_json(problem))

    def _witnesses(
        self, claim: ClaimDesign, trials: Iterator[tuple[Problem, Judgement]], place: int
    ) -> Iterator[Witness]:
        factor = claim.factors[self._number]
        method = self._task.by_name[claim.method]
        if factor is None or factor > 1 or not SOLVER_KINDS[kind_of(claim.problem)].takes_factor:
            return
        for problem, judgement in trials:
            found = judgement.outcomes[place]
            best = judgement.best
            if best and isinstance(found, Solution) and falls_short(judgement.score(place).ratios[1], factor):
                options = options_for(method, problem.kind, self._setting.fill)
                answer = MethodAnswer(found.method, self._seed, options, found.groups, found.value)
                yield make_witness(claim.id, factor, problem, answer, best, f"verify: {self._origin}")
