"""The result of `compare` on one problem, and how it shows itself."""

import math
from dataclasses import dataclass, field

import numpy as np

from covsched.display.documents import Document, finite_or_none, stamp
from covsched.display.results import Row, Tabular, flattened
from covsched.display.tables import Block, Table, number_text, ratio_text, times_text
from covsched.harness.ratios import RANGE_NOTE, Ratios, Score
from covsched.messages import joined
from covsched.problems import Solution
from covsched.problems.solution import settled_uncut, uncut_at_least, uncut_ratio

OUTSIDE = "outside the limit"
OUTSIDE_NOTE = (
    "An answer outside the limit breaks group_size, apart or fixed. It is scored all the same, "
    "but the proof does not cover it, so its ratio may exceed 1."
)


@dataclass(frozen=True, repr=False)
class Comparison(Tabular):
    """Each method's solution, and what they prove together: ``best ≤ optimum ≤ bound``.

    Attributes:
        failures: the reason for each method that has no solution.
        is_modelled: whether the figures are those of a rate problem's model.
        least_uncut: for a cut, what every answer leaves uncut at least.
        note: what the optimum is about, where that could be mistaken.
        outside_limit: the methods whose pilots break a limit or a rule. They play no part in ``best``.
        time_limits: the seconds that each method was allowed, or None for no limit.
        why_unproven: if the optimum is not proven, the cause and what would help.
        obeys_limit: our random methods, where they kept a ``group_size`` that plain random pilots would not.
        over_time: the methods of yours that took clearly longer than their time limit.
    """

    solutions: tuple[Solution, ...]
    failures: dict[str, str]
    best: float
    bound: float
    is_modelled: bool = False
    least_uncut: float = 0.0
    note: str | None = None
    outside_limit: tuple[str, ...] = ()
    time_limits: dict[str, float | None] = field(default_factory=dict)
    why_unproven: str | None = None
    obeys_limit: tuple[str, ...] = ()
    over_time: tuple[str, ...] = ()

    @property
    def proven(self) -> bool:
        return Score(None, self.best, finite_or_none(self.bound)).proven

    @property
    def has_ratios(self) -> bool:
        """False if your costs make the best total 0 or less. Use `shortfall` then."""
        return all(Score(solution.value, self.best, None).has_ratios for solution in self.solutions)

    def ratio(self, solution: Solution) -> tuple[float, float]:
        """The ratio to the optimum, as an interval whose ends agree if the optimum is proven."""
        if not self.has_ratios:
            return math.nan, math.nan
        return Score(solution.value, self.best, finite_or_none(self.bound)).ratios

    def ratios(self) -> list[Ratios]:
        """Each method's one ratio, as the plots take it."""
        if not self.has_ratios:
            return []
        rows = []
        for solution in self.solutions:
            to_bound, to_best = self.ratio(solution)
            rows.append(Ratios(solution.method, np.array([to_best]), np.array([to_bound])))
        return rows + [Ratios(method, np.empty(0), np.empty(0), failures=1) for method in self.failures]

    def runtime(self, solution: Solution) -> float | None:
        """The seconds that it took, or None for one of your stored ``answers``."""
        return solution.runtime if is_timed(solution.method, self.time_limits) else None

    def shortfall(self, solution: Solution) -> tuple[float, float]:
        """The optimum less the solution's value, as such an interval."""
        return self.best - solution.value, (self.best if self.proven else self.bound) - solution.value

    def _score_json(self, solution: Solution) -> Document:
        if self.has_ratios:
            return {"ratio": self.ratio(solution)[1], "ratio_interval": self.ratio(solution)}
        interval = [finite_or_none(end) for end in self.shortfall(solution)]
        return {"ratio": None, "shortfall": interval[0], "shortfall_interval": interval}

    def _status(self, solution: Solution) -> str:
        return OUTSIDE if solution.method in self.outside_limit else str(solution.status)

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
        results = self.to_json()["results"]
        return [flattened({key: row[key] for key in row if key != "variables"}) for row in results]

    def _blocks(self) -> list[Block]:
        if len(self.solutions) == len(self.outside_limit):
            verdict = "No method gave a feasible answer."
        elif self.proven:
            verdict = f"The optimum is {self.best:.10g}, proven."
        elif math.isfinite(self.bound):
            verdict = (
                "The optimum is not proven: it lies between the best found, "
                f"{self.best:.10g}, and {self.bound:.10g}."
            )
        else:
            verdict = f"The best found is {self.best:.10g}. Nothing is proven."
        verdict += "" if self.proven or not self.has_ratios else " " + RANGE_NOTE
        lines = [verdict, self.why_unproven, self.note, OUTSIDE_NOTE if self.outside_limit else None]
        return [self._table(), joined("\n", filter(None, lines))]

    def _table(self) -> Table:
        solutions = self.solutions
        columns = {
            "method": [each.method for each in solutions],
            "value": [f"{each.value:.10g}" for each in solutions],
            "ratio" if self.has_ratios else "shortfall": [self._score_text(each) for each in solutions],
        }
        if any(each.uncut is not None for each in solutions):
            columns["uncut"] = [f"{each.uncut:.10g}" for each in solutions]
            columns["uncut ratio"] = [times_text(self.uncut_ratio(each) or ()) for each in solutions]
        columns["seconds"] = [number_text(self.runtime(each), ".4f") for each in solutions]
        columns["time limit"] = [self._limit_text(each.method) for each in solutions]
        columns["status"] = [
            self._status(each) + (", obeys group_size" if each.method in self.obeys_limit else "")
            for each in solutions
        ]
        table = Table.of_columns(columns, range(1, len(columns) - 1))
        blanks = ["–"] * len(table.numeric)
        table.rows.extend([method, *blanks, "failed: " + reason] for method, reason in self.failures.items())
        return table

    def _score_text(self, solution: Solution) -> str:
        if not self.has_ratios:
            return " to ".join(dict.fromkeys(f"{end:.10g}" for end in self.shortfall(solution)))
        return ratio_text(self.ratio(solution), 6)

    def _limit_text(self, method: str) -> str:
        return limit_text(self.time_limits.get(method)) + (", overrun" if method in self.over_time else "")

    def to_json(self) -> Document:
        results = [
            {
                "method": solution.method,
                "value": solution.value,
                **self._score_json(solution),
                "method_bound": finite_or_none(solution.bound),
                "status": self._status(solution),
                "within_limit": solution.method not in self.outside_limit,
                "time_limit": self.time_limits.get(solution.method),
                "over_time": solution.method in self.over_time,
                "runtime": self.runtime(solution),
                "groups": solution.groups,
            }
            | self._uncut_json(solution)
            | ({"variables": solution.variables} if solution.variables else {})
            for solution in self.solutions
        ]
        optimum: Document = {"best": self.best, "bound": finite_or_none(self.bound), "proven": self.proven}
        optimum |= {"note": self.note} if self.note else {}
        optimum |= {"why_unproven": self.why_unproven} if self.why_unproven else {}
        return stamp("comparison") | optimum | {"results": results, "failures": self.failures}


def is_timed(method: str, time_limits: dict[str, float | None]) -> bool:
    """Return whether a row's method ran. `compare` notes a limit for each that did, and `solve` for none."""
    return method in time_limits or not time_limits


def limit_text(seconds: float | None) -> str:
    return "none" if seconds is None else f"{seconds:g} s"
