"""The result of `compare` on one problem, with its table and its JSON."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING

import numpy as np

from covsched.display.documents import Document, finite_or_none, stamp
from covsched.display.results import Row, Tabular, flattened
from covsched.display.tables import Block, Table, number_text, ratio_text, times_text, value_text
from covsched.harness.instances import InstanceResults, MethodValue, score_of
from covsched.harness.ratios import RANGE_NOTE, Ratios
from covsched.messages import joined
from covsched.problems import Groups, Solution
from covsched.problems.solution import settled_uncut, uncut_at_least, uncut_ratio

OUTSIDE = "outside the limit"
OUTSIDE_NOTE = (
    "A solution outside the limit violates group_size, apart or fixed. It is scored all the same, "
    "but the proof does not cover it, so its ratio may exceed 1."
)


class SolutionRow(MethodValue):
    """A `Solution` as plain data. In a study of pilots, it also has each user's ``pilot`` and ``se``."""

    groups: Groups
    runtime: float
    proof: str | None
    uncut: float | None
    uncut_bound: float
    variables: dict[str, float] = {}  # noqa: RUF012 (msgspec copies it)
    added: float = 0.0
    bound: float | None = None
    pilot: list[int] | None = None
    se: list[float] | None = None
    note: str | None = None


_AS_IN_A_SOLUTION = set(SolutionRow.__struct_fields__) - {"bound", "pilot", "se"}


def row_of(solution: Solution) -> SolutionRow:
    """Convert a solution to the form that a record stores."""
    return SolutionRow(
        **{name: getattr(solution, name) for name in _AS_IN_A_SOLUTION}, bound=finite_or_none(solution.bound)
    )


class Comparison(Tabular, InstanceResults):
    """Each method's solution of one problem, and what they prove together: ``best ≤ optimum ≤ bound``.

    Attributes:
        best: the value of the best feasible solution.
        failures: the reason for each method that has no solution.
        least_uncut: for a cut, a lower bound on the weight that any solution leaves uncut.
        note: what the optimum is about, where that could be mistaken.
        outside_limit: the methods whose pilots violate a constraint. They play no part in ``best``.
        time_limits: the seconds that each method was allowed, or None for no limit.
        why_unproven: if the optimum is not proven, the cause and what would help.

    Example:
        >>> import covsched
        >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
        >>> result = covsched.compare(problem, ["exact"], answers={"mine": [[0]]})
        >>> result.best, result.proven
        (4.0, True)
        >>> [solution.method for solution in result.solutions]
        ['exact', 'mine']
    """

    results: Sequence[SolutionRow]
    n_members: int
    member_names: Sequence[str] | None = None
    least_uncut: float = 0.0
    note: str | None = None
    outside_limit: tuple[str, ...] = ()
    time_limits: dict[str, float | None] = {}  # noqa: RUF012 (msgspec copies it)
    why_unproven: str | None = None

    @property
    def solutions(self) -> tuple[Solution, ...]:
        """The solution of each method that has one."""
        return tuple(
            Solution(
                **{name: getattr(row, name) for name in _AS_IN_A_SOLUTION},
                bound=_or_infinity(row.bound),
                n_members=self.n_members,
                member_names=self.member_names,
            )
            for row in self.results
        )

    @property
    def bound(self) -> float:
        """The least upper bound of covsched's methods, or ``inf`` if none gave one."""
        return _or_infinity(self.optimum_bound)

    @property
    def over_time(self) -> tuple[str, ...]:
        """The methods that overran their time limit by more than 20% plus 0.05 s."""
        return tuple(
            row.method
            for row in self.results
            if row.runtime > 1.2 * _or_infinity(self.time_limits.get(row.method)) + 0.05
        )

    @property
    def has_ratios(self) -> bool:
        """False if your costs make the best total 0 or less. Use `shortfall` then."""
        return all(score_of(self, row.value).has_ratios for row in self.results)

    def ratio(self, solution: Solution) -> tuple[float, float]:
        """Return a solution's ratio to the optimum, as an interval.

        Args:
            solution: one of `solutions`.

        Returns:
            The lower and the upper end, which agree if the optimum is proven. Both are NaN unless
                `has_ratios`.

        Example:
            >>> import covsched
            >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
            >>> result = covsched.compare(problem, ["exact"], answers={"mine": [[0]]})
            >>> result.ratio(result.solutions[-1])
            (0.25, 0.25)
        """
        return score_of(self, solution.value).ratios if self.has_ratios else (math.nan, math.nan)

    def ratios(self) -> list[Ratios]:
        """Return each method's ratio in the form that the plots take. It is empty unless `has_ratios`.

        Example:
            >>> import covsched
            >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
            >>> result = covsched.compare(problem, ["exact"], answers={"mine": [[0]]})
            >>> [(each.id, each.ratios.tolist()) for each in result.ratios()]
            [('exact', [1.0]), ('mine', [0.25])]
        """
        if not self.has_ratios:
            return []
        rows = []
        for solution in self.solutions:
            to_bound, to_best = self.ratio(solution)
            rows.append(Ratios(solution.method, np.array([to_best]), np.array([to_bound])))
        return rows + [Ratios(method, np.empty(0), np.empty(0), failures=1) for method in self.failures]

    def runtime(self, solution: Solution | SolutionRow) -> float | None:
        """Return the time that a method took.

        Args:
            solution: one of `solutions`.

        Returns:
            The seconds, or None for one of your stored ``answers``.

        Example:
            >>> import covsched
            >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
            >>> result = covsched.compare(problem, ["exact"], answers={"mine": [[0]]})
            >>> [result.runtime(solution) is None for solution in result.solutions]
            [False, True]
        """
        # `compare` notes a limit for each method that ran, and `solve` for none.
        return solution.runtime if solution.method in self.time_limits or not self.time_limits else None

    def shortfall(self, solution: Solution) -> tuple[float, float]:
        """Return the optimum minus a solution's value, as an interval.

        Args:
            solution: one of `solutions`.

        Returns:
            The lower and the upper end, which agree if the optimum is proven.

        Example:
            >>> import covsched
            >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
            >>> result = covsched.compare(problem, ["exact"], answers={"mine": [[0]]})
            >>> result.shortfall(result.solutions[-1])
            (3.0, 3.0)
        """
        return self.best - solution.value, (self.best if self.proven else self.bound) - solution.value

    def uncut_ratio(self, solution: Solution) -> tuple[float, float] | None:
        """Return the weight that a solution leaves uncut over the weight that the optimum leaves uncut.

        Args:
            solution: one of `solutions`.

        Returns:
            The lower and the upper end of that ratio, or None if the problem is not a cut.

        Example:
            >>> import covsched
            >>> triangle = covsched.CutProblem([[0, 2, 1], [2, 0, 5], [1, 5, 0]], n_groups=2)
            >>> result = covsched.compare(triangle, ["exact"], answers={"mine": [[0, 1], [2]]})
            >>> result.uncut_ratio(result.solutions[-1])
            (2.0, 2.0)
        """
        if solution.uncut is None:
            return None
        known = min(other.uncut for other in self.results if other.uncut is not None)
        least = max(self.least_uncut, uncut_at_least(known, self.best, self.bound))
        least = settled_uncut(least, known)
        return uncut_ratio(solution.uncut, known), uncut_ratio(solution.uncut, least)

    def _rows(self, table: str) -> list[Row]:
        return [flattened(self._figures(solution)) for solution in self.solutions]

    def _blocks(self) -> list[Block]:
        if len(self.results) == len(self.outside_limit):
            verdict = "No method gave a feasible solution."
        elif self.proven:
            verdict = f"The optimum is {self.best:.10g}, proven."
        else:
            verdict = (
                "The optimum is not proven: it lies between the best found, "
                f"{self.best:.10g}, and {value_text(self.bound, ROUND_CEILING, 10)}."
            )
            if self.has_ratios:
                verdict += " " + RANGE_NOTE
        lines = [verdict, self.why_unproven, self.note, OUTSIDE_NOTE if self.outside_limit else None]

        rows = list(map(self._cells, self.solutions))
        rows += [{"method": method, "status": "failed: " + why} for method, why in self.failures.items()]
        return [Table.of_rows(rows, 1), joined("\n", filter(None, lines))]

    def _cells(self, solution: Solution) -> dict[str, str]:
        """Return the text of a solution's row in the printed table, by column."""
        figures = self._figures(solution)
        shortfall = dict.fromkeys(f"{end:.10g}" for end in self.shortfall(solution))
        uncut_ratio = self.uncut_ratio(solution)
        return {
            "method": solution.method,
            "value": f"{solution.value:.10g}",
            "ratio": ratio_text(figures.get("ratio_interval"), 6),
            "shortfall": "–" if self.has_ratios else " to ".join(shortfall),
            "uncut": number_text(solution.uncut, ".10g"),
            "uncut ratio": times_text(uncut_ratio) if uncut_ratio else "–",
            "seconds": number_text(figures["runtime"], ".4f"),
            "time limit": limit_text(figures["time_limit"]) + ", overrun" * figures["over_time"],
            "status": "; ".join(filter(None, (figures["status"], solution.note))),
        }

    def _figures(self, solution: Solution) -> Document:
        """Return a solution's entry for the JSON document and the data frame."""
        method = solution.method
        figures: Document = {"method": method, "value": solution.value, "ratio": None}
        if self.has_ratios:
            interval = self.ratio(solution)
            figures |= {"ratio": interval[1], "ratio_interval": interval}
        else:
            ends = list(map(finite_or_none, self.shortfall(solution)))
            figures |= {"shortfall": ends[0], "shortfall_interval": ends}
        if ratios := self.uncut_ratio(solution):
            figures |= {"uncut": solution.uncut, "uncut_ratio_interval": list(map(finite_or_none, ratios))}
        return figures | {
            "method_bound": finite_or_none(solution.bound),
            "status": OUTSIDE if method in self.outside_limit else str(solution.status),
            "note": solution.note,
            "time_limit": self.time_limits.get(method),
            "over_time": method in self.over_time,
            "runtime": self.runtime(solution),
            "groups": solution.groups,
        }

    def to_json(self) -> Document:
        """Return the comparison as plain data.

        Example:
            >>> import covsched
            >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
            >>> result = covsched.compare(problem, ["exact"], answers={"mine": [[0]]})
            >>> result.to_json()["best"]
            4.0
        """
        results = [self._figures(solution) | {"variables": solution.variables} for solution in self.solutions]
        return stamp("comparison") | {
            "best": self.best,
            "bound": self.optimum_bound,
            "proven": self.proven,
            "note": self.note,
            "why_unproven": self.why_unproven,
            "results": results,
            "failures": self.failures,
        }


def _or_infinity(limit: float | None) -> float:
    return math.inf if limit is None else limit


def limit_text(seconds: float | None) -> str:
    """Format a time limit, where None means no limit."""
    return "none" if seconds is None else f"{seconds:g} s"
