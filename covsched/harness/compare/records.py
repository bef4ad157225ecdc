"""The record that `compare` stores for each instance of a study."""

from collections.abc import Iterable

from covsched.display.results import Row
from covsched.harness.compare.comparison import Comparison
from covsched.harness.instances import values_of
from covsched.harness.user_instances.grid import Point
from covsched.harness.user_instances.source import Origin


class ComparedInstance(Comparison):
    """A `Comparison` with its place in a study.

    Attributes:
        origin: the instance's seed, hash and warnings.
        size: the problem's dimensions.
        setting: the values by which the tables are split.
        about: the model and the objective, in words.
        objective: for pilots, ``sum``, ``fair`` or ``min``.
    """

    origin: Origin | None = None
    size: Point = {}  # noqa: RUF012 (msgspec copies it)
    setting: Point = {}  # noqa: RUF012 (msgspec copies it)
    about: str | None = None
    objective: str | None = None

    def optimum(self) -> Row:
        """Return the columns of a data frame that say what is known of the optimum."""
        return {"best": self.best, "optimum_bound": self.optimum_bound, "proven": self.proven}

    def figures(self) -> Iterable[tuple[str, float | None]]:
        """Return the (method, value) pairs that a rerun must reproduce."""
        return values_of(self).items()


#: A study's records, by the index of each instance.
Records = dict[int, ComparedInstance]
