"""What a study stores of the user's set-ups as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from covsched.harness.engine.records import from_json
from covsched.io.documents import Document
from covsched.system.shell import quoted

_SETUPS_A_SEED = 1_000_000
_SEEDS = 2**30


@dataclass(frozen=True)
class Setups:
    """Problems of the user's own, numbered from 0. ``flags`` read them, if they came from a file.

    The time limits are in seconds, or None for none: of the heuristics, and of the exact methods.
    """

    name: str
    drops: int
    seed: int
    time_limit: float | None
    proof_time_limit: float | None
    flags: tuple[str, ...] = field(default=(), compare=False)

    KEY: ClassVar[str] = "series"
    VERSION: ClassVar[int] = 2
    UNIT: ClassVar[str] = "set-up"

    def seed_of(self, drop: int) -> int:
        """What the user's function gets. Under seed 0, it is the set-up's number."""
        return (self.seed * _SETUPS_A_SEED + drop) % _SEEDS

    def method_seed_of(self, drop: int) -> int:
        """Another, or a random method would repeat the draws that made its problem."""
        return _SEEDS + self.seed_of(drop)

    def title(self, ignored_keys: Sequence[str]) -> str:
        return f"Problems from {self.name}"

    def command(self, kind: str, flags: Sequence[str]) -> str:
        if self.flags:
            return " ".join(map(quoted, ["covsched", kind, *self.flags]))
        return f"covsched.{kind}(..., drops={self.drops}, seed={self.seed})  # in Python, on {self.name}"

    def compared_with(self, new: "Setups") -> list[tuple[str, Any, Any]]:
        return [
            (key, getattr(self, key), getattr(new, key)) for key in ("seed", "time_limit", "proof_time_limit")
        ]

    def companion_files(self) -> dict[str, str]:
        return {}

    @classmethod
    def from_json(cls, document: Any) -> "Setups":
        return from_json(document, cls)

    def to_json(self) -> Document:
        return dict(vars(self))
