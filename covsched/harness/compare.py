"""Several methods on one problem, against its optimum."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from covsched.display.results import Row, Tabular, flattened
from covsched.display.tables import Block, Table, ratio_text, times_text
from covsched.harness.claims import EXACT_METHODS, time_limit_for
from covsched.harness.judging import Score, judge, reason_of
from covsched.harness.solving import solver_for
from covsched.io.documents import Document, finite_or_none, stamp
from covsched.io.kinds import FILE_KINDS
from covsched.io.kinds.rate import RATE_NOTE
from covsched.problems import (
    BuiltModel,
    Groups,
    Problem,
    Solution,
    require_problem,
)
from covsched.problems.solution import settled_uncut, uncut_at_least, uncut_ratio
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Method
from covsched.solvers.registry import MethodLike, as_list, built_in_method, find_method
from covsched.solvers.running import run_method
from covsched.system.locks import LOADING

_EXACT_TIME_LIMIT = 10.0


@dataclass(frozen=True, repr=False)
class Comparison(Tabular):
    """Each method's solution, and what they prove together: ``best ≤ optimum ≤ bound``.

    ``failures`` gives the reason for each method that has no solution. For a rate problem, every figure
    ``is_modelled``. For a cut, every answer leaves ``least_uncut`` or more. A ``note`` says what the
    optimum is about, where that could be mistaken.
    """

    solutions: tuple[Solution, ...]
    failures: dict[str, str]
    best: float
    bound: float
    is_modelled: bool = False
    least_uncut: float = 0.0
    note: str | None = None

    @property
    def proven(self) -> bool:
        return Score(None, self.best, finite_or_none(self.bound)).is_proven

    def ratio(self, solution: Solution) -> tuple[float, float]:
        """The ratio to the optimum, as an interval whose ends agree if the optimum is proven."""
        return score_in(self, solution).ratios

    def uncut_ratio(self, solution: Solution) -> tuple[float, float] | None:
        """For a cut, how many times the optimum's weight the solution leaves uncut, as such an interval."""
        if solution.uncut is None:
            return None
        known = min(other.uncut for other in self.solutions if other.uncut is not None)
        least = max(self.least_uncut, uncut_at_least(known, self.best, self.bound))
        least = settled_uncut(least, known)
        return uncut_ratio(solution.uncut, known), uncut_ratio(solution.uncut, least)

    def _uncut_json(self, solution: Solution) -> Document:
        if (ratios := self.uncut_ratio(solution)) is None:
            return {}
        interval = [finite_or_none(ratio) for ratio in ratios]
        return {"uncut": solution.uncut, "uncut_ratio": interval[0], "uncut_ratio_interval": interval}

    def _rows(self, table: str) -> list[Row]:
        return [flattened(row) for row in self.to_json()["results"]]

    def _blocks(self) -> list[Block]:
        if not self.solutions:
            verdict = "No method gave a feasible answer."
        elif self.proven:
            verdict = f"The optimum is {self.best:.10g}, proven."
        elif math.isfinite(self.bound):
            verdict = (
                "The optimum is not proven: it lies between the best found, "
                f"{self.best:.10g}, and {self.bound:.10g}."
            )
        else:
            verdict = f"The best found is {self.best:.10g}, and ratios are to that. Nothing is proven."
        return [self._table(), f"{verdict}\n{self.note}" if self.note else verdict]

    def _table(self) -> Table:
        is_cut = any(solution.uncut is not None for solution in self.solutions)
        header = (
            "method",
            "value",
            "ratio",
            *(("uncut", "uncut ratio") if is_cut else ()),
            "seconds",
            "status",
        )
        rows = []
        for s in self.solutions:
            uncut = [f"{s.uncut:.10g}", times_text(self.uncut_ratio(s) or ())] if is_cut else []
            rows.append(
                [
                    s.method,
                    f"{s.value:.10g}",
                    ratio_text(self.ratio(s) if math.isfinite(self.bound) else self.ratio(s)[1:] * 2, 6),
                    *uncut,
                    f"{s.runtime:.4f}",
                    str(s.status),
                ]
            )
        rows += [
            [method, *"–" * (len(header) - 2), f"failed: {reason}"]
            for method, reason in self.failures.items()
        ]
        return Table(header, rows, range(1, len(header) - 1))

    def to_json(self) -> Document:
        results = [
            {
                "method": solution.method,
                "value": solution.value,
                "ratio": self.ratio(solution)[1],
                "ratio_interval": self.ratio(solution),
                "bound": finite_or_none(solution.bound),
                "status": str(solution.status),
                "runtime": solution.runtime,
                "groups": solution.groups,
            }
            | self._uncut_json(solution)
            for solution in self.solutions
        ]
        optimum: Document = {"best": self.best, "bound": finite_or_none(self.bound), "proven": self.proven}
        optimum |= {"note": self.note} if self.note else {}
        return stamp("comparison") | optimum | {"results": results, "failures": self.failures}


def compare(
    problem: Problem | BuiltModel,
    methods: Sequence[MethodLike] | None = None,
    *,
    answers: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Comparison:
    """Run the methods, and ``exact`` too if none of them is exact.

    Args:
        problem: of any kind, or a model from `build_model`. The optimum is then under your rows. A heuristic
            gets the plain problem, and an answer that breaks a row is shown as infeasible.
        methods: by default, the heuristics for that problem and ``exact``.
        answers: assignments that you have already, each under the name of its row.
        time_limit: seconds for each method. By default heuristics run their fixed effort, and exact
            methods get 10 s.
        seed, progress: as for `solve`.

    Returns:
        Each method's solution, and the optimum or the interval in which it lies.
    """
    built: Any = None  # a back end's own subclass of BuiltModel
    if isinstance(problem, BuiltModel):
        built, problem = problem, problem.problem
        run_on_model = solver_for(built)
    require_problem(problem, "compare")
    chosen = methods_to_compare(problem, methods)
    note = FILE_KINDS[problem.kind].note(problem)
    if built is not None:
        with LOADING:
            from covsched.baselines.built.solving import NOTE, require_suitable
        note = NOTE
        # On a built model auto is exact, which is run anyway.
        chosen = [each for each in chosen if each.name != "auto" or as_list(methods)]
        for method in chosen:
            require_suitable(built, method)
    chosen += [
        Method(name, {problem.kind: partial(_stored, problem.check(groups))})
        for name, groups in (answers or {}).items()
    ]

    def solve(problem: Problem, method: Method) -> Solution:
        limit = time_limit_for(method, _EXACT_TIME_LIMIT) if time_limit is None else time_limit
        if method.built_in:  # load its kernels, so that loading does not count as its time
            run_method(SOLVER_KINDS[problem.kind].toy(problem), method)
        shown = progress if method.built_in else None
        if built is None:
            return run_method(problem, method, limit, seed, progress=shown)
        if method.name == "auto" and limit is None:
            limit = _EXACT_TIME_LIMIT
        return run_on_model(method, limit, seed, shown, {})

    judged = judge(problem, chosen, solve)
    judged.require_valid_bounds()
    failures = {
        method.name: reason_of(outcome)
        for method, outcome in zip(chosen, judged.outcomes, strict=True)
        if not isinstance(outcome, Solution)
    }
    solutions = tuple(outcome for outcome in judged.outcomes if isinstance(outcome, Solution))
    return Comparison(
        solutions, failures, judged.best_value, judged.bound, note == RATE_NOTE, judged.least_uncut, note
    )


def score_in(comparison: Comparison, solution: Solution) -> Score:
    return Score(solution.value, comparison.best, finite_or_none(comparison.bound))


def methods_to_compare(problem: Problem, methods: Sequence[MethodLike] | None) -> list[Method]:
    solvers = SOLVER_KINDS[problem.kind]
    chosen = [find_method(method) for method in as_list(methods)]
    if not chosen:
        chosen = [built_in_method(name) for name in solvers.compared if solvers.suits(problem, name)]
    if not any(method.built_in and method.name in EXACT_METHODS for method in chosen):
        chosen.append(find_method("exact"))
    for method in chosen:
        method.function_for(problem.kind)
    return chosen


def _stored(groups: Groups, problem: Problem) -> Groups:
    return groups
