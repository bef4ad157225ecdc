"""The optimum of a small cell-free network, from SINRs in exact fractions, and awkward networks for it."""

import math
import warnings
from fractions import Fraction

import numpy as np

import covsched


def sinr(gains, group, user, points, problem):
    """z' (D + the other users' z z')⁻¹ z, by eliminating the access points one by one."""
    others, pilot_noise = [other for other in group if other != user], Fraction(1, problem.n_groups)
    rows = [
        [sum(gains[other][row] * gains[other][column] for other in others) for column in points]
        + [gains[user][row]]
        for row in points
    ]
    for place, point in enumerate(points):
        on_pilot, in_all = sum(gains[member][point] for member in group), sum(own[point] for own in gains)
        rows[place][place] += (on_pilot + pilot_noise) * (in_all + 1) / problem.antennas
    total = 0
    while rows:
        (pivot, *rest), *rows = rows
        total += rest[-1] ** 2 / pivot
        rows = [
            [entry - row[0] * above / pivot for entry, above in zip(row[1:], rest, strict=True)]
            for row in rows
        ]
    return total


class PilotTruth:
    """Only the logarithms are rounded, which leaves an error near 1e-16."""

    def __init__(self, problem):
        self._problem, self._values = problem, {}
        if problem.model == "lsfd":
            self._gains = [list(map(Fraction, row)) for row in problem.gains.tolist()]
        self._combine = min if problem.objective == "min" else math.fsum
        self.optimum = max(map(self.value, self._partitions(problem.n_users)))

    def _partitions(self, users):
        if not users:
            return [()]
        return [
            (
                *groups[:place],
                (*(groups[place] if place < len(groups) else ()), users - 1),
                *groups[place + 1 :],
            )
            for groups in self._partitions(users - 1)
            for place in range(min(len(groups) + 1, self._problem.n_groups))
            if place == len(groups) or len(groups[place]) < (self._problem.group_size or users)
        ]

    def _worth(self, group, user):
        se = self._lsfd_se(group, user) if self._problem.model == "lsfd" else self._given_se(group, user)
        return math.log1p(se / 0.01) if self._problem.objective == "fair" else se

    def _given_se(self, group, user):
        """A function's own values are the truth."""
        return float(self._problem.function(np.array([group]))[0, group.index(user)])

    def _lsfd_se(self, group, user):
        problem = self._problem
        points = [
            n for n in range(problem.n_access_points) if problem.serving is None or problem.serving[user, n]
        ]
        ratio = sinr(self._gains, group, user, points, problem)
        return (1 - problem.n_groups / problem.coherence) * math.log1p(ratio) / math.log(2)

    def value(self, groups):
        for group in set(groups) - self._values.keys() - {()}:
            self._values[group] = self._combine(self._worth(group, user) for user in group)
        return self._combine(self._values[group] for group in groups if group)

    def faults(self, solution, must_prove):
        value = self.value(solution.groups)
        checks = {
            "its value is not that of its groups": abs(solution.value - value)
            > self._problem.arrays.error * value,
            "its bound is below the optimum": solution.bound < self.optimum * (1 - 1e-15),
            "it is falsely optimal": solution.status == "optimal" and value < self.optimum * (1 - 1e-9),
            "it has no proof": must_prove and solution.status != "optimal",
        }
        return [fault for fault, found in checks.items() if found]


def awkward_network(rng):
    shape, hair = (int(rng.integers(3, 8)), int(rng.integers(1, 4))), 10.0 ** -rng.integers(6, 15)
    styles = [
        lambda: rng.integers(1, 3, shape),  # twins
        lambda: 1 + hair * rng.integers(0, 5, shape),  # near ties
        lambda: rng.random(shape),
        lambda: 10 ** rng.uniform(-4, 4, shape),
        lambda: rng.random(shape) * 10 ** rng.uniform(-6, 6, (shape[0], 1)),
    ]
    gains = styles[rng.integers(len(styles))]() * (rng.random(shape) < rng.choice([0.7, 1]))
    gains[0, 0] += not gains.any()
    serving = (rng.random(shape) < 0.5) | (np.arange(shape[1]) == rng.integers(shape[1], size=(shape[0], 1)))
    with warnings.catch_warnings(action="ignore"):
        return covsched.PilotProblem(
            gains * float(rng.choice([1e-6, 0.1, 1, 1, 100, 1e6])),
            n_groups := int(rng.choice([1, 2, 2, 3, 3, 4])),
            antennas=int(rng.choice([1, 4, 64])),
            snr_db=0,
            objective=str(rng.choice(["sum", "fair", "min"])),
            serving=serving if rng.random() < 0.3 else None,
            group_size=math.ceil(shape[0] / n_groups) if rng.random() < 0.25 else None,
        )


def random_table(rng):
    """A model with no structure: each user's SE in each set is drawn on its own."""
    n_users = int(rng.integers(3, 9))
    n_groups = int(rng.integers(2, 5))
    shape = (2**n_users, n_users)
    styles = [
        lambda: rng.random(shape),
        lambda: rng.integers(0, 3, shape),  # ties, and zeros
        lambda: 1 + 10.0 ** -rng.integers(6, 15) * rng.integers(0, 5, shape),  # near ties
        lambda: 10 ** rng.uniform(-8, 2, shape),
        lambda: rng.random(shape) * (rng.random((shape[0], 1)) < 0.15),  # few sets are worth anything
        lambda: rng.random(shape) * np.bitwise_count(np.arange(shape[0]))[:, None],  # company helps
    ]
    table = styles[rng.integers(len(styles))]() * float(rng.choice([1e-9, 1, 1, 1e6]))
    return covsched.PilotProblem.from_rates(
        lambda sets: table[(1 << sets).sum(axis=1)[:, None], sets],
        n_users,
        n_groups,
        group_size=int(rng.integers(math.ceil(n_users / n_groups), n_users + 1)),
        objective=str(rng.choice(["sum", "fair", "min"])),
    )
