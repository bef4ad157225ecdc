"""A method as a list of stages, and the one driver that runs such lists.

A stage is a heuristic that improves the incumbent, a relaxation that tightens the bound, or an exact
algorithm that does both. The driver runs them in order, and stops as soon as the bound proves the incumbent
optimal.

By default a stage gets half of the time that is left when it begins, and the last gets all of it. Most stages
end sooner, at a limit on their iterations or on deterministic time.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from covsched.problems import Problem
from covsched.solvers.annealing import MAX_WORK, Annealer, Moves
from covsched.solvers.deadline import HALF, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.progress import announce

AnyProblem = TypeVar("AnyProblem", bound=Problem)
_LEAST_FALLBACK_SECONDS = 0.15  # deterministic seconds; a quicker fallback counts as taking this long


class Stage(NamedTuple):
    """One step of a method.

    Attributes:
        name: what the progress line shows.
        run: takes the `Search` and a deadline, and improves the incumbent or the bound.
        applies: takes the `Search` at the stage's turn. The stage is skipped if the result is false.
        share: the fraction of the remaining wall-clock time that the stage gets.
        deterministic_limit: the most deterministic seconds that it may spend.
    """

    name: str
    run: Callable[[Any, Deadline], object]
    applies: Callable[[Any], object] = lambda search: True
    share: float = HALF
    deterministic_limit: float = math.inf


class Fallback(NamedTuple):
    """A stage, such as an enumeration, that is sure to prove optimality in a time that is known in advance.

    Attributes:
        stage: the stage.
        seconds: an estimate of its running time, in deterministic seconds.
        limit_factor: the other stages may be quicker, so they run first, for this multiple of ``seconds``.
    """

    stage: Stage
    seconds: float
    limit_factor: float = 1.0


class Search(Generic[AnyProblem]):
    """The state that the stages of one solve share: the problem, the incumbent and the seed.

    Each kind of problem derives a class that adds its `moves`, and whatever its stages pass on to later ones.
    """

    def __init__(self, problem: AnyProblem, incumbent: Incumbent, seed: int, deadline: Deadline) -> None:
        self.problem = problem
        self.incumbent = incumbent
        self.seed = seed
        self.has_time_limit = deadline.limited

    @cached_property
    def moves(self) -> Moves:
        """The problem's neighbourhood for simulated annealing."""
        raise NotImplementedError

    @cached_property
    def annealer(self) -> Annealer:
        """The annealer that all stages share, so that they draw on one random stream."""
        return Annealer(self.incumbent, self.moves, self.seed)

    def anneal_before_enumeration(self, deadline: Deadline) -> None:
        """Anneal briefly, since a better incumbent leaves set partitioning fewer columns to enumerate."""
        self.annealer.run(100, deadline.share(), rounds=self.problem.n_members // 10 + 1)

    def run(self, stages: Sequence[Stage], deadline: Deadline, fallback: Fallback | None = None) -> None:
        """Run the stages in order, until optimality is proven or the deadline passes.

        If the fallback fits in the time left, the stages get a deterministic limit, and the fallback follows
        them. As long as there is no incumbent, stages begin even after the deadline.
        """
        if fallback and math.isfinite(fallback.seconds) and deadline.allows(fallback.seconds):
            deterministic_limit = fallback.limit_factor * max(fallback.seconds, _LEAST_FALLBACK_SECONDS)
            self.run(stages, deadline.share().with_deterministic_limit(deterministic_limit))
            stages = [fallback.stage]
        for stage in stages:
            if self.incumbent.proven or (deadline.passed and self.incumbent.groups):
                return
            if stage.applies(self):
                announce(self.problem, stage=stage.name)
                time = deadline if stage is stages[-1] else deadline.share(stage.share)
                if math.isfinite(stage.deterministic_limit):
                    time = time.with_deterministic_limit(stage.deterministic_limit)
                stage.run(self, time)


def annealing(sweeps: float, rounds: int = 1, max_work: float = MAX_WORK, **fields: Any) -> Stage:
    """Return a stage that anneals for a fixed amount of work; see `Annealer.run`. It has these ``fields``."""
    return Stage(
        "annealing",
        lambda search, deadline: search.annealer.run(sweeps, deadline, rounds=rounds, max_work=max_work),
        **fields,
    )


#: If optimality is not proven, the time that the other stages leave goes into improving the incumbent.
ANNEALING_TO_THE_END = Stage("annealing", lambda search, deadline: search.annealer.use_up(deadline))
