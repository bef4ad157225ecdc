"""The search at one choice of sizes: walks that compete, then the worst instance simplified."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from covsched.harness.expectation import Draws, shown_to_fall_short
from covsched.harness.worst_case.composing import MOST_NODES, composed
from covsched.harness.worst_case.instance import Instance, Space
from covsched.harness.worst_case.mutations import mutate
from covsched.harness.worst_case.shrinking import IsBad, shrink, with_weights_up_to
from covsched.harness.worst_case.trials import Trial, Trier
from covsched.problems import OPTIMALITY_GAP
from covsched.solvers.deadline import MOST, Deadline

_WALKERS = 4
_WALKERS_TO_EXPLORE = 16
_FIRST_TOURNAMENT = 2000  # instances
#: The loss of ratio that a walk tolerates at its start and at its end.
_HOT = 0.002
_COLD = 0.0001
#: Of two instances with nearly one ratio, a walk prefers the one with fewer weights.
_COST_OF_A_WEIGHT = 0.00005
#: In expectation, the most draws of a step.
_DRAWS_A_STEP = 24
#: The rest is for simplifying, or for the fresh draws.
_SHARE_FOR_SEARCHING = 0.8
_SHARE_FOR_COMPOSING = 0.1
_MOST_COMPOSED = 600
#: A simpler instance is preferred while its ratio is within this factor.
_SLACK = 1.01
_SMALL_WEIGHTS = (1, 2, 3, 5, 9, 20, 50, 120)
_MOST_STEPS_AT_SMALL_WEIGHTS = 2500


class Find(NamedTuple):
    """The ``worst`` trial, simplified and settled. In expectation, only ``draws`` can refute a claim.

    ``least_ratio`` is that before simplifying.
    """

    worst: Trial
    least_ratio: float
    draws: Draws | None = None


class Search:
    def __init__(self, trier: Trier, space: Space, on_trial: Callable[[], object]) -> None:
        self.trier = trier
        self.space = space
        self._rng = trier.rng
        self._on_trial = on_trial
        self._is_mean = trier.claim.in_expectation
        self._is_simplifying = False
        self.count = 0

    def run(self, budget: float, deadline: Deadline) -> Find:
        if start := self.space.start:  # whose rival the walks then inherit
            first = self.trier.settled(self.trier.attempt(start, 1, deadline), deadline.share(1 - MOST))
            self.space = replace(self.space, start=first.instance)
        searching = deadline.share(_SHARE_FOR_SEARCHING)
        composes = self.space.problems == ("cut",) and not start and not self._is_mean
        n_composed = int(min(_SHARE_FOR_COMPOSING * budget, _MOST_COMPOSED)) if composes else 0
        worst = self._worst_of_tournaments(
            budget - n_composed, searching.share(1 - composes * _SHARE_FOR_COMPOSING)
        )
        worst = self._worst_of_composed(worst, n_composed, searching)
        worst = self.trier.settled(worst, deadline.share())
        return self._finish_mean(worst, deadline) if self._is_mean else self._finish(worst, deadline)

    def _worst_of_tournaments(self, budget: float, deadline: Deadline) -> Trial:
        """The niches take turns. Tournaments double in length, so any time limit meets one that fits."""
        niches = self.space.niches()
        champions: dict[int, Trial] = {}
        length = _FIRST_TOURNAMENT
        while not champions or (self.count < budget and not deadline.passed):
            for number, niche in enumerate(niches):
                left = len(niches) - number
                if steps := math.ceil(min(length, (budget - self.count) / left)):
                    champions[number] = self._tournament(
                        niche, champions.get(number), self.count + steps, deadline.share(1 / left)
                    )
            length *= 2
        return min(champions.values(), key=_rank)

    def _worst_of_composed(self, small: Trial, count: int, deadline: Deadline) -> Trial:
        """A large graph wins only by a clear lead, and only if a small one has not done the job."""
        worst = small
        for _ in range(count):
            if not deadline.passed:
                trial = self._sample(composed(small.instance, self._rng) or small.instance, deadline)
                worst = min(worst, trial, key=_rank)
        is_done = small.falls_short and self.space.has_free_sizes
        if is_done or (worst.ratio * _SLACK >= small.ratio and worst.falls_short == small.falls_short):
            return small
        self.space = replace(self.space, most_members=max(MOST_NODES, worst.instance.n_members))
        return worst

    def _tournament(self, space: Space, champion: Trial | None, last_count: int, deadline: Deadline) -> Trial:
        """Successive halving: short walks from random starts, then longer ones from the better half.

        The last champion joins only at the end, or no newcomer would get its chance.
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
                walkers = [self._measured_anew(trial, deadline) for trial in walkers]
            walkers = sorted(walkers, key=_rank)[: max(len(walkers) // 2, 1)]
        return walkers[0]

    def _sample(self, instance: Instance, deadline: Deadline, hopeless_above: float = math.inf) -> Trial:
        if not self._is_simplifying:
            self.count += 1
            self._on_trial()
        return self.trier.attempt(instance, _DRAWS_A_STEP if self._is_mean else 1, deadline, hopeless_above)

    def _walk(self, space: Space, start: Trial, steps: int, deadline: Deadline) -> Trial:
        """Anneal, and return the worst instance met. It cools by the steps or the clock, whichever leads."""
        here = worst = start
        for step in range(steps):
            if deadline.passed:
                break
            done = max(step / steps, 1 - deadline.remaining / deadline.seconds if deadline.limited else 0.0)
            tolerated = _HOT * (_COLD / _HOT) ** done * self._rng.exponential()
            there = self._sample(mutate(here.instance, space, self._rng), deadline, here.ratio)
            highest = self._energy(here) + tolerated
            if self._is_mean and self._energy(there) <= highest:
                there = self._measured_anew(there, deadline, here.ratio)
            if self._energy(there) <= highest:
                here = there
                worst = min(worst, there, key=_rank)
        return worst

    def _energy(self, trial: Trial) -> float:
        level = trial.margin if self.space.has_free_sizes else trial.ratio
        return level + _COST_OF_A_WEIGHT * int(np.count_nonzero(trial.instance.weights))

    def _measured_anew(self, trial: Trial, deadline: Deadline, hopeless_above: float = math.inf) -> Trial:
        """A mean that was picked for being low is too low. Without this, a walk would follow its luck."""
        return trial if deadline.passed else self.trier.anew(trial, deadline, hopeless_above)

    def _at_the_sizes_of(self, trial: Trial) -> Space:
        return replace(self.space, n_groups=trial.instance.n_groups, group_size=trial.instance.group_size)

    def _as_small_as_keeps_the_ratio(self, worst: Trial, deadline: Deadline) -> Trial:
        level = worst.ratio * (1 + OPTIMALITY_GAP)
        return self._shrunk(
            worst, self._at_the_sizes_of(worst), lambda trial: trial.ratio <= level, deadline.share()
        )

    def _with_small_weights(self, worst: Trial, is_bad: IsBad, deadline: Deadline) -> Trial:
        """Rounding alone spoils the near ties of a bad instance, so a walk among small weights mends them."""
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
        small = shrink(self.trier, start, space, is_bad, deadline.share())
        return small if small.bound is not None else self.trier.settled(small, deadline.share())

    def _finish(self, worst: Trial, deadline: Deadline) -> Find:
        """Where the sizes are free, a claim is to be refuted by the smallest instance, whatever its ratio."""
        self._is_simplifying = True
        is_any_refutation_enough = worst.falls_short and self.space.has_free_sizes
        level = math.inf if is_any_refutation_enough else worst.ratio * _SLACK

        def is_bad(trial: Trial) -> bool:
            return trial.ratio <= level and (trial.falls_short or not worst.falls_short)

        small = self._as_small_as_keeps_the_ratio(worst, deadline)
        if not is_any_refutation_enough:
            small = self._with_small_weights(small, is_bad, deadline.share(_SHARE_FOR_SEARCHING))
        space = self.space if is_any_refutation_enough else self._at_the_sizes_of(worst)
        return Find(self._shrunk(small, space, is_bad, deadline), worst.ratio)

    def _finish_mean(self, worst: Trial, deadline: Deadline) -> Find:
        """The ratio that is reported, and any refutation, come from draws that chose nothing."""
        worst = self._as_small_as_keeps_the_ratio(worst, deadline)
        worst = replace(self.trier.anew(worst, deadline), bound=worst.bound)
        draws = None
        if worst.factor and worst.rival.value:
            draws = shown_to_fall_short(
                worst.problem,
                partial(self.trier.run, worst.problem),
                worst.rival,
                worst.factor,
                worst.instance.seed,
                deadline,
            )
        if draws:
            worst = replace(worst, draws=[draws.mean])
        return Find(worst, worst.ratio, draws)


def _rank(trial: Trial) -> tuple[bool, float]:
    return not trial.falls_short, trial.margin
