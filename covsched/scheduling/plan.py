"""What a scheduler is asked for, and what it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from covsched.problems import Problem, Solution
from covsched.radio.schedule import Schedule
from covsched.radio.streams import Streams
from covsched.solvers.method import Method


@dataclass(frozen=True, eq=False)
class Request:
    """The size of the schedule wanted, and the means to make it.

    Attributes:
        group_size: one size, or one for each group.
        weighting: of the interference graph, for a scheme that names none.
        solve: runs a method on a problem, with the caller's seed, time limit and options.
    """

    n_groups: int
    group_size: int | tuple[int, ...]
    weighting: str
    streams: Streams
    solve: Callable[[Problem, Method], Solution]
    disjoint: bool = True

    @property
    def seats(self) -> int:
        """In one cell."""
        return self.n_groups * self.group_size if isinstance(self.group_size, int) else sum(self.group_size)


@dataclass(frozen=True, eq=False)
class Plan:
    """A network's schedule, with the solutions behind it.

    Attributes:
        schedule: ``schedule.groups[cell][pilot]`` lists positions along your ``user`` axis.
        coverage: each cell's solution, with its bound. Its groups count within the cell, before pilots.
        pilots: the pilot allocation's solution, or None for one cell.
    """

    schedule: Schedule
    coverage: tuple[Solution, ...] = ()
    pilots: Solution | None = None

    @property
    def value(self) -> float:
        """The network's coverage."""
        return math.fsum(solution.value for solution in self.coverage)

    @property
    def solutions(self) -> list[Solution]:
        """Every solve that went into the plan."""
        return [*self.coverage, *filter(None, [self.pilots])]
