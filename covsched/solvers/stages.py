"""A method as a table of stages, and the one driver that runs such tables.

The rule for time: a stage gets half of what is left when it begins, and the last gets all of it. Most stages
end sooner, by their own effort. The driver stops at a proof.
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
_LEAST_PATIENCE = 0.15  # nominal seconds


class Stage(NamedTuple):
    """``run`` improves a search's answer or bound by a deadline, if the stage ``applies`` at its turn.

    ``effort`` is the most nominal seconds that it may spend.
    """

    name: str
    run: Callable[[Any, Deadline], object]
    applies: Callable[[Any], object] = lambda search: True
    share: float = HALF
    deterministic_limit: float = math.inf


class Fallback(NamedTuple):
    """A stage that is sure to end in a proof, after so many nominal ``seconds``.

    The stages before it may be quicker, so they get ``patience`` times that effort.
    """

    stage: Stage
    seconds: float
    patience: float = 1.0


class Search(Generic[AnyProblem]):
    """What the stages of one solve share. A kind of problem adds its moves, and what its stages hand on."""

    def __init__(self, problem: AnyProblem, incumbent: Incumbent, seed: int, deadline: Deadline) -> None:
        self.problem = problem
        self.incumbent = incumbent
        self.seed = seed
        self.has_time_limit = deadline.limited

    @cached_property
    def moves(self) -> Moves:
        raise NotImplementedError

    @cached_property
    def annealer(self) -> Annealer:
        return Annealer(self.incumbent, self.moves, self.seed)

    def anneal_before_closing(self, deadline: Deadline) -> None:
        """A better answer leaves a set partition fewer columns to list."""
        self.annealer.run(100, deadline.share(), rounds=self.problem.n_members // 10 + 1)

    def run(self, stages: Sequence[Stage], deadline: Deadline, fallback: Fallback | None = None) -> None:
        """Until there is an answer, a deadline stops no stage from beginning."""
        if fallback and math.isfinite(fallback.seconds) and deadline.allows(fallback.seconds):
            deterministic_limit = fallback.patience * max(fallback.seconds, _LEAST_PATIENCE)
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


def annealing(
    sweeps: float,
    rounds: int = 1,
    max_work: float = MAX_WORK,
    applies: Callable[[Any], object] = lambda search: True,
) -> Stage:
    """A fixed effort, as for `Annealer.run`."""

    return Stage(
        "annealing",
        lambda search, deadline: search.annealer.run(sweeps, deadline, rounds=rounds, max_work=max_work),
        applies,
    )


#: Without a proof, the time that the other stages leave goes into a better answer.
ANNEALING_TO_THE_END = Stage("annealing", lambda search, deadline: search.annealer.use_up(deadline))
