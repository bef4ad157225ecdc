"""The types of the keywords that calls pass on, for editors and type checkers.

A checker cannot derive them from the settings' definitions, so a test holds the two together. None leaves a
setting as it is.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, TypeVar

if TYPE_CHECKING:
    from numpy.typing import NDArray

Value = TypeVar("Value")
#: One value, or several to sweep over.
Sweep: TypeAlias = Value | Iterable[Value] | None
#: The keywords for costs and side constraints, which a file may give as a small table.
SIDE_KEYS = ("costs", "allowed", "fixed", "apart", "budget")


class ModelKeywords(TypedDict, total=False):
    """The settings of the link that a `RateProblem` models, apart from the SNR."""

    coherence: int | None
    estimator: str | None
    receiver: str | None
    pilot_gain: bool | None


class LinkKeywords(ModelKeywords, total=False):
    """The settings of a `Link`. ``tx_dbm`` with ``noise_dbm`` may replace ``snr_db``."""

    snr_db: float | None
    se: str | None
    contamination: bool | None
    tx_dbm: float | None
    noise_dbm: float | None


class ScenarioKeywords(TypedDict, total=False):
    """The keys of a scenario, as `verify` and `simulate` take them."""

    drops: int | None
    seed: int | None
    proof_time_limit: float | None
    solve_time_limit: float | None

    cells: Sweep[int]
    users: Sweep[int]
    antennas: Sweep[int]
    rays: Sweep[int]
    radius_m: Sweep[float]
    min_distance_m: Sweep[float]
    reference_distance_m: Sweep[float]
    path_loss_exponent: Sweep[float]
    spread_deg: Sweep[float]
    sector_deg: Sweep[float]
    alpha: Sweep[float]
    signature: Sweep[str]
    angle_model: Sweep[str]
    power_control: Sweep[str]

    n_groups: Sweep[int]
    group_size: Sweep[int]
    seats: Sweep[int]
    disjoint: Sweep[bool]
    fill: Sweep[bool]
    weighting: Sweep[str]

    snr_db: Sweep[float]
    coherence: Sweep[int]
    se: Sweep[str]
    estimator: Sweep[str]
    receiver: Sweep[str]
    pilot_gain: Sweep[bool]
    contamination: Sweep[bool]
    tx_dbm: Sweep[float]
    noise_dbm: Sweep[float]

    fading_draws: Sweep[int]
    cell_free: Sweep[bool]
    model: Sweep[str]
    downlink_power: Sweep[float]
    access_points: Sweep[int]
    channels: "Sweep[str | os.PathLike[str] | NDArray[Any] | Callable[..., Any]]"
    variable: Sweep[str]
    axes: str | Sequence[str] | None
    serving: str | Sequence[int] | None
    array: str | None


class ReadKeywords(TypedDict, total=False):
    """The further keywords of `read_problem`: for the file, channels, side constraints and gains."""

    format: str | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    header: bool | None
    name_column: bool | None
    layout: str | None
    blank_as_zero: bool
    sheet: str | None
    variable: str | None
    repeated_edges: str | None
    weight_key: str | None
    signed: bool | None
    db: bool | None
    loss: bool | None
    missing: str | float | Sequence[str | float] | None
    transpose: bool | None
    columns: str | Sequence[str | int] | None
    skip_lines: str | int | Sequence[str | int] | None

    axes: str | Sequence[str] | None
    alpha: float | None
    planar: Sequence[int] | None
    array: str | None
    mean_power: Any
    serving: Any
    cell: int | None
    positions: Any

    costs: Any
    allowed: Any
    fixed: Any
    apart: Any
    budget: tuple[Any, float] | None

    antennas: int | None
    snr_db: float | None
    coherence: int | None
    objective: str | None
    model: str | None
    downlink_power: float | None
    powers: Any
    drop: int | None
