"""Testing claims on one instance, which is solved exactly and by every method under test."""

from dataclasses import dataclass
from functools import partial
from statistics import fmean

import numpy as np

from covsched.display.documents import finite_or_none
from covsched.errors import InputError, MethodError, TooLargeError
from covsched.harness.certificates import check, make_certificate
from covsched.harness.claims import falls_short, options_for
from covsched.harness.expectation import SEEDS_FOR_SEARCHING, shown_to_fall_short
from covsched.harness.instances import MethodValue
from covsched.harness.judging import Judgement, judge, reason_of
from covsched.harness.limits import Limits
from covsched.harness.ratios import Score
from covsched.harness.verify.records import (
    ClaimDesign,
    Incident,
    VerifiedDrop,
    VerifiedInstance,
    VerifyDesign,
    WitnessRow,
)
from covsched.harness.witness import MethodSolution, make_witness
from covsched.io.saved import json_if_savable
from covsched.problems import CutProblem, Problem, Solution
from covsched.solvers.deadline import NO_DEADLINE
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Method
from covsched.solvers.registry import find_method

#: The sample size that estimates an instance's mean. Only a low estimate leads to a test on fresh draws.
DRAWS_FOR_A_MEAN = 32


@dataclass
class Measurement:
    """The test of some claims on one ``problem``, which adds its results to a drop's ``record``.

    ``by_name`` has the methods under test, and ``origin`` says in words where the instance is from.
    """

    design: VerifyDesign
    by_name: dict[str, Method]
    record: VerifiedDrop
    problem: Problem
    limits: Limits
    seed: int
    origin: str
    fill: bool = True

    def run(
        self, claims: list[tuple[ClaimDesign, float | None]], setting: tuple[int, ...], name: str, number: int
    ) -> None:
        """Solve the instance, test each (claim, factor) pair, and append the results to the record.

        ``setting``, ``name`` and ``number`` identify the instance, as in `VerifiedInstance`.
        """
        references = [find_method(each) for each in ("exact", self.design.cross_check) if each]
        tested = list(dict.fromkeys(claim.method for claim, _ in claims))
        methods = references + [self.by_name[name] for name in tested]
        judgement = judge(methods, partial(self._solve, seed=self.seed))
        self._check_optimum(judgement, len(references))

        values = {}
        failures = {}
        refuted = []
        # The means come first, since their draws can find a better solution.
        for claim, factor in sorted(claims, key=lambda pair: not self.design.is_mean(pair[0])):
            row = self.design.row_name(claim)
            try:
                found = judgement.solution(len(references) + tested.index(claim.method))
                values[row], is_refuted = self._test(claim, factor, found)
                if is_refuted:
                    refuted.append(row)
            except (MethodError, TooLargeError) as error:
                failures[row] = reason_of(error)
        self.record.results.append(
            VerifiedInstance(
                [MethodValue(*each) for each in values.items()],
                failures,
                self._best.value,
                finite_or_none(judgement.bound),
                setting,
                name,
                number,
                self.problem.total_weight if isinstance(self.problem, CutProblem) else None,
                tuple(refuted),
            )
        )

    def _solve(self, method: Method, seed: int) -> Solution:
        """Run a method, and keep its first failure with the instance."""
        options = options_for(method, self.problem.kind, self.fill)
        try:
            return self.limits.run(self.problem, method, seed, **options)
        except (MethodError, TooLargeError) as error:
            if all(failure.method != method.name for failure in self.record.failures):
                self.record.failures.append(self._incident(method.name, reason_of(error), seed))
            raise

    def _test(self, claim: ClaimDesign, factor: float | None, found: Solution) -> tuple[float, bool]:
        """Return the claim's value and whether that refutes it. Record the witness if it is the worst yet."""
        method = self.by_name[claim.method]
        kind = self.problem.kind
        is_mean = self.design.is_mean(claim)
        value = self._mean(method) if is_mean else found.value
        if factor is None or factor > 1 or not SOLVER_KINDS[kind].takes_factor:
            return value, False
        if not falls_short(Score(value, self._best.value, None).ratios[1], factor):
            return value, False

        draws = None
        if is_mean:
            draws = shown_to_fall_short(
                self.problem, partial(self._solve, method), self._best, factor, self.seed, NO_DEADLINE
            )
            if not draws:
                return value, False
            value = draws.mean
        options = options_for(method, kind, self.fill)
        answer = MethodSolution(found.method, self.seed, options, found.groups, found.value)
        witness = make_witness(
            claim.id, factor, self.problem, answer, self._best, f"verify: {self.origin}", draws
        )
        row = WitnessRow(witness, not draws and method.takes_seed(kind))
        if all(row.share < other.share for other in self.record.witnesses if other.witness.claim == claim.id):
            self.record.witnesses.append(row)
        return value, True

    def _mean(self, method: Method) -> float:
        """Estimate the method's mean value. A draw may become the best solution."""
        seeds = np.random.default_rng(self.seed).integers(SEEDS_FOR_SEARCHING, size=DRAWS_FOR_A_MEAN)
        drawn = [self._solve(method, seed) for seed in seeds.tolist()]
        self._best: Solution = max(self._best, *drawn, key=lambda solution: solution.value)
        return fmean(solution.value for solution in drawn)

    def _check_optimum(self, judgement: Judgement, n_references: int) -> None:
        """Take the best solution, record any disagreement with a bound, and certify it if asked to.

        The first ``n_references`` methods are ``exact`` and any cross-check. If one has failed, so does the
        drop.
        """
        exact, *cross_checks = map(judgement.solution, range(n_references))
        self._best = best = judgement.best or exact
        record = self.record
        record.unchecked += any(not each.proven for each in cross_checks)
        for beaten in judgement.beaten:
            reason = f"{best.method} reaches {best.value!r}, above its bound of {beaten.bound!r}"
            record.disagreements.append(self._incident(beaten.method, reason, self.seed))
        if not self.design.certify:
            return
        try:
            result = check(make_certificate(self.problem, best, self.limits.proofs))
            fault = "; ".join(result.faults)
        except InputError as error:
            fault = str(error)
        if fault:
            record.disagreements.append(self._incident("checker", fault, self.seed))
        else:
            outcome = "optimal" if result.optimal else "bound"
            record.certificates[outcome] = record.certificates.get(outcome, 0) + 1

    def _incident(self, method: str, reason: str, seed: int) -> Incident:
        """Return the record of a failure or a disagreement on this instance."""
        return Incident(method, reason, self.origin, seed, json_if_savable(self.problem))
