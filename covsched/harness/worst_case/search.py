"""The worst-case search at one choice of sizes: simulated annealing with successive halving.

The states are instances, and the moves are the edits of `mutations`. The energy of an instance is

    E = r + c · (the number of nonzero weights),

where r is the method's value over the incumbent's, and c is `_COST_OF_A_WEIGHT`. If the search chooses the
sizes, r is replaced by the margin against the factor (`margin_of`). A move is accepted by the Metropolis
rule, with probability min(1, exp(-ΔE / T)). The temperature T falls geometrically from `_HOT` to `_COLD`.

A *walk* is one run of annealing. A *tournament* shares a budget among several walks by successive halving
(Karnin, Koren and Somekh, 2013): after each round, only the better half go on. At the end, the worst instance
is solved exactly and simplified.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from covsched.harness.worst_case.composing import MOST_NODES, composed
from covsched.harness.worst_case.instance import Instance, Space
from covsched.harness.worst_case.mutations import mutate
from covsched.harness.worst_case.shrinking import IsBad, shrink, with_weights_up_to
from covsched.harness.worst_case.trials import Evaluator, Trial
from covsched.problems import OPTIMALITY_GAP
from covsched.solvers.deadline import MOST, Deadline

#: The number of walks in a tournament: usually, and while little is known of the space.
_WALKERS = 4
_WALKERS_TO_EXPLORE = 16
#: The budget of the first tournament, in instances.
_FIRST_TOURNAMENT = 2000
#: The temperature at the start and at the end of a walk, in units of the ratio.
_HOT = 0.002
_COLD = 0.0001
#: Of two instances with nearly the same ratio, a walk prefers the one with fewer weights.
_COST_OF_A_WEIGHT = 0.00005
#: In expectation, the most draws that first estimate an instance's mean.
_DRAWS_A_STEP = 24
#: The share of the time for searching. The rest is for simplifying, or for the fresh draws.
_SHARE_FOR_SEARCHING = 0.8
#: For the cut, the share of the search that goes to large composed graphs, and the most of them to try.
_SHARE_FOR_COMPOSING = 0.1
_MOST_COMPOSED = 600
#: A simpler instance is preferred while its ratio is within this factor.
_SLACK = 1.01
#: The limits on the largest weight that simplifying tries, in this order.
_SMALL_WEIGHTS = (1, 2, 3, 5, 9, 20, 50, 120)
_MOST_STEPS_AT_SMALL_WEIGHTS = 2500


class Search:
    """One search of a space. ``count`` is the number of instances tried, and each calls ``on_trial``."""

    def __init__(self, evaluator: Evaluator, space: Space, on_trial: Callable[[], object]) -> None:
        self.evaluator = evaluator
        self.space = space
        self._rng = evaluator.rng
        self._on_trial = on_trial
        self._is_mean = evaluator.claim.in_expectation
        self._is_simplifying = False
        self.count = 0

    def run(self, budget: float, deadline: Deadline) -> Trial:
        """Try up to ``budget`` instances before the deadline, and return the worst one, simplified.

        It has the exact solver's bound. In expectation its draws are fresh, and so free of selection bias.
        """
        if start := self.space.start:  # whose incumbent the walks then inherit
            first = self.evaluator.solved_exactly(
                self.evaluator.evaluate(start, 1, deadline), deadline.share(1 - MOST)
            )
            self.space = replace(self.space, start=first.instance)
        searching = deadline.share(_SHARE_FOR_SEARCHING)
        composes = self.space.problems == ("cut",) and not start and not self._is_mean
        n_composed = int(min(_SHARE_FOR_COMPOSING * budget, _MOST_COMPOSED)) if composes else 0
        worst = self._worst_of_tournaments(
            budget - n_composed, searching.share(1 - composes * _SHARE_FOR_COMPOSING)
        )
        worst = self._worst_of_composed(worst, n_composed, searching)
        worst = self.evaluator.solved_exactly(worst, deadline.share())
        self._is_simplifying = True
        level = worst.ratio * (1 + OPTIMALITY_GAP)  # first shrink it only while its ratio does not rise
        small = self._shrunk(
            worst, self._at_the_sizes_of(worst), lambda trial: trial.ratio <= level, deadline.share()
        )
        if self._is_mean:
            return replace(self.evaluator.resampled(small, deadline), bound=small.bound)
        return self._simplified(small, worst, deadline)

    def _worst_of_tournaments(self, budget: float, deadline: Deadline) -> Trial:
        """Run tournaments in each subspace in turn, and return the worst trial of all.

        Tournaments double in length, so that one of a suitable length finishes under any time limit.
        """
        subspaces = self.space.subspaces()
        champions: dict[int, Trial] = {}
        length = _FIRST_TOURNAMENT
        while not champions or (self.count < budget and not deadline.passed):
            for number, subspace in enumerate(subspaces):
                left = len(subspaces) - number
                if steps := math.ceil(min(length, (budget - self.count) / left)):
                    champions[number] = self._tournament(
                        subspace, champions.get(number), self.count + steps, deadline.share(1 / left)
                    )
            length *= 2
        return min(champions.values(), key=_rank)

    def _worst_of_composed(self, small: Trial, count: int, deadline: Deadline) -> Trial:
        """Try ``count`` large graphs from `composed`, and return the worst of them or else ``small``.

        A large graph is harder to read, so it must be clearly worse. At free sizes, a small refutation always
        wins.
        """
        worst = small
        for _ in range(count):
            if not deadline.passed:
                trial = self._sample(composed(small.instance, self._rng) or small.instance, deadline)
                worst = min(worst, trial, key=_rank)
        is_refuted = small.falls_short and self.space.has_free_sizes
        if is_refuted or (worst.ratio * _SLACK >= small.ratio and worst.falls_short == small.falls_short):
            return small
        self.space = replace(self.space, most_members=max(MOST_NODES, worst.instance.n_members))
        return worst

    def _tournament(self, space: Space, champion: Trial | None, last_count: int, deadline: Deadline) -> Trial:
        """Run successive halving until ``count`` reaches ``last_count``, and return the worst trial.

        The walks start from random instances, and lengthen as their number halves. The previous ``champion``
        joins only the last round, or it would eliminate every new start.
        """
        explores = space.has_free_sizes or (champion is None and space.least_members == 1)
        n_walkers = _WALKERS_TO_EXPLORE if explores else _WALKERS
        walkers: list[Trial] = []
        while not walkers or (len(walkers) < n_walkers and self.count < last_count and not deadline.passed):
            walkers.append(self._sample(space.draw(self._rng), deadline))
        for rounds_left in range(len(walkers).bit_length(), 0, -1):
            if champion and rounds_left == 1:
                walkers.append(champion)
            steps = (last_count - self.count) // rounds_left // len(walkers)
            time = deadline.share(1 / rounds_left)
            walkers = [
                self._walk(space, start, steps, time.share(1 / (len(walkers) - number)))
                for number, start in enumerate(walkers)
            ]
            if self._is_mean and len(walkers) <= _WALKERS:
                walkers = [self._resampled(trial, deadline) for trial in walkers]
            walkers = sorted(walkers, key=_rank)[: max(len(walkers) // 2, 1)]
        return walkers[0]

    def _sample(self, instance: Instance, deadline: Deadline, cutoff: float = math.inf) -> Trial:
        """Evaluate an instance, and count it against the budget unless it is being simplified."""
        if not self._is_simplifying:
            self.count += 1
            self._on_trial()
        return self.evaluator.evaluate(instance, _DRAWS_A_STEP if self._is_mean else 1, deadline, cutoff)

    def _walk(self, space: Space, start: Trial, steps: int, deadline: Deadline) -> Trial:
        """Run simulated annealing from ``start``, and return the worst trial visited.

        The temperature follows the fraction of the steps or of the time that is used, whichever is larger.
        """
        here = worst = start
        for step in range(steps):
            if deadline.passed:
                break
            done = max(step / steps, 1 - deadline.remaining / deadline.seconds if deadline.limited else 0.0)
            tolerance = _HOT * (_COLD / _HOT) ** done * self._rng.exponential()
            there = self._sample(mutate(here.instance, space, self._rng), deadline, here.ratio)
            highest = self._energy(here) + tolerance
            if self._is_mean and self._energy(there) <= highest:
                there = self._resampled(there, deadline, here.ratio)
            if self._energy(there) <= highest:
                here = there
                worst = min(worst, there, key=_rank)
        return worst

    def _energy(self, trial: Trial) -> float:
        """Return the quantity that the annealing minimises."""
        level = trial.margin if self.space.has_free_sizes else trial.ratio
        return level + _COST_OF_A_WEIGHT * int(np.count_nonzero(trial.instance.weights))

    def _resampled(self, trial: Trial, deadline: Deadline, cutoff: float = math.inf) -> Trial:
        """Estimate a trial's mean again from new seeds, if time remains.

        An estimate that was selected for being low is biased downwards, and a walk would follow that noise.
        """
        return trial if deadline.passed else self.evaluator.resampled(trial, deadline, cutoff)

    def _at_the_sizes_of(self, trial: Trial) -> Space:
        """Return the space with τ and U fixed at those of a trial."""
        return replace(self.space, n_groups=trial.instance.n_groups, group_size=trial.instance.group_size)

    def _with_small_weights(self, worst: Trial, is_bad: IsBad, deadline: Deadline) -> Trial:
        """Return a bad trial with the smallest integer weights that can be found, or else ``worst``.

        Rounding alone spoils the near ties of a bad instance, so a short walk among small weights restores
        them.
        """
        instance = worst.instance
        space = self._at_the_sizes_of(worst)
        steps = min(self.count // 10, _MOST_STEPS_AT_SMALL_WEIGHTS)
        limits = [
            each for each in _SMALL_WEIGHTS if each < instance.weights.max(initial=0) or instance.unit != 1
        ]
        for number, largest in enumerate(limits):
            if deadline.passed:
                break
            rounded = replace(with_weights_up_to(instance, largest, np.ceil), largest=largest)
            trial = self._sample(rounded, deadline)
            if not is_bad(trial):
                trial = self._walk(space, trial, steps, deadline.share(1 / (len(limits) - number)))
            if is_bad(trial):
                return trial
        return worst

    def _shrunk(self, start: Trial, space: Space, is_bad: IsBad, deadline: Deadline) -> Trial:
        """Shrink a trial while it stays bad, and solve the result exactly if it has no bound yet."""
        small = shrink(self.evaluator, start, space, is_bad, deadline.share())
        return small if small.bound is not None else self.evaluator.solved_exactly(small, deadline.share())

    def _simplified(self, small: Trial, worst: Trial, deadline: Deadline) -> Trial:
        """Simplify ``small``, while its ratio stays within `_SLACK` of the worst and any refutation stands.

        If the sizes are free, the smallest counterexample is preferred, whatever its ratio.
        """
        is_any_refutation_enough = worst.falls_short and self.space.has_free_sizes
        level = math.inf if is_any_refutation_enough else worst.ratio * _SLACK

        def is_bad(trial: Trial) -> bool:
            return trial.ratio <= level and (trial.falls_short or not worst.falls_short)

        if is_any_refutation_enough:
            return self._shrunk(small, self.space, is_bad, deadline)
        small = self._with_small_weights(small, is_bad, deadline.share(_SHARE_FOR_SEARCHING))
        return self._shrunk(small, self._at_the_sizes_of(worst), is_bad, deadline)


def _rank(trial: Trial) -> tuple[bool, float]:
    """Return the sort key that puts refutations first, and then the lowest margin."""
    return not trial.falls_short, trial.margin
