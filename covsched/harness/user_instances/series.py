"""What a study stores of the user's set-ups as a whole."""

import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from covsched.display.documents import Document
from covsched.harness.engine.records import from_json
from covsched.harness.limits import Limits
from covsched.harness.user_instances.grid import Point, label_of
from covsched.system.sharing import without_folders

#: Also the most that one point of a grid can have.
SETUPS_A_SEED = 1_000_000
_SEEDS = 2**30


@dataclass(frozen=True)
class InstanceSeries:
    """Problems of the user's own, numbered from 0. ``flags`` read them, if they came from a file.

    The time limits are in seconds, or None for none: of the heuristics, and of the exact methods.

    ``over`` lists the points of any grid, each of which has ``drops`` set-ups. A set-up's index is its number
    and a million for each point before its own. None keeps the place of a stored point that is not asked for.
    """

    name: str
    drops: int
    seed: int
    time_limit: float | None
    proof_time_limit: float | None
    flags: tuple[str, ...] = field(default=(), compare=False)
    over: tuple[Point | None, ...] = ()

    KEY: ClassVar[str] = "series"
    VERSION: ClassVar[int] = 3
    UNIT: ClassVar[str] = "set-up"

    @property
    def limits(self) -> Limits:
        return Limits(self.time_limit, self.proof_time_limit)

    def indices(self) -> Collection[int]:
        """The points take turns, so a run that is cut short has as many of each."""
        if not self.over:
            return range(self.drops)
        firsts = [place * SETUPS_A_SEED for place, point in enumerate(self.over) if point is not None]
        return dict.fromkeys(first + number for number in range(self.drops) for first in firsts)

    def point_of(self, index: int) -> Point:
        return (self.over[index // SETUPS_A_SEED] or {}) if self.over else {}

    def number_of(self, index: int) -> int:
        return index % SETUPS_A_SEED if self.over else index

    def name_of(self, index: int) -> str:
        return str(self.number_of(index)) + (f" ({label_of(self.point_of(index))})" if self.over else "")

    def joined_with(self, new: "InstanceSeries") -> "InstanceSeries":
        over = (*self.over, *new.over[len(self.over) :])
        return replace(self, drops=max(self.drops, new.drops), over=over, flags=new.flags)

    def seed_of(self, drop: int) -> int:
        """What the user's function gets. Under seed 0, it is the set-up's number."""
        return (self.seed * SETUPS_A_SEED + self.number_of(drop)) % _SEEDS

    def method_seed_of(self, drop: int) -> int:
        """Another, or a random method would repeat the draws that made its problem."""
        return _SEEDS + self.seed_of(drop)

    def title(self, ignored_keys: Sequence[str]) -> str:
        return f"Problems from {self.name}"

    def labels(self) -> list[str]:
        return []

    headings = labels

    def command(self, kind: str, flags: Sequence[str]) -> str:
        if self.flags:
            return shlex.join(["covsched", kind, *self.flags])
        return f"covsched.{kind}(..., drops={self.drops}, seed={self.seed})  # in Python, on {self.name}"

    def compared_with(self, new: "InstanceSeries") -> list[tuple[str, Any, Any]]:
        return [
            ("seed", self.seed, new.seed),
            ("solve_time_limit", self.time_limit, new.time_limit),
            ("proof_time_limit", self.proof_time_limit, new.proof_time_limit),
            ("the keys of over", sorted(self.over_keys()), sorted(new.over_keys())),
        ]

    def over_keys(self) -> list[str]:
        return list(next(filter(None, self.over), {}))

    def companion_files(self) -> dict[str, str]:
        return {}

    @classmethod
    def from_json(cls, document: Any) -> "InstanceSeries":
        return from_json(without_folders(document), cls)  # which releases before 0.7.0 stored

    def to_json(self) -> Document:
        return dict(vars(self))
