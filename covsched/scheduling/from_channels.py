"""`schedule_from_channels`: a plan for users' own channels."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from covsched.errors import InputError
from covsched.messages import option
from covsched.radio.link.units import require_plausible_snr
from covsched.radio.powers import checked_powers, controlled_powers, own_gains
from covsched.radio.schedule import Schedule
from covsched.radio.signatures import warn_of_empty_signatures
from covsched.radio.sources.axes import Axes
from covsched.radio.sources.channel_array import ChannelArray
from covsched.radio.sources.measured import Measured
from covsched.radio.streams import Streams
from covsched.scheduling.evaluation import Evaluator
from covsched.scheduling.plan import Plan, Request
from covsched.scheduling.planner import run_scheme
from covsched.scheduling.schemes import Scheme, SchemeLike, parse_scheme
from covsched.settings.checks import (
    checked_integer,
    checked_sizes,
    group_count,
    one_of,
    require_a_size_each,
    shortest,
)
from covsched.settings.keywords import LinkKeywords
from covsched.settings.radio import Radio, refuse_inversion
from covsched.settings.study import WEIGHTINGS
from covsched.solvers.registry import MethodLike, find_method
from covsched.solvers.running import run_method


def schedule_from_channels(
    channels: Any,
    n_groups: int | None = None,
    group_size: int | Iterable[int] | None = None,
    *,
    axes: Axes = None,
    alpha: float = Radio.alpha,
    aware: bool = True,
    planar: Sequence[int] | None = None,
    mean_power: Any = None,
    serving: Any = None,
    method: MethodLike = "auto",
    cut_method: MethodLike = "auto",
    weighting: str = "leakage",
    seed: int = 0,
    array: str | None = None,
    scheme: SchemeLike | None = None,
    priorities: Any = None,
    fill: bool = True,
    power_control: str = Radio.power_control,
    solve_time_limit: float | None = None,
    total_time_limit: float | None = None,
    **link: Unpack[LinkKeywords],
) -> Plan:
    """Schedule the users of one network from their channels: groups, pilots and powers.

    Args:
        channels: complex channel vectors, or covariance matrices if ``axes`` names ``antenna`` twice. They
            are linear, with the path loss included.
        n_groups: the groups, and pilots, in each cell (τ). ``joint`` and ``orthogonal`` choose their own.
        group_size: the most users in a group (U): one number, or one for each group.
        axes: a name for each axis, such as ``"antenna user subcarrier"``, or a preset. A network adds
            ``station``, and ``cell`` or ``serving``. Every other axis is averaged in power.
        alpha: a beam joins a signature if it holds this share of the link's power (α).
        aware: weigh each beam by its power; otherwise each counts as 1.
        planar: (rows, columns) of a planar array whose antennas are listed row by row, for the 2-D DFT.
        mean_power: each link's Tr R, as (station, cell, user) without the axes that the channels lack.
            The measured power by default.
        serving: each user's station, or ``"strongest"``, where there is no ``cell`` axis.
        method, cut_method: the methods for each cell's coverage and for the pilots.
        weighting: the interference graph's weights: ``chordal``, ``overlap`` or ``leakage``.
        solve_time_limit: seconds for each solve.
        total_time_limit: seconds for all solves together, which share it.
        seed: for the methods and schemes that draw random numbers.
        array: a panel's axes and their lengths, slowest first, such as ``"polarisation:2 column:8 row:4"``.
        scheme: any scheme of `simulate`, with its own default method and no cut, unless ``method`` or
            ``cut_method`` is given too. By default ``joint`` or, given the sizes, coverage and then the cut.
        priorities, fill: for the schemes ``rate`` and ``fair``, as for `RateProblem`. With ``serving``, there
            is one priority for each position along the ``user`` axis.
        power_control: ``fractional:κ`` or ``window:Δ``. A scheme's own powers are shares of the rule's.
        link: the keywords of `Link`, or ``tx_dbm`` and ``noise_dbm`` in place of ``snr_db``. The estimator
            is by default ``auto``: ``beam-mmse`` for an MMSE receiver, and otherwise ``ls`` for users with
            pilots of their own, and ``projected`` for groups.

    Returns:
        The plan. ``plan.evaluate()`` gives its spectral efficiency.

    Raises:
        InputError: the array does not fit ``axes``, the options do not fit the scheme, the channels' units do
            not fit the SNR, or the scheme needs signatures and all are empty.
        MethodError: a method or a scheduler of yours fails.

    Example:
        >>> import covsched
        >>> drop = covsched.Drop(covsched.Radio(cells=1, users=6, antennas=16))
        >>> channels = drop.channels[0, 0]
        >>> plan = covsched.schedule_from_channels(channels, 2, 2, axes="user antenna", method="greedy")
        >>> [len(group) for group in plan.schedule.groups[0]]
        [2, 2]
    """
    one_of("weighting", weighting, WEIGHTINGS)
    asks_for_coverage = not aware or method != "auto" or cut_method != "auto"
    if scheme is None and n_groups is None and group_size is None and not asks_for_coverage:
        scheme = "joint"
    chosen = _scheme(scheme, aware, method, cut_method)
    in_use = chosen.link(link)
    sizes = _sizes(chosen, n_groups, group_size)
    refuse_inversion(power_control)
    streams = Streams(checked_integer("seed", seed, 0), 0)
    if chosen.scheduler.problem != "rate" and (
        not fill or (priorities is not None and not chosen.scheduler.name.startswith("joint"))
    ):
        raise InputError(
            "priorities and fill=False apply only to the schemes 'rate' and 'fair', and priorities to 'joint'"
        )

    known = Measured.of(ChannelArray.of(channels, axes, array, planar), serving)
    signatures = known.signatures(alpha, mean_power)
    cells = known.cells
    if len(cells.sizes) == 1:
        chosen = replace(chosen, cut_method=None)
    if priorities is not None and cells.is_shared:
        if np.shape(priorities) != (cells.n_users,):
            raise InputError(
                f"priorities must list {cells.n_users} numbers, not have shape {np.shape(priorities)}"
            )
        priorities = cells.split(np.asarray(priorities)[None], 0)
    if chosen.scheduler.link_keys:
        require_plausible_snr(signatures.powers, in_use.snr_db)
    if chosen.needs_signatures(in_use):
        warn_of_empty_signatures(signatures)
    each_limit = shortest(solve_time_limit=solve_time_limit)
    total = shortest(total_time_limit=total_time_limit)
    n_solves = len(cells.sizes) + 1  # coverage in each cell, and the cut
    run = partial(
        run_method, time_limit=shortest(each=each_limit, share=total and total / n_solves), seed=seed
    )
    request = Request(
        len(sizes),
        sizes,
        weighting,
        streams,
        run,
        fill=fill,
        priorities=priorities,
        time_limit=shortest(each=each_limit, total=total),
    )
    rule_shares = controlled_powers(power_control, own_gains(signatures.powers))
    network = chosen.network(signatures.at_powers(rule_shares), cells.sizes, in_use)
    plan = run_scheme(chosen, network, request, {})
    pilot, data = map(
        cells.spread, checked_powers(plan.pilot_powers, plan.data_powers, rule_shares.shape) * rule_shares
    )
    by_cell = zip(cells.members, plan.schedule.groups, strict=True)
    return replace(
        plan,
        schedule=Schedule([own[list(group)] for group in groups] for own, groups in by_cell),
        masks=cells.spread(network.signatures.own_masks),
        link=in_use,
        pilot_powers=pilot,
        data_powers=data,
        _evaluator=Evaluator(
            known, network.masks, axes, partial(chosen.estimator_for, link.get("estimator"))
        ),
    )


def _sizes(scheme: Scheme, n_groups: int | None, group_size: int | Iterable[int] | None) -> tuple[int, ...]:
    """Validate the sizes for the scheme, and return each group's capacity, or (1,) if it needs none."""
    if scheme.scheduler.serves_everyone:
        if n_groups is not None or group_size is not None:
            raise InputError(
                f"scheme {scheme.name!r} chooses its own pilots; leave out "
                + option("n_groups")
                + " and "
                + option("group_size")
                + ", or keep to them with "
                + option("scheme", "fair")
            )
        return (1,)
    if scheme.scheduler.problem == "pilots" and group_size is None:
        group_size = 1  # its groups have no limit
    if n_groups is None or group_size is None:
        raise InputError(
            f"scheme {scheme.name!r} needs "
            + option("n_groups")
            + " and "
            + option("group_size")
            + "; 'joint' and 'orthogonal' need neither"
        )
    sizes = checked_sizes(group_size, group_count(n_groups))
    require_a_size_each(sizes, n_groups)
    return sizes


def _scheme(scheme: SchemeLike | None, aware: bool, method: MethodLike, cut_method: MethodLike) -> Scheme:
    """Resolve the arguments of `schedule_from_channels` to one scheme, with its methods."""
    chosen = parse_scheme(("aware" if aware else "agnostic") if scheme is None else scheme)
    if scheme is not None and not aware:
        raise InputError("give aware=False or a scheme, not both; the power-agnostic scheme is 'agnostic'")
    if scheme is None or method != "auto":
        if chosen.scheduler.problem is None:
            raise InputError(f"scheme {chosen.name!r} takes no method")
        chosen = replace(chosen, method=find_method(method))
    if scheme is None or cut_method != "auto":
        found = find_method(cut_method)
        found.function_for("cut")
        chosen = replace(chosen, cut_method=found)
    return chosen
