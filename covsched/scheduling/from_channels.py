"""`schedule_from_channels`: a plan for users' own channels."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from covsched.errors import unknown_name
from covsched.problems import CoverageProblem
from covsched.problems.checks import whole_number
from covsched.radio.interference import WEIGHTINGS
from covsched.radio.link.settings import Link
from covsched.radio.network import Network
from covsched.radio.schedule import Schedule
from covsched.radio.sources.cells import Axes, signatures_by_cell
from covsched.radio.streams import Streams
from covsched.scheduling.plan import Plan, Request
from covsched.scheduling.planner import Planner
from covsched.scheduling.schedulers import find_scheduler
from covsched.scheduling.schemes import Scheme
from covsched.solvers.registry import MethodLike, find_method
from covsched.solvers.solve import solve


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
    cut = find_method(cut_method)
    cut.function_for("cut")
    signatures, members = signatures_by_cell(channels, axes, alpha, planar, mean_power, serving)
    sizes = CoverageProblem(np.zeros((0, 0)), n_groups, group_size).group_sizes
    streams = Streams(whole_number("seed", seed, 0), 0)
    request = Request(n_groups, sizes, weighting, streams, partial(solve, time_limit=time_limit, seed=seed))
    scheduler = find_scheduler("aware" if aware else "agnostic")
    scheme = Scheme(scheduler.name, scheduler, find_method(method), cut if len(members) > 1 else None)
    plan = Planner(request).plan(Network(signatures, tuple(map(len, members)), Link()), scheme)
    cells = zip(members, plan.schedule.groups, strict=True)
    return replace(plan, schedule=Schedule([own[list(group)] for group in groups] for own, groups in cells))
