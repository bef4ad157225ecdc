"""One cell's coverage problem, from users' channels."""

from collections.abc import Iterable, Sequence
from typing import Any

from covsched.io.options import chosen_index
from covsched.problems import CoverageProblem
from covsched.radio.signatures import warn_of_empty_signatures
from covsched.radio.sources.axes import Axes
from covsched.radio.sources.channel_array import ChannelArray
from covsched.radio.sources.measured import Measured
from covsched.settings.radio import Radio


def problem_from_channels(
    channels: Any,
    n_groups: int,
    group_size: int | Iterable[int],
    *,
    axes: Axes = None,
    alpha: float = Radio.alpha,
    aware: bool = True,
    planar: Sequence[int] | None = None,
    mean_power: Any = None,
    serving: Any = None,
    cell: int | None = None,
    disjoint: bool = True,
    user_names: Iterable[object] | None = None,
    array: str | None = None,
) -> CoverageProblem:
    """Build one cell's coverage problem from its users' channels.

    The beams are the columns of the array's DFT. A user's weights are its mean powers in the beams of its
    signature, which are those that hold at least the share ``alpha`` of its power.

    Args:
        channels, n_groups, group_size, axes, alpha, aware, planar, mean_power, serving, array: as for
            `schedule_from_channels`.
        cell: the cell to take from a network, counted from 0.
        disjoint, user_names: as for `CoverageProblem`.

    Returns:
        The problem of that cell's users.

    Raises:
        InputError: if ``axes`` does not fit the array, or if there are several cells and none is chosen.

    >>> problem_from_channels([[1j, 1j, 1j]] * 8, 1, 2, axes="antenna user").weights.toarray()[0].round(6)
    array([8., 0., 0., 0., 0., 0., 0., 0.])
    """
    known = Measured.of(ChannelArray.of(channels, axes, array, planar), serving)
    signatures = known.signatures(alpha, mean_power)
    members = known.cells.members
    cell = chosen_index("cell", cell, len(members))
    if serving is not None and user_names is None:
        user_names = members[cell].tolist()
    warn_of_empty_signatures(signatures, cell)
    weights = signatures.weights(cell, aware)[: len(members[cell])]
    return CoverageProblem(weights, n_groups, group_size, disjoint=disjoint, user_names=user_names)
