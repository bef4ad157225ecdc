"""The result of `compare` on one problem, and how it shows itself."""

import math
from dataclasses import dataclass, field

from covsched.display.results import Row, Tabular, flattened
from covsched.display.tables import Block, Table, ratio_text, times_text
from covsched.harness.judging import Score
from covsched.io.documents import Document, finite_or_none, stamp
from covsched.messages import joined
from covsched.problems import (
    Solution,
)
from covsched.problems.solution import settled_uncut, uncut_at_least, uncut_ratio

OUTSIDE = "outside the limit"
OUTSIDE_NOTE = (
    "An answer outside the limit has more users on some pilot than group_size. It is scored all the same, "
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
        outside_limit: the methods whose pilots break ``group_size``. They play no part in ``best``.
        time_limits: the seconds that each method was allowed, or None for no limit.
        why_unproven: if the optimum is not proven, the cause and what would help.
        obeys_limit: our random methods, where they kept a ``group_size`` that plain random pilots would not.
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

    @property
    def proven(self) -> bool:
        return Score(None, self.best, finite_or_none(self.bound)).is_proven

    def ratio(self, solution: Solution) -> tuple[float, float]:
        """The ratio to the optimum, as an interval whose ends agree if the optimum is proven."""
        return Score(solution.value, self.best, finite_or_none(self.bound)).ratios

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
        return [flattened(row) for row in self.to_json()["results"]]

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
            verdict = f"The best found is {self.best:.10g}, and ratios are to that. Nothing is proven."
        lines = [verdict, self.why_unproven, self.note, OUTSIDE_NOTE if self.outside_limit else None]
        return [self._table(), joined("\n", filter(None, lines))]

    def _table(self) -> Table:
        is_cut = any(solution.uncut is not None for solution in self.solutions)
        header = (
            "method",
            "value",
            "ratio",
            *(("uncut", "uncut ratio") if is_cut else ()),
            "seconds",
            "time limit",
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
                    limit_text(self.time_limits.get(s.method)),
                    self._status(s) + (", obeys group_size" if s.method in self.obeys_limit else ""),
                ]
            )
        rows += [
            [method, *"–" * (len(header) - 2), "failed: " + reason]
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
                "status": self._status(solution),
                "within_limit": solution.method not in self.outside_limit,
                "time_limit": self.time_limits.get(solution.method),
                "runtime": solution.runtime,
                "groups": solution.groups,
            }
            | self._uncut_json(solution)
            for solution in self.solutions
        ]
        optimum: Document = {"best": self.best, "bound": finite_or_none(self.bound), "proven": self.proven}
        optimum |= {"note": self.note} if self.note else {}
        optimum |= {"why_unproven": self.why_unproven} if self.why_unproven else {}
        return stamp("comparison") | optimum | {"results": results, "failures": self.failures}


def limit_text(seconds: float | None) -> str:
    return "none" if seconds is None else f"{seconds:g} s"
