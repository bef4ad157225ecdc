"""From users' channels to a problem, or straight to a schedule."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from covsched._arrays import Ints
from covsched.errors import InputError, unknown_name
from covsched.io.axes import beam_powers
from covsched.problems import CoverageProblem, Solution
from covsched.problems.checks import real_number, whole_number
from covsched.radio.interference import WEIGHTINGS, interference_graph
from covsched.radio.schedule import Schedule
from covsched.radio.signatures import Signatures
from covsched.solvers.registry import MethodLike, find_method
from covsched.solvers.solve import solve

Axes = str | Sequence[str] | None


@dataclass(frozen=True, eq=False)
class Plan:
    """A schedule made from channels, with the solutions behind it.

    Attributes:
        schedule: ``schedule.groups[cell][pilot]`` lists positions along your ``user`` axis.
        coverage: each cell's solution, with its bound. Its groups count within the cell, before pilots.
        pilots: the pilot allocation's solution, or None for one cell.
    """

    schedule: Schedule
    coverage: tuple[Solution, ...]
    pilots: Solution | None

    @property
    def value(self) -> float:
        """The network's coverage."""
        return math.fsum(solution.value for solution in self.coverage)


def problem_from_channels(
    channels: Any,
    n_groups: int,
    group_size: int | Iterable[int],
    *,
    axes: Axes = None,
    alpha: float = 0.05,
    aware: bool = True,
    planar: Sequence[int] | None = None,
    mean_power: Any = None,
    serving: Any = None,
    cell: int | None = None,
    disjoint: bool = True,
    user_names: Iterable[object] | None = None,
) -> CoverageProblem:
    """One cell's coverage problem. Arguments as for `schedule_from_channels`; ``cell`` picks from a network.

    >>> problem_from_channels(np.ones((8, 3)), 1, 2, axes="antenna user").weights.toarray()[0].round(6)
    array([8., 0., 0., 0., 0., 0., 0., 0.])
    """
    signatures, members = _signatures(channels, axes, alpha, planar, mean_power, serving)
    if cell is None and len(members) > 1:
        raise InputError(f"the channels cover {len(members)} cells; choose one with cell (--cell), from 0")
    if (cell := whole_number("cell", cell or 0, 0)) >= len(members):
        raise InputError(f"cell is {cell}, but the channels cover cells 0..{len(members) - 1}")
    if serving is not None and user_names is None:
        user_names = members[cell].tolist()
    weights = signatures.weights(cell, aware)[: len(members[cell])]
    return CoverageProblem(weights, n_groups, group_size, disjoint=disjoint, user_names=user_names)


def schedule_from_channels(
    channels: Any,
    n_groups: int,
    group_size: int | Iterable[int],
    *,
    axes: Axes = None,
    alpha: float = 0.05,
    aware: bool = True,
    planar: Sequence[int] | None = None,
    mean_power: Any = None,
    serving: Any = None,
    method: MethodLike = "auto",
    cut_method: MethodLike = "auto",
    weighting: str = "leakage",
    time_limit: float | None = None,
    seed: int = 0,
) -> Plan:
    """Signatures, each cell's groups and, for a network, their pilots.

    Args:
        channels: complex channel vectors, or covariance matrices if ``axes`` names ``antenna`` twice.
        axes: a name for each axis, such as ``"antenna user subcarrier"``, or a preset. A network adds
            ``station``, and ``cell`` or ``serving``. Every other axis is averaged in power.
        alpha: a beam joins a signature if it holds this share of the link's power (α).
        aware: weigh beams by their power, problem (11); else problem (10).
        planar: (rows, columns) of a planar array whose antennas are listed row by row, for the 2-D DFT.
        mean_power: each link's Tr R, as (station, cell, user) without the axes that the channels lack.
            The measured power by default.
        serving: each user's station, or ``"strongest"``, where there is no ``cell`` axis.
        time_limit: seconds for each solve.
    """
    if weighting not in WEIGHTINGS:
        raise unknown_name("weighting", weighting, WEIGHTINGS)
    find_method(cut_method).function_for("cut")
    signatures, members = _signatures(channels, axes, alpha, planar, mean_power, serving)
    sizes = list(group_size) if isinstance(group_size, Iterator) else group_size
    problems = (CoverageProblem(signatures.weights(c, aware), n_groups, sizes) for c in range(len(members)))
    coverage = tuple(solve(problem, method, time_limit, seed) for problem in problems)
    schedule, pilots = Schedule(solution.groups for solution in coverage), None
    if len(members) > 1:
        pilots = solve(interference_graph(signatures, schedule, weighting), cut_method, time_limit, seed)
        schedule = schedule.with_pilots(pilots.groups)
    cells = zip(members, schedule.groups, strict=True)
    renumbered = [[[own[u] for u in group if u < len(own)] for group in groups] for own, groups in cells]
    return Plan(Schedule(renumbered), coverage, pilots)


def _signatures(
    channels: Any, axes: Axes, alpha: float, planar: Sequence[int] | None, mean_power: Any, serving: Any
) -> tuple[Signatures, list[Ints]]:
    """Every link's signature, and each cell's users as positions along the caller's axis."""
    alpha = real_number("alpha", alpha, 0, 1)
    powers = beam_powers(channels, axes, planar)
    stations, cells, users, _ = powers.shape
    traces = powers.sum(axis=3)
    if mean_power is not None:
        given = np.asarray(mean_power)
        fits = given.dtype.kind in "iuf" and given.squeeze().shape in ((), traces.squeeze().shape)
        if not fits or not np.all((given >= 0) & np.isfinite(given)):
            raise InputError(f"mean_power must be finite, non-negative and of shape {traces.squeeze().shape}")
        traces = np.resize(given, traces.shape)
    if cells == stations and serving is None:
        return Signatures.from_powers(powers, traces, alpha), [np.arange(users)] * cells
    if cells > 1:
        raise InputError(f"with {cells} cells, the channels need a 'station' axis of {cells}, and no serving")

    if serving is None:
        raise InputError(
            f"{stations} stations hear the users; give serving: each user's station, or 'strongest'"
        )
    strongest = isinstance(serving, str) and serving == "strongest"
    station_of = powers[:, 0].sum(axis=2).argmax(axis=0) if strongest else np.asarray(serving)
    if station_of.shape != (users,) or not np.isin(station_of, np.arange(stations)).all():
        raise InputError(f"serving must be 'strongest' or {users} station numbers in 0..{stations - 1}")
    members = [np.flatnonzero(station_of == station) for station in range(stations)]
    # Smaller cells are padded with users of no power, who have no signature and are never scheduled.
    padded = np.zeros((stations, stations, max(map(len, members)), powers.shape[3]))
    padded_traces = np.zeros(padded.shape[:3])
    for cell, own in enumerate(members):
        padded[:, cell, : len(own)], padded_traces[:, cell, : len(own)] = powers[:, 0, own], traces[:, 0, own]
    return Signatures.from_powers(padded, padded_traces, alpha), members
