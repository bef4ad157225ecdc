"""What `simulate` stores: the figures of each drop."""

from msgspec import Struct

from covsched.display.documents import Document

IMPAIRMENTS = ("intra_cell", "inter_cell", "other_pilots", "uncertainty", "noise")
#: The power rule of a scheme that chooses each user's powers.
OWN_POWERS = "own"


class SchemeRow(Struct):
    """One scheme in one setting of one drop. The sums run over the served users.

    ``users`` counts all users, ``heard`` those who have a channel, and ``unsigned`` those of them whom the
    scheme cannot serve for lack of a signature. ``places`` lists the served users in the order of
    ``user_se``, and then the heard who were left out, as ``cell * width + user``. Studies of 0.1.0 may lack
    all from ``users`` on. The uncontaminated figures are measured only if the design asks for the
    ceiling. ``power_rule`` is the scheme's own, if it has one. It and ``draws`` are stored since 0.7.0.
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
    heard: int | None = None
    unsigned: int = 0
    n_pilots: int | None = None
    places: list[int] | None = None
    width: int = 1
    uncontaminated_fair_se: float = 0.0
    uncontaminated_sum_se: float = 0.0
    power_rule: str | None = None
    draws: int | None = None


class SchemeFailure(Struct):
    """Why a scheme has no plan in one setting of one drop, with the saved problem if a method failed."""

    setting: int
    scheme: str
    error: str
    problem: Document | None = None


class SimulatedDrop(Struct):
    results: list[SchemeRow]
    failures: list[SchemeFailure] = []

    def figures(self) -> list[tuple[str, float | None]]:
        return [(row.scheme, row.sum_se) for row in self.results]
