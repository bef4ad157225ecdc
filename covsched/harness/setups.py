"""Solving or comparing each set-up of a file, with a mean and an interval for each method."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from covsched.display.progress import counting
from covsched.display.results import Printable
from covsched.display.tables import Block, Table, plus_minus, ratio_text
from covsched.errors import InputError
from covsched.harness.compare import Comparison, compare, methods_to_compare, score_in
from covsched.harness.engine.records import Failure
from covsched.harness.engine.runner import Work, check_placement, running
from covsched.harness.judging import RatioTally
from covsched.harness.simulate.intervals import mean_and_ci95
from covsched.io.documents import Document, stamp
from covsched.io.kinds import FILE_KINDS
from covsched.io.reading import ReadSetup
from covsched.io.saved import solution_to_json
from covsched.messages import joined
from covsched.problems import PilotProblem, Problem, Solution
from covsched.solvers.method import Method
from covsched.solvers.running import checked_time_limit, run_method


class MethodMeans(NamedTuple):
    """Over the set-ups that a method solved. A ``ci95`` is half the width of the mean's 95% interval."""

    method: str
    setups: int
    value_mean: float
    value_ci95: float | None
    ratio_mean: float
    ratio_ci95: float | None
    ratio_least: float
    least_se_mean: float


@dataclass(frozen=True, repr=False)
class SetupResults(Printable):
    """``outcomes`` has a `Comparison` or a `Failure` for each problem."""

    problems: list[Problem]
    outcomes: list[Comparison | Failure]
    is_comparison: bool

    @property
    def solutions(self) -> list[Solution | None]:
        """Of the first method."""
        return [None if isinstance(each, Failure) else each.solutions[0] for each in self.outcomes]

    @property
    def failures(self) -> list[str]:
        found = []
        for drop, outcome in enumerate(self.outcomes):
            if isinstance(outcome, Failure):
                found.append(f"Set-up {drop} failed: " + outcome.error)
            else:
                found += [
                    f"In set-up {drop}, {name} failed: " + why for name, why in outcome.failures.items()
                ]
        return found

    def _solved(self) -> dict[int, Comparison]:
        return {drop: each for drop, each in enumerate(self.outcomes) if isinstance(each, Comparison)}

    @cached_property
    def _means(self) -> list[MethodMeans]:
        ratios = defaultdict[str, RatioTally](RatioTally)
        values = defaultdict[str, list[float]](list)
        least_ses = defaultdict[str, list[float]](list)
        for drop, comparison in self._solved().items():
            problem = self.problems[drop]
            assert isinstance(problem, PilotProblem)  # only a file of gains holds several set-ups
            for solution in comparison.solutions:
                ratios[solution.method].add(score_in(comparison, solution))
                values[solution.method].append(solution.value)
                least_ses[solution.method].append(problem.rates(solution.groups).min())
        return [
            MethodMeans(
                method,
                tally.count,
                *mean_and_ci95(np.array(values[method])),
                *mean_and_ci95(tally.highs),
                ratio_least=float(tally.highs.min()),
                least_se_mean=float(np.mean(least_ses[method])),
            )
            for method, tally in ratios.items()
        ]

    def _blocks(self) -> list[Block]:
        solved = self._solved()
        rows = [
            [str(drop), f"{each.best:.10g}", f"{each.bound:.10g}", "yes" if each.proven else "no"]
            for drop, each in solved.items()
        ]
        by_setup = Table(
            ("set-up", "best found" if self.is_comparison else "value", "bound", "proven"), rows, range(3)
        )
        note = FILE_KINDS[self.problems[0].kind].note(self.problems[0])
        return [
            by_setup,
            self._table_of_means(),
            joined("\n", filter(None, [self._verdict(), note, *self.failures])),
        ]

    def _table_of_means(self) -> Table:
        header = ["method", "set-ups", "mean value", "mean least SE"]
        header += ["mean ratio", "worst ratio"] if self.is_comparison else []
        rows = [
            [
                means.method,
                str(means.setups),
                plus_minus(means.value_mean, means.value_ci95, digits=4),
                f"{means.least_se_mean:.4f}",
                plus_minus(means.ratio_mean, means.ratio_ci95, digits=4),
                ratio_text([means.ratio_least] * 2),
            ][: len(header)]
            for means in self._means
        ]
        return Table(header, rows, range(1, len(header)))

    def _verdict(self) -> str:
        solved = self._solved().values()
        n_proven = sum(each.proven for each in solved)
        verdict = (
            f"± is half a 95% interval. The optimum is proven in {n_proven} of {len(self.outcomes)} set-ups."
        )
        if self.is_comparison and n_proven < len(solved):
            verdict += " In the others, ratios are to the best found, so they may be too high."
        return verdict

    def to_json(self) -> Document:
        setups = []
        for drop, (problem, outcome) in enumerate(zip(self.problems, self.outcomes, strict=True)):
            if isinstance(outcome, Failure):
                setups.append({"drop": drop, "status": "failed", "error": outcome.error})
            elif self.is_comparison:
                setups.append({"drop": drop} | outcome.to_json())
            else:
                setups.append({"drop": drop} | solution_to_json(problem, outcome.solutions[0]))
        means = [
            {key: value for key, value in each._asdict().items() if self.is_comparison or "ratio" not in key}
            for each in self._means
        ]
        return stamp("setups") | {"means": means, "setups": setups}


class Run(NamedTuple):
    """The time limit is for each solve."""

    time_limit: float | None
    seed: int
    jobs: int
    progress: bool


def solve_setups(setups: Sequence[ReadSetup], method: Method, run: Run) -> SetupResults:
    method.function_for(setups[0].problem.kind)
    return _run_all(setups, partial(_solve, method, run), [method], run, is_comparison=False)


def compare_setups(
    setups: Sequence[ReadSetup], names: Sequence[str] | None, answer_name: str | None, run: Run
) -> SetupResults:
    methods = methods_to_compare(setups[0].problem, names)
    return _run_all(setups, partial(_compare, methods, answer_name, run), methods, run, is_comparison=True)


def _solve(method: Method, run: Run, drop: int, setup: ReadSetup) -> Comparison:
    solution = run_method(setup.problem, method, run.time_limit, run.seed)
    bound = solution.bound if method.built_in else math.inf  # a plug-in's is its own claim
    return Comparison((solution,), {}, solution.value, bound)


def _compare(
    methods: list[Method], answer_name: str | None, run: Run, drop: int, setup: ReadSetup
) -> Comparison:
    answers = {answer_name: setup.answer} if answer_name else {}
    return compare(setup.problem, methods, answers=answers, time_limit=run.time_limit, seed=run.seed)


def _run_all(
    setups: Sequence[ReadSetup],
    run_one: Callable[[int, Any], Comparison],
    methods: list[Method],
    run: Run,
    is_comparison: bool,
) -> SetupResults:
    check_placement(run.jobs, None)
    checked_time_limit(run.time_limit)
    work = Work(setups.__getitem__, run_one, [function for method in methods for function in method.plug_ins])
    by_drop = {}
    with (
        running(work, run.jobs, None) as runner,
        counting(len(setups), 0, "set-up", run.progress) as show_count,
        contextlib.closing(runner.records(range(len(setups)))) as records,
    ):
        for record in records:
            by_drop[record.drop] = record.body
            show_count(len(by_drop))
    outcomes = [by_drop[drop] for drop in range(len(setups))]
    if isinstance(outcomes[0], Failure) and all(isinstance(each, Failure) for each in outcomes):
        raise InputError("every set-up failed. The first: " + outcomes[0].error)
    return SetupResults([setup.problem for setup in setups], outcomes, is_comparison)
