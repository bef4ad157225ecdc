"""Evaluating one instance in the search: the method's solution against the incumbent.

A counterexample needs no optimum, only a better solution. The incumbent is carried from each instance to the
next and improved by a short local search, so a trial costs about one call of the method.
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

#: The length of the local search that improves the incumbent: in sweeps, but at least so many moves.
_SWEEPS = 2
_LEAST_MOVES = 150
#: In expectation: how often sampling checks whether to stop early, and the sample size that ranks trials.
_DRAWS_BETWEEN_CHECKS = 8
_DRAWS_TO_RANK = 160


def margin_of(ratio: float, factor: float | None) -> float:
    """Return (ratio - factor) / (1 - factor), which makes ratios at different sizes comparable.

    It is negative where the claim fails, and 1 where the method is optimal. A missing factor counts as 0, and
    the denominator is kept at 0.001 or more, which shifts the zero for a factor above 0.999.
    """
    return 1 - (1 - ratio) / max(1 - (factor or 0.0), 1e-3)


@dataclass(frozen=True)
class Trial:
    """The evaluation of one instance.

    Attributes:
        solution: the method's solution under the instance's seed.
        draws: the method's value under each seed that was tried, beginning with that one.
        incumbent: the best known solution.
        factor: the claimed factor at the instance's sizes, if any.
        bound: an upper bound on the optimum, once the exact solver has run.
    """

    instance: Instance
    problem: Searched
    solution: Solution
    draws: list[float]
    incumbent: Solution
    factor: float | None
    bound: float | None = None

    @property
    def ratio(self) -> float:
        """The method's mean value over the incumbent's: an upper bound on its ratio to the optimum."""
        return fmean(self.draws) / self.incumbent.value if self.incumbent.value else 1.0

    @property
    def margin(self) -> float:
        return margin_of(self.ratio, self.factor)

    @property
    def falls_short(self) -> bool:
        """True if the ratio is below the claimed factor."""
        return bool(self.factor and self.incumbent.value and falls_short(self.ratio, self.factor))


class Evaluator:
    """An evaluator of a claim's method on instances.

    ``last_seed`` is the seed of the latest run, which is reported if the method fails.
    """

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
        """Run the method under test with that seed."""
        self.last_seed = seed
        return run_method(problem, self.method, self._limits.heuristics, seed, **self.options)

    def resampled(self, trial: Trial, deadline: Deadline, cutoff: float = math.inf) -> Trial:
        """Estimate a trial's mean from many new seeds, to which the search has not adapted."""
        reseeded = replace(trial.instance, seed=int(self.rng.integers(SEEDS_FOR_SEARCHING)))
        return self.evaluate(reseeded, _DRAWS_TO_RANK, deadline, cutoff)

    def evaluate(
        self, instance: Instance, n_draws: int, deadline: Deadline, cutoff: float = math.inf
    ) -> Trial:
        """Run the method on an instance under ``n_draws`` seeds, and improve the incumbent.

        The draws end early at the deadline, or once the ratio is unlikely to be below ``cutoff``.
        """
        problem = instance.build(self._disjoint)
        solution = self.run(problem, instance.seed)
        groups = self._improved(problem, _better_of(problem, instance, solution))
        incumbent = Solution(groups, problem.arrays.score(groups), math.inf, "incumbent", 0.0)

        draws = [solution.value]
        while len(draws) < n_draws:
            drawn = self.run(problem, instance.seed + len(draws))
            draws.append(drawn.value)
            if drawn.value > incumbent.value:
                incumbent = drawn
            if len(draws) % _DRAWS_BETWEEN_CHECKS == 0:
                optimistic_mean = (
                    fmean(draws) - np.std(draws) / math.sqrt(len(draws)) / 2
                )  # by half a standard error
                if optimistic_mean >= cutoff * incumbent.value or deadline.passed:
                    break

        labels = labels_of(incumbent.groups, instance.n_members)
        labels[(labels == IDLE) & (labels_of(solution.groups, instance.n_members) >= 0)] = DECOY
        factor = self.claim.factor_at(instance.n_groups, instance.group_size)
        return Trial(replace(instance, incumbent=labels), problem, solution, draws, incumbent, factor)

    def solved_exactly(self, trial: Trial, deadline: Deadline) -> Trial:
        """Return the trial with the best incumbent and bound that ``exact`` finds in time."""
        seconds = shortest(left=deadline.remaining, each=self._limits.proofs)
        best = run_method(trial.problem, "exact", seconds, start=trial.incumbent.groups)
        planted = replace(trial.instance, incumbent=labels_of(best.groups, trial.instance.n_members))
        return replace(trial, instance=planted, incumbent=best, bound=finite_or_none(best.bound))

    def _improved(self, problem: Searched, groups: Groups) -> Groups:
        """Improve a solution by a short local search, which on a small instance usually finds the optimum."""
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


def _better_of(problem: Searched, instance: Instance, solution: Solution) -> Groups:
    """Return the inherited incumbent if it is still feasible and better, or else the method's groups."""
    labels = instance.incumbent.copy()
    if isinstance(problem, CutProblem):
        place_the_rest(problem, labels)
    incumbent = groups_of(labels, problem.n_groups)
    with contextlib.suppress(InfeasibleError):
        if problem.value(incumbent) > solution.value:
            return incumbent
    return solution.groups
