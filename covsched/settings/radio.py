"""The parameters of the simulated network."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

from covsched.errors import InputError, TooLargeError
from covsched.settings.checks import positive_number
from covsched.settings.definition import CELL_FREE, RAYS, THREE_GPP, Checked, between, setting

MAX_CHANNEL_ENTRIES = 100_000_000
#: The largest parameter of each rule of power control.
_LARGEST = {"fractional": 1, "window": 300}
#: The distance from a hexagon's centre to its edge, over that to its vertex.
_INRADIUS = 3**0.5 / 2
_of_size = partial(setting, sources=(RAYS, THREE_GPP, CELL_FREE))
_of_rays = partial(setting, sources=(RAYS,))


def power_rule(text: Any) -> tuple[str, float]:
    """Parse a value of ``power_control`` into the rule's name and its parameter, or 0 if it has none."""
    name, _, number = str(text).partition(":")
    if text in ("none", "inversion"):
        return name, 0.0
    if (
        name in _LARGEST
        and re.fullmatch(r"[0-9]+\.?[0-9]*|\.[0-9]+", number)
        and float(number) <= _LARGEST[name]
    ):
        return name, float(number)
    raise InputError(
        f"power_control {text!r} must be none, inversion, fractional:κ with κ from 0 to 1, "
        "or window:Δ with Δ from 0 to 300 dB"
    )


def refuse_inversion(rule: object) -> None:
    """Refuse the power control ``inversion``, for channels that do not come from the ray model."""
    if rule == "inversion":
        raise InputError(
            "power_control 'inversion' does not apply to these channels, only to the ray model; try window:0"
        )


def _checked_rule(_: str, text: Any) -> str:
    """Return a valid value of ``power_control``, as text."""
    power_rule(text)
    return str(text)


@dataclass(frozen=True, kw_only=True)
class Radio(Checked):
    """A network of hexagonal cells. The defaults are the paper's, or our reading where it is silent.

    Attributes:
        cells: the number of cells (N_c), laid out in a spiral: 4 form a rhombus, 7 and 19 full rings.
        users: users in each cell (K).
        antennas: elements of each station's half-wavelength linear array (M).
        rays: paths of each link (P).
        radius_m: from a cell's centre to its vertex.
        min_distance_m: no user is nearer to its station.
        reference_distance_m: where the path gain is 1, so where the SNR applies.
        path_loss_exponent: the gain μ² falls with this power of the distance.
        spread_deg: rays arrive within ± this of their link's mean angle (Δ).
        sector_deg: users lie within ± this of their station's broadside; 180 is the whole cell.
        alpha: a beam joins a signature if it holds this share of the link's mean power (α).
        signature: which draw gives the signatures: ``instantaneous`` (the one that carries the data),
            ``preamble`` (an independent one) or ``statistical`` (the covariance).
        angle_model: a link's mean angle follows from the ``geometry``, or is ``random`` and uniform.
        power_control: ``none``, ``fractional:κ``, ``window:Δ``, or ``inversion``, which gives every user
            gain 1 at its own station. A drop's gains and channels include it.

    Raises:
        InputError: if a value is out of range, or ``min_distance_m`` leaves no room for users.
        TooLargeError: if cells² × users × max(antennas, rays) is above 100,000,000.

    >>> radio = Radio(cells=7, antennas=64)
    >>> radio.cells, radio.users, radio.antennas
    (7, 25, 64)
    """

    cells: int = setting(4, "hexagonal cells", sources=(RAYS, THREE_GPP), heading="{} cells")
    users: int = _of_size(25, "users in each cell (K)", heading="K = {}")
    antennas: int = _of_size(128, "antennas at each station or access point (M)", heading="M = {}")
    rays: int = _of_rays(100, "paths of each link (P)", heading="{} rays")
    radius_m: float = _of_rays(500.0, "cell radius, centre to vertex", positive_number, heading="radius {} m")
    min_distance_m: float = _of_rays(
        35.0, "least distance to a station", positive_number, heading="users from {} m"
    )
    reference_distance_m: float = _of_rays(
        500.0, "distance at which the path gain is 1", positive_number, heading="gain 1 at {} m"
    )
    path_loss_exponent: float = _of_rays(3.5, "path-loss exponent", between(0, 10))
    spread_deg: float = _of_rays(
        4.0, "rays arrive within this of the mean angle", between(0, 180), heading="spread ±{}°"
    )
    sector_deg: float = _of_rays(
        180.0, "users lie within this of broadside", between(0, 180), heading="sector ±{}°"
    )
    alpha: float = setting(
        0.05, "share of the power that puts a beam in a signature", between(0, 1), heading="α = {}"
    )
    signature: str = _of_rays(
        "instantaneous",
        "where signatures come from",
        ("instantaneous", "preamble", "statistical"),
        heading="{} signatures",
    )
    angle_model: str = _of_rays("geometry", "what gives a link's angle", ("geometry", "random"))
    power_control: str = setting(
        "none",
        "none, fractional:KAPPA, window:DB or, for the ray model, inversion",
        _checked_rule,
        heading="power {}",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_distance_m > 0.99 * _INRADIUS * self.radius_m:
            raise InputError(
                f"min_distance_m ({self.min_distance_m:g}) leaves no room for users: "
                f"a cell's edge is {_INRADIUS * self.radius_m:.4g} m from its station"
            )
        entries = self.cells**2 * self.users * max(self.antennas, self.rays)
        if entries > MAX_CHANNEL_ENTRIES:
            raise TooLargeError(
                f"cells² × users × max(antennas, rays) is {entries:,}; the limit is {MAX_CHANNEL_ENTRIES:,}"
            )


class CellFreeRadio(Radio):
    """The sizes of a cell-free network, which has no cells to drop users in."""
