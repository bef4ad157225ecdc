"""`schedule_from_channels`: a plan for users' own channels."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from covsched.errors import InputError, unknown_name
from covsched.problems import CoverageProblem
from covsched.problems.checks import whole_number
from covsched.radio.interference import WEIGHTINGS
from covsched.radio.link.settings import snr_from
from covsched.radio.network import Network
from covsched.radio.schedule import Schedule
from covsched.radio.sources.axes import Axes
from covsched.radio.sources.channel_array import ChannelArray
from covsched.radio.sources.measured import Measured
from covsched.radio.streams import Streams
from covsched.scheduling.evaluation import Evaluator
from covsched.scheduling.plan import Plan, Request
from covsched.scheduling.planner import Planner
from covsched.scheduling.schemes import PAPER_ESTIMATOR, Scheme, parse_scheme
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
    array: str | None = None,
    scheme: str | None = None,
    estimator: str = PAPER_ESTIMATOR,
    receiver: str = "mr",
    pilot_gain: bool = False,
    snr_db: float | None = None,
    tx_dbm: float | None = None,
    noise_dbm: float | None = None,
    coherence: int = 128,
    se: str = "instantaneous",
) -> Plan:
    """Signatures, each cell's groups and, for a network, their pilots.

    Args:
        channels: complex channel vectors, or covariance matrices if ``axes`` names ``antenna`` twice.
        n_groups: the groups, and pilots, in each cell (τ).
        group_size: the most users in a group (U): one number, or one for each group.
        axes: a name for each axis, such as ``"antenna user subcarrier"``, or a preset. A network adds
            ``station``, and ``cell`` or ``serving``. Every other axis is averaged in power.
        alpha: a beam joins a signature if it holds this share of the link's power (α).
        aware: weigh beams by their power, problem (11); else problem (10).
        planar: (rows, columns) of a planar array whose antennas are listed row by row, for the 2-D DFT.
        mean_power: each link's Tr R, as (station, cell, user) without the axes that the channels lack.
            The measured power by default.
        serving: each user's station, or ``"strongest"``, where there is no ``cell`` axis.
        method, cut_method: the methods for each cell's coverage and for the pilots.
        weighting: the interference graph's weights: ``chordal``, ``overlap`` or ``leakage``.
        time_limit: seconds for each solve.
        seed: for the methods and schemes that draw random numbers.
        array: a panel's axes and their lengths, slowest first, such as ``"polarisation:2 column:8 row:4"``.
        scheme: any scheme of `simulate`, with its own default method and no cut, unless ``method`` or
            ``cut_method`` is given too. By default, coverage and then the cut.
        estimator, receiver, pilot_gain, coherence, se: the link, as for `evaluate_uplink`.
        snr_db: the transmit power over the noise, 10 dB by default.
        tx_dbm, noise_dbm: in its place, for channels in physical units.

    Returns:
        The plan. ``plan.evaluate()`` gives its spectral efficiency.
    """
    if weighting not in WEIGHTINGS:
        raise unknown_name("weighting", weighting, WEIGHTINGS)
    chosen = _scheme(scheme, aware, method, cut_method)
    link = chosen.link(
        snr_db=snr_from(snr_db, tx_dbm, noise_dbm),
        coherence=coherence,
        se=se,
        estimator=estimator,
        receiver=receiver,
        pilot_gain=pilot_gain,
    )
    sizes = CoverageProblem(np.zeros((0, 0)), n_groups, group_size).group_sizes
    streams = Streams(whole_number("seed", seed, 0), 0)
    request = Request(len(sizes), sizes, weighting, streams, partial(solve, time_limit=time_limit, seed=seed))

    known = Measured.of(ChannelArray.of(channels, axes, array, planar), serving)
    signatures, cells = known.signatures(alpha, mean_power), known.cells
    if len(cells.sizes) == 1:
        chosen = replace(chosen, cut_method=None)
    plan = Planner(request).plan(Network(signatures, cells.sizes, link), chosen)
    by_cell = zip(cells.members, plan.schedule.groups, strict=True)
    return replace(
        plan,
        schedule=Schedule([own[list(group)] for group in groups] for own, groups in by_cell),
        masks=cells.spread(signatures.own_masks),
        link=link,
        _evaluator=Evaluator(known, signatures.masks, axes),
    )


def _scheme(scheme: str | None, aware: bool, method: MethodLike, cut_method: MethodLike) -> Scheme:
    chosen = parse_scheme(("aware" if aware else "agnostic") if scheme is None else scheme)
    if scheme is not None and not aware:
        raise InputError("give aware=False or a scheme, not both; the scheme for problem (10) is 'agnostic'")
    if scheme is None or method != "auto":
        if chosen.scheduler.problem is None:
            raise InputError(f"scheme {chosen.name!r} takes no method")
        chosen = replace(chosen, method=find_method(method))
    if scheme is None or cut_method != "auto":
        find_method(cut_method).function_for("cut")
        chosen = replace(chosen, cut_method=find_method(cut_method))
    return chosen
