"""One drop of `verify`: every instance solved exactly and by each method under test."""

from collections.abc import Iterator
from dataclasses import dataclass

from covsched.errors import MethodError
from covsched.harness.claims import PROBLEMS, falls_short, options_for
from covsched.harness.instances import cell_problems, drops_by_setting, method_seed, solve_in
from covsched.harness.scenario import Scenario
from covsched.harness.setting import Setting
from covsched.harness.witness import make_witness
from covsched.io.documents import Document, problem_to_json
from covsched.problems import OPTIMALITY_GAP, Problem, Solution
from covsched.radio.drop import Drop
from covsched.radio.interference import interference_graph
from covsched.radio.schedule import Schedule
from covsched.solvers.method import Method
from covsched.solvers.registry import find_method
from covsched.solvers.solve import solve


@dataclass(frozen=True)
class VerifyTask:
    """``claims`` are as in the study's design: each names its method and has a factor for each setting."""

    scenario: Scenario
    claims: list[Document]
    by_name: dict[str, Method]
    cross_check: str | None

    @property
    def methods(self) -> list[Method]:
        return list(self.by_name.values())

    def run(self, index: int) -> Document:
        record: Document = {"results": [], "witnesses": [], "failures": [], "disagreements": []}
        for number, setting, drop in drops_by_setting(self.scenario, index):
            for name in ("agnostic", "aware", "cut"):
                if claims := [claim for claim in self.claims if name in PROBLEMS[claim["problem"]]]:
                    _Measurement(self, record, drop, number, name, claims).run(
                        _instances(drop, setting, name)
                    )
        return record


def _instances(drop: Drop, setting: Setting, name: str) -> list[Problem]:
    if name != "cut":
        return list(cell_problems(drop, setting, name))
    # As in the paper, pilots go to the groups of its power-aware algorithm.
    schedule = Schedule(solve(problem, "gmc").groups for problem in cell_problems(drop, setting, "aware"))
    return [interference_graph(drop.signatures, schedule, setting.weighting)]


class _Measurement:
    """Adds to a record what one setting's instances of one problem show."""

    def __init__(
        self, task: VerifyTask, record: Document, drop: Drop, number: int, name: str, claims: list[Document]
    ) -> None:
        self._task, self._record, self._claims = task, record, claims
        self._setting, self._seed = task.scenario.settings[number], method_seed(drop)
        self._place = {"setting": number, "problem": name}
        self._number, self._origin = number, f"seed {drop.seed}, drop {drop.index}, setting {number}"

    def run(self, instances: list[Problem]) -> None:
        names = list(dict.fromkeys(claim["method"] for claim in self._claims))
        answers = [{name: self._attempt(name, problem) for name in names} for problem in instances]
        optima = [self._optimum(problem, found) for problem, found in zip(instances, answers, strict=True)]
        known = {"best": [best.value for best, _ in optima], "bound": [bound for _, bound in optima]}
        for name in names:
            values = [solution and solution.value for solution in (found[name] for found in answers)]
            self._record["results"].append(self._place | {"method": name, "value": values} | known)
        for claim in self._claims:
            trials = zip(instances, (found[claim["method"]] for found in answers), optima, strict=True)
            if worst := min(self._witnesses(claim, trials), key=lambda w: w["ratio"], default=None):
                self._record["witnesses"].append({"setting": self._number, "witness": worst})

    def _solve(self, problem: Problem, method: Method) -> Solution:
        return solve_in(self._task.scenario, self._setting, problem, method, self._seed)

    def _attempt(self, name: str, problem: Problem) -> Solution | None:
        try:
            return self._solve(problem, self._task.by_name[name])
        except MethodError as error:
            if all(failure["method"] != name for failure in self._record["failures"]):
                self._note("failures", problem, method=name, reason=error.reason)
            return None

    def _optimum(self, problem: Problem, answers: dict[str, Solution | None]) -> tuple[Solution, float]:
        """The best answer of all, and a bound. Any value above an exact method's bound is reported."""
        references = [
            self._solve(problem, find_method(name)) for name in ("exact", self._task.cross_check) if name
        ]
        best = max([*references, *filter(None, answers.values())], key=lambda solution: solution.value)
        for reference in references:
            if best.value > reference.bound * (1 + OPTIMALITY_GAP):
                reason = f"{best.method} reaches {best.value!r}, above its bound of {reference.bound!r}"
                self._note("disagreements", problem, method=reference.method, reason=reason)
        if len(references) > 1 and references[1].status != "optimal":
            self._record["unchecked"] = self._record.get("unchecked", 0) + 1
        return best, max(references[0].bound, best.value)

    def _note(self, key: str, problem: Problem, **what: str) -> None:
        where = {"setting": self._number, "origin": self._origin, "seed": self._seed}
        self._record[key].append(what | where | {"problem": problem_to_json(problem)})

    def _witnesses(
        self, claim: Document, trials: Iterator[tuple[Problem, Solution | None, tuple[Solution, float]]]
    ) -> Iterator[Document]:
        factor, method = claim["factors"][self._number], self._task.by_name[claim["method"]]
        for problem, answer, (best, _) in trials if factor is not None and factor <= 1 else ():
            if answer and best.value and falls_short(answer.value / best.value, factor):
                call = {"seed": self._seed, "options": options_for(method, problem.kind, self._setting.fill)}
                yield make_witness(
                    claim["id"], factor, problem, answer, best, call, f"verify: {self._origin}"
                )
