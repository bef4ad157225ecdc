"""What `simulate` stores: its design, and the figures of each drop."""

from dataclasses import dataclass

IMPAIRMENTS = ("intra_cell", "inter_cell", "other_pilots", "uncertainty", "noise")


@dataclass(frozen=True)
class SchemeDesign:
    """``code`` has a digest of the source of each plug-in in the scheme."""

    name: str
    code: list[str | None]


@dataclass(frozen=True)
class SimulateDesign:
    schemes: list[SchemeDesign]


@dataclass(frozen=True)
class SchemeRow:
    """One scheme in one setting of one drop. The sums run over the served users.

    ``users`` counts all users. The first release left it out, as its settings give it.
    """

    setting: int
    scheme: str
    sum_se: float
    nmse_sum: float
    impairment_sums: dict[str, float]
    solves: int
    proven: int
    user_se: list[float]
    users: int | None = None


@dataclass(frozen=True)
class SimulatedDrop:
    results: list[SchemeRow]
