"""The search at one choice of sizes: walks that compete, then the worst instance settled and shrunk."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from covsched.harness.expectation import Draws, shown_to_fall_short
from covsched.harness.worst_case.instance import Instance, Space
from covsched.harness.worst_case.mutations import mutate
from covsched.harness.worst_case.shrinking import shrink
from covsched.harness.worst_case.trials import Trial, Trier
from covsched.problems import OPTIMALITY_GAP
from covsched.solvers.deadline import Deadline

_WALKERS = 4
_WALKERS_TO_EXPLORE = 16
_FIRST_TOURNAMENT = 2000  # instances
#: The loss of ratio that a walk tolerates at its start and at its end.
_HOT = 0.002
_COLD = 0.0001
#: Of two instances with nearly one ratio, a walk prefers the one with fewer weights.
_COST_OF_A_WEIGHT = 0.00005
#: In expectation: the most draws of a step, and the draws by which walks and instances are ranked.
_DRAWS_A_STEP = 24
_DRAWS_TO_RANK = 160


class _Share:
    """Each stage's share of the time that is left when it begins."""

    settling_the_start = 0.1
    walking = 0.9
    walking_in_expectation = 0.8
    settling = 0.3
    shrinking = 0.5


class Find(NamedTuple):
    """The ``worst`` trial, settled. Any ``counterexample`` is smaller still, or else has its ``draws``."""

    worst: Trial
    counterexample: Trial | None
    draws: Draws | None = None


class Search:
    def __init__(
        self, trier: Trier, space: Space, rng: np.random.Generator, on_trial: Callable[[], None]
    ) -> None:
        self._trier = trier
        self._space = space
        self._rng = rng
        self._on_trial = on_trial
        self._is_mean = trier.claim.in_expectation
        self.count = 0

    def run(self, budget: float, deadline: Deadline) -> Find:
        if self._space.start is not None:  # whose rival the walks then inherit
            first = self._trier.attempt(self._space.start, 1, deadline)
            start = self._trier.settled(first, deadline.share(_Share.settling_the_start))
            self._space = replace(self._space, start=start.instance)
        walking = deadline.share(_Share.walking_in_expectation if self._is_mean else _Share.walking)
        worst = self._worst_of_tournaments(budget, walking)
        worst = self._trier.settled(worst, deadline.share(_Share.settling))
        return self._finish_mean(worst, deadline) if self._is_mean else self._finish(worst, deadline)

    def _worst_of_tournaments(self, budget: float, deadline: Deadline) -> Trial:
        """The niches take turns. Tournaments double in length, so any time limit meets one that fits."""
        niches = self._space.niches()
        champions: dict[int, Trial] = {}
        length = _FIRST_TOURNAMENT
        while not champions or (self.count < budget and not deadline.passed):
            for number, niche in enumerate(niches):
                left = len(niches) - number
                if steps := math.ceil(min(length, (budget - self.count) / left)):
                    time = deadline.share(1 / left)
                    champions[number] = self._tournament(
                        niche, champions.get(number), self.count + steps, time
                    )
            length *= 2
        return min(champions.values(), key=_rank)

    def _tournament(self, space: Space, champion: Trial | None, last_count: int, deadline: Deadline) -> Trial:
        """Successive halving: short walks from random starts, then longer ones from the better half.

        The last champion joins only at the end, or no newcomer would get its chance.
        """
        explores = space.has_free_sizes or (champion is None and space.least_members == 1)
        n_walkers = _WALKERS_TO_EXPLORE if explores else _WALKERS
        walkers = [self._first_trial(space, deadline)]
        while len(walkers) < n_walkers and self.count < last_count and not deadline.passed:
            walkers.append(self._first_trial(space, deadline))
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

    def _first_trial(self, space: Space, deadline: Deadline) -> Trial:
        return self._sample(space.draw(self._rng), deadline, math.inf)

    def _sample(self, instance: Instance, deadline: Deadline, hopeless_above: float) -> Trial:
        self.count += 1
        self._on_trial()
        return self._trier.attempt(instance, _DRAWS_A_STEP if self._is_mean else 1, deadline, hopeless_above)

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
        level = trial.margin if self._space.has_free_sizes else trial.ratio
        return level + _COST_OF_A_WEIGHT * int(np.count_nonzero(trial.instance.weights))

    def _measured_anew(self, trial: Trial, deadline: Deadline, hopeless_above: float = math.inf) -> Trial:
        """A mean that was picked for being low is too low. Without this, a walk would follow its luck."""
        if deadline.passed:
            return trial
        return self._trier.attempt(
            self._trier.reseeded(trial.instance), _DRAWS_TO_RANK, deadline, hopeless_above
        )

    def _as_small_as_keeps_the_ratio(self, worst: Trial, deadline: Deadline) -> Trial:
        level = worst.ratio * (1 + OPTIMALITY_GAP)
        space = replace(self._space, n_groups=worst.instance.n_groups, group_size=worst.instance.group_size)
        return self._shrunk(worst, space, lambda trial: trial.ratio <= level, deadline)

    def _shrunk(
        self, start: Trial, space: Space, is_bad: Callable[[Trial], bool], deadline: Deadline
    ) -> Trial:
        def still_bad(instance: Instance) -> Trial | None:
            trial = self._trier.attempt(instance, len(start.draws), deadline)
            return trial if is_bad(trial) and len(trial.draws) == len(start.draws) else None

        tries_seeds = self._trier.is_seeded and not self._is_mean
        small = shrink(start, space, still_bad, tries_seeds, deadline.share(_Share.shrinking))
        return start if small is start else self._trier.settled(small, deadline.share(_Share.settling))

    def _finish(self, worst: Trial, deadline: Deadline) -> Find:
        worst = self._as_small_as_keeps_the_ratio(worst, deadline)
        if not worst.falls_short:
            return Find(worst, None)
        return Find(worst, self._shrunk(worst, self._space, lambda trial: trial.falls_short, deadline))

    def _finish_mean(self, worst: Trial, deadline: Deadline) -> Find:
        """The ratio that is reported, and any refutation, come from draws that chose nothing."""
        worst = self._as_small_as_keeps_the_ratio(worst, deadline.share(_Share.shrinking))
        anew = self._trier.attempt(self._trier.reseeded(worst.instance), _DRAWS_TO_RANK, deadline)
        worst = replace(anew, bound=worst.bound)
        if worst.factor is None or not worst.rival_value:
            return Find(worst, None)
        draw = partial(self._trier.run, worst.problem)
        draws = shown_to_fall_short(
            worst.problem, draw, worst.better, worst.factor, worst.instance.seed, deadline
        )
        if draws is None:
            return Find(worst, None)
        worst = replace(worst, draws=[draws.mean])
        return Find(worst, worst, draws)


def _rank(trial: Trial) -> tuple[bool, float]:
    return not trial.falls_short, trial.margin
