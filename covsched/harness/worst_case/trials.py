"""One trial of the search: the method's answer on an instance, against a rival's.

A counterexample needs no optimum, only a better answer. The rival is carried from each instance to the next
and improved a little on each, so a trial costs about one call of the method.
"""

import contextlib
import math
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from covsched.display.documents import finite_or_none
from covsched.errors import InfeasibleError
from covsched.harness.claims import Claim, falls_short, kind_of, options_for
from covsched.harness.expectation import SEEDS_FOR_SEARCHING
from covsched.harness.limits import Limits
from covsched.harness.worst_case.instance import DECOY, IDLE, Instance, Searched
from covsched.problems import CutProblem, Groups, Problem, Solution
from covsched.problems.groups import groups_of, labels_of
from covsched.settings.checks import shortest
from covsched.solvers.annealing import Moves, Slice
from covsched.solvers.coverage.moves import CoverageMoves
from covsched.solvers.cut.greedy import place_the_rest
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.deadline import Deadline
from covsched.solvers.registry import find_method
from covsched.solvers.running import run_method

_SWEEPS = 2
_LEAST_MOVES = 150
_DRAWS_A_LOOK = 8
_DRAWS_TO_RANK = 160


def margin_of(ratio: float, factor: float | None) -> float:
    """How ratios at different sizes rank: negative where the claim fails, and 1 where nothing is lost."""
    return 1 - (1 - ratio) / max(1 - (factor or 0.0), 1e-3)


@dataclass(frozen=True)
class Trial:
    """``draws`` has the method's value under each seed, and ``answer`` is the first of them."""

    instance: Instance
    problem: Searched
    answer: Solution
    draws: list[float]
    rival: Solution
    factor: float | None
    bound: float | None = None  # on the optimum, once the trial is settled

    @property
    def ratio(self) -> float:
        """To the rival, and so no lower than the ratio to the optimum."""
        return fmean(self.draws) / self.rival.value if self.rival.value else 1.0

    @property
    def margin(self) -> float:
        return margin_of(self.ratio, self.factor)

    @property
    def falls_short(self) -> bool:
        return bool(self.factor and self.rival.value and falls_short(self.ratio, self.factor))


class Trier:
    """Runs a claim's method on instances. ``last_seed`` is what a method that has just failed was given."""

    def __init__(
        self, claim: Claim, fill: bool, disjoint: bool, rng: np.random.Generator, limits: Limits
    ) -> None:
        self.claim = claim
        self._limits = limits
        self.method = find_method(claim.method)
        self.options = options_for(self.method, kind_of(claim.problem), fill)
        self.is_seeded = self.method.takes_seed(kind_of(claim.problem))
        self.last_seed = 0
        self._disjoint = disjoint
        self.rng = rng

    def run(self, problem: Problem, seed: int) -> Solution:
        self.last_seed = seed
        return run_method(problem, self.method, self._limits.heuristics, seed, **self.options)

    def anew(self, trial: Trial, deadline: Deadline, hopeless_above: float = math.inf) -> Trial:
        """Measure a mean on many draws to which the search has not yet fitted itself."""
        reseeded = replace(trial.instance, seed=int(self.rng.integers(SEEDS_FOR_SEARCHING)))
        return self.attempt(reseeded, _DRAWS_TO_RANK, deadline, hopeless_above)

    def attempt(
        self, instance: Instance, n_draws: int, deadline: Deadline, hopeless_above: float = math.inf
    ) -> Trial:
        """The draws end early at the deadline, or once they put the ratio ``hopeless_above`` some level."""
        problem = instance.build(self._disjoint)
        answer = self.run(problem, instance.seed)
        groups = self._improved(problem, _better_of(problem, instance, answer))
        rival = Solution(groups, problem.arrays.score(groups), math.inf, "rival", 0.0)

        draws = [answer.value]
        while len(draws) < n_draws:
            drawn = self.run(problem, instance.seed + len(draws))
            draws.append(drawn.value)
            if drawn.value > rival.value:
                rival = drawn
            if len(draws) % _DRAWS_A_LOOK == 0:
                hoped = fmean(draws) - np.std(draws) / math.sqrt(len(draws)) / 2  # by half a standard error
                if hoped >= hopeless_above * rival.value or deadline.passed:
                    break

        labels = labels_of(rival.groups, instance.n_members)
        labels[(labels == IDLE) & (labels_of(answer.groups, instance.n_members) >= 0)] = DECOY
        factor = self.claim.factor_at(instance.n_groups, instance.group_size)
        return Trial(replace(instance, rival=labels), problem, answer, draws, rival, factor)

    def settled(self, trial: Trial, deadline: Deadline) -> Trial:
        """With the best rival and bound that ``exact`` finds in time."""
        seconds = shortest(left=deadline.remaining, each=self._limits.proofs)
        best = run_method(trial.problem, "exact", seconds, start=trial.rival.groups)
        planted = replace(trial.instance, rival=labels_of(best.groups, trial.instance.n_members))
        return replace(trial, instance=planted, rival=best, bound=finite_or_none(best.bound))

    def _improved(self, problem: Searched, groups: Groups) -> Groups:
        """By a few sweeps of local search, which on a small instance nearly always find the optimum."""
        moves: Moves
        if isinstance(problem, CutProblem):
            moves = CutMoves(problem)
        elif problem.disjoint:
            moves = CoverageMoves(problem)
        else:
            return run_method(problem, "auto", start=groups).groups
        if not moves.sweep:
            return groups
        count = max(_SWEEPS * moves.sweep, _LEAST_MOVES)
        cooling = (moves.cold / moves.hot) ** (1 / count)
        seed = int(self.rng.integers(1, 2**63))
        state = moves.state_of(groups)
        best = state.copy()
        moves.run(state, best, Slice(count, seed, moves.hot, cooling, problem.arrays.score(groups), math.inf))
        return moves.groups_of(best)


def _better_of(problem: Searched, instance: Instance, answer: Solution) -> Groups:
    """The instance's rival, unless an edit has left it infeasible or below the method's own answer."""
    labels = instance.rival.copy()
    if isinstance(problem, CutProblem):
        place_the_rest(problem, labels)
    rival = groups_of(labels, problem.n_groups)
    with contextlib.suppress(InfeasibleError):
        if problem.value(rival) > answer.value:
            return rival
    return answer.groups
