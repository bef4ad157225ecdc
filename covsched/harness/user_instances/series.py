"""The numbering and the seeds of the user's instances in a study."""

import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from covsched.display.documents import Document
from covsched.harness.engine.records import from_json
from covsched.harness.limits import Limits
from covsched.harness.user_instances.grid import Point, label_of
from covsched.system.sharing import without_folders

#: The spacing of the instances' seeds between studies, and the most instances that a grid point can have.
INSTANCES_PER_SEED = 1_000_000
_SEEDS = 2**30


@dataclass(frozen=True)
class InstanceSeries:
    """The `Series` of a study of the user's own problems.

    An instance's *number* counts from 0 within its grid point. Its *index* is that number plus a million for
    each point before its own. Named problems are a grid with the key ``instance``, and one instance at
    each point.

    Attributes:
        name: the function, file or list that the problems come from.
        drops: the number of instances at each grid point.
        time_limit, proof_time_limit: seconds for a heuristic and for an exact method, or None for no limit.
        flags: the command-line arguments that read the problems, if a command did.
        over: the points of any grid. None keeps the position of a stored point that is not asked for now.
        best_known: the names of named problems, in the tables' order, each with any published value.
        against: the method that the tables measure against each of the others.
    """

    name: str
    drops: int
    seed: int
    time_limit: float | None
    proof_time_limit: float | None
    flags: tuple[str, ...] = field(default=(), compare=False)
    over: tuple[Point | None, ...] = ()
    best_known: dict[str, float | None] = field(default_factory=dict, hash=False)
    against: str | None = None

    KEY: ClassVar[str] = "series"
    VERSION: ClassVar[int] = 3
    UNIT: ClassVar[str] = "instance"

    @property
    def limits(self) -> Limits:
        return Limits(self.time_limit, self.proof_time_limit)

    def indices(self) -> Collection[int]:
        """Return the indices, with the grid points interleaved so that a short run covers them evenly."""
        if not self.over:
            return range(self.drops)
        firsts = [place * INSTANCES_PER_SEED for place, point in enumerate(self.over) if point is not None]
        return dict.fromkeys(first + number for number in range(self.drops) for first in firsts)

    def point_of(self, index: int) -> Point:
        """Return the grid point of an instance, which is empty if there is no grid."""
        return (self.over[index // INSTANCES_PER_SEED] or {}) if self.over else {}

    def number_of(self, index: int) -> int:
        """Return the number of an instance within its grid point."""
        return index % INSTANCES_PER_SEED if self.over else index

    def name_of(self, index: int) -> str:
        if self.best_known:
            return str(self.point_of(index)["instance"])
        return str(self.number_of(index)) + (f" ({label_of(self.point_of(index))})" if self.over else "")

    def joined_with(self, new: "InstanceSeries") -> "InstanceSeries":
        over = (*self.over, *new.over[len(self.over) :])
        # The longer of the two gives the order, and the new one the values.
        best_known = max(new.best_known, self.best_known, key=len) | self.best_known | new.best_known
        return replace(
            new, name=self.name, drops=max(self.drops, new.drops), over=over, best_known=best_known
        )

    def seed_of(self, drop: int) -> int:
        """Return the seed for the user's function. Under the study's seed 0, it is the instance's number."""
        return (self.seed * INSTANCES_PER_SEED + self.number_of(drop)) % _SEEDS

    def method_seed_of(self, drop: int) -> int:
        """Return the methods' seed. It differs, or a method could repeat the draws that made its problem."""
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
        """Return the keys of the grid."""
        return list(next(filter(None, self.over), {}))

    def companion_files(self) -> dict[str, str]:
        return {}

    @classmethod
    def from_json(cls, document: Any) -> "InstanceSeries":
        return from_json(without_folders(document), cls)  # releases before 0.7.0 stored absolute paths

    def to_json(self) -> Document:
        return dict(vars(self))
