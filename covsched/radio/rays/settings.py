"""The parameters of the simulated network."""

from dataclasses import dataclass

from covsched.errors import InputError, TooLargeError, unknown_name
from covsched.problems.checks import positive_number, real_number, whole_number

SIGNATURE_MODES = ("instantaneous", "preamble", "statistical")
ANGLE_MODELS = ("geometry", "random")
POWER_CONTROLS = ("none", "inversion")
MAX_CHANNEL_ENTRIES = 100_000_000
_INRADIUS = 3**0.5 / 2


@dataclass(frozen=True, kw_only=True)
class Radio:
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
        power_control: ``none``, or ``inversion``, which gives every user gain 1 at its own station.
    """

    cells: int = 4
    users: int = 25
    antennas: int = 128
    rays: int = 100
    radius_m: float = 500.0
    min_distance_m: float = 35.0
    reference_distance_m: float = 500.0
    path_loss_exponent: float = 3.5
    spread_deg: float = 4.0
    sector_deg: float = 180.0
    alpha: float = 0.05
    signature: str = "instantaneous"
    angle_model: str = "geometry"
    power_control: str = "none"

    def __post_init__(self) -> None:
        for name in ("cells", "users", "antennas", "rays"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name)))
        for name in ("radius_m", "min_distance_m", "reference_distance_m"):
            object.__setattr__(self, name, positive_number(name, getattr(self, name)))
        for name, high in (
            ("path_loss_exponent", 10),
            ("spread_deg", 180),
            ("sector_deg", 180),
            ("alpha", 1),
        ):
            object.__setattr__(self, name, real_number(name, getattr(self, name), 0, high))
        choices = {"signature": SIGNATURE_MODES, "angle_model": ANGLE_MODELS, "power_control": POWER_CONTROLS}
        for name, known in choices.items():
            if getattr(self, name) not in known:
                raise unknown_name(name, getattr(self, name), known)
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
