"""What `simulate` stores: the figures of each drop."""

from msgspec import Struct

from covsched.display.documents import Document

IMPAIRMENTS = ("intra_cell", "inter_cell", "other_pilots", "uncertainty", "noise")
#: The power rule of a scheme that chooses each user's powers.
OWN_POWERS = "own"


class SchemeRow(Struct):
    """The stored figures of one scheme in one setting of one drop. The field names are stored keys.

    Attributes:
        setting: the setting's index.
        sum_se, nmse_sum: sums over the served users. SE is in bit/s/Hz.
        impairment_sums: each source's share of a user's interference and noise, summed over those users.
        solves, proven: the number of problems solved for the plan, and of those proven optimal.
        user_se: each served user's SE, to five digits.
        users: the number of all users. Studies of 0.1.0 may lack this field and all later ones.
        heard: the number of users who have a channel.
        unsigned: the number of those whom the scheme cannot serve because their signature is empty.
        places, width: the served users in the order of ``user_se``, and then the others who have a channel,
            each as ``cell * width + user``.
        uncontaminated_fair_se, uncontaminated_sum_se: measured only with ``ceiling=True``.
        power_rule: the scheme's own rule, if it has one. It is stored since 0.7.0.
        draws: the number of fading draws that carried data. It is stored since 0.7.0.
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
    """The stored record of one drop: a result or a failure for each scheme and setting."""

    results: list[SchemeRow]
    failures: list[SchemeFailure] = []

    def figures(self) -> list[tuple[str, float | None]]:
        """Return the scheme and the sum SE of each result."""
        return [(row.scheme, row.sum_se) for row in self.results]
