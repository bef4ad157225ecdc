"""What `compare` stores of each of many instances."""

from collections.abc import Iterable

from covsched.harness.compare.comparison import Comparison
from covsched.harness.instances import values_of
from covsched.harness.user_instances.grid import Point
from covsched.harness.user_instances.source import Origin


class ComparedInstance(Comparison):
    """A `Comparison` with its place in a study.

    Attributes:
        size: the problem's. ``setting`` is what splits the tables, and ``about`` says the rest in words.
    """

    origin: Origin | None = None
    size: Point = {}  # noqa: RUF012 (msgspec copies it)
    setting: Point = {}  # noqa: RUF012 (msgspec copies it)
    about: str | None = None
    objective: str | None = None

    def figures(self) -> Iterable[tuple[str, float | None]]:
        return values_of(self).items()


#: A study's records, by the index of each instance.
Records = dict[int, ComparedInstance]
