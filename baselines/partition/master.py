"""The set partition's LP over the columns found so far, whose prices steer the search for more."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from covsched._arrays import Floats, Ints
from covsched.problems import Groups
from covsched.problems.groups import labels_of
from covsched.solvers.deadline import Deadline
from covsched.solvers.linear import LARGEST_COST, LinearProgram

from .pricer import Pricer

_BATCH = 40
_SMOOTHING = 0.7
_FEW_COLUMNS = 20_000


class Priced(NamedTuple):
    """Every column costs at least ``least`` at these prices, so any answer has at least that ``loss``."""

    prices: Ints
    least: int
    loss: int


class Master:
    """Each node lies in exactly one of τ columns, and their loss is to be least."""

    def __init__(self, pricer: Pricer, groups: Groups, seed: int) -> None:
        self._pricer, self._rng = pricer, np.random.default_rng(seed)
        limits = np.append(np.ones(pricer.n_nodes), pricer.n_groups)
        self._program = LinearProgram(limits, limits, primal=True)
        self._scale = LARGEST_COST / pricer.total * pricer.n_groups
        self._options = np.zeros((0, len(pricer.starts) - 1), np.int64)
        self._known: set[bytes] = set()
        self._centre: Floats | None = None
        self._centre_bound = -math.inf
        self.values = np.zeros(0)
        self._add(columns_of(pricer, groups))

    def bounds(self, deadline: Deadline) -> Iterator[Priced]:
        """Add columns until none would lower the LP, with a bound after each complete search for them."""
        pricer = self._pricer
        is_small = math.prod(np.diff(pricer.starts).tolist()) <= _FEW_COLUMNS  # listing is then quicker
        while self._program.solve(deadline):
            self.values, duals = self._program.solution()
            prices = -duals[:-1] / self._scale
            whole, threshold = pricer.whole(prices), int((-duals[-1] - 1e-6) / self._scale / pricer.unit)
            if not is_small and self._add_by_local_search(prices, whole, threshold, deadline):
                continue
            if (listed := pricer.cheapest(whole, threshold, max(3 * len(whole), 50), deadline)) is None:
                return
            columns, floor = listed
            least = int(columns.costs.min(initial=floor))
            yield Priced(whole, least, sum(whole.tolist()) + self._pricer.n_groups * least)
            if not self._add(columns.options):
                return

    def whole_answer(self) -> Ints | None:
        """The LP's columns, if it uses each wholly or not at all."""
        counts = np.rint(self.values).astype(np.int64)
        is_whole = np.abs(self.values - counts).max() < 1e-6
        return np.repeat(self._options[: len(counts)], counts, axis=0) if is_whole else None

    def _add_by_local_search(self, prices: Floats, whole: Ints, threshold: int, deadline: Deadline) -> bool:
        """The LP's prices swing widely, so search first at prices nearer to the best so far."""
        pricer, n_cells = self._pricer, self._options.shape[1]
        for smoothing in (_SMOOTHING, _SMOOTHING / 2, 0.0):
            trial = prices if self._centre is None else prices + smoothing * (self._centre - prices)
            used = np.flatnonzero(self.values > 1e-9)
            starts = self._options[self._rng.choice(used, pricer.n_starts * (1 if smoothing else 3))]
            found = pricer.improve(pricer.whole(trial), starts, int(self._rng.integers(1, 2**63)))
            deadline.spend(5e-4 + len(starts) * n_cells * len(whole) * 1e-8)
            estimate = trial.sum() + self._pricer.n_groups * found.costs.min() * pricer.unit
            if estimate > self._centre_bound:
                self._centre, self._centre_bound = trial, estimate
            costs = pricer.inside(found.options) - whole[found.options].sum(axis=1)
            order = np.argsort(costs, kind="stable")[:_BATCH]
            if self._add(found.options[order[costs[order] < threshold]]):
                return True
        return False

    def _add(self, options: Ints) -> bool:
        """Whether any of the columns was new."""
        new = {row.tobytes(): row for row in options if row.tobytes() not in self._known}
        if not new:
            return False
        self._known.update(new)
        options = np.array(list(new.values()))
        self._options = np.concatenate((self._options, options))
        matrix = incidence(self._pricer, options, self._pricer.n_nodes)
        costs = np.asarray(self._pricer.inside(options) * (-self._pricer.unit * self._scale), np.float64)
        self._program.add_columns(
            costs, np.full(len(costs), np.inf), matrix.indptr, matrix.indices, matrix.data
        )
        return True


def incidence(pricer: Pricer, options: Ints, n_nodes: int) -> sparse.csc_array:
    """A row for each node, and a last one that counts the columns."""
    rows = np.column_stack((pricer.node[options], np.full(len(options), n_nodes)))
    starts = np.concatenate(([0], np.cumsum((rows >= 0).sum(axis=1))))
    return sparse.csc_array((np.ones(starts[-1]), rows[rows >= 0], starts), shape=(n_nodes + 1, len(options)))


def columns_of(pricer: Pricer, groups: Groups) -> Ints:
    options = np.tile(pricer.starts[1:] - 1, (len(groups), 1))
    real = np.flatnonzero(pricer.node >= 0)
    cell = np.searchsorted(pricer.starts, real, side="right") - 1
    options[labels_of(groups, len(real))[pricer.node[real]], cell] = real
    return options


def groups_from(pricer: Pricer, options: Ints, n_groups: int) -> Groups:
    groups = [tuple(sorted(nodes[nodes >= 0].tolist())) for nodes in pricer.node[options]]
    return tuple(groups + [()] * (n_groups - len(groups)))
