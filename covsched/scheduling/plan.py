"""What a scheduler is asked for, and what it returns."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Unpack

from covsched.display.results import Row, Tabular
from covsched.display.tables import Block, Table
from covsched.errors import InputError
from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems import Problem, Solution
from covsched.radio.link.metrics import Uplink
from covsched.radio.schedule import Schedule
from covsched.radio.sources.axes import Axes
from covsched.radio.streams import Streams
from covsched.scheduling.evaluation import Evaluator
from covsched.settings.keywords import LinkKeywords
from covsched.settings.link import ONE_DRAW, Link, changed_link
from covsched.solvers.method import Method


@dataclass(frozen=True, eq=False)
class Request:
    """A scheduler's instructions: the size of the schedule, and how to run solvers.

    Attributes:
        n_groups: the groups, and pilots, in each cell (τ).
        group_size: the most users in a group (U): one number, or one for each group.
        weighting: the interference graph's weighting, for a scheme that names none.
        streams: the drop's random streams.
        solve: runs a method on a problem, with the caller's seed, time limit and options.
        disjoint: as for `CoverageProblem`.
        fill, priorities: as for `RateProblem`.
        time_limit: seconds, for a scheduler that does not search through ``solve``.
        pilot_options: more keywords of a `PilotProblem`.
    """

    n_groups: int
    group_size: int | tuple[int, ...]
    weighting: str
    streams: Streams
    solve: Callable[[Problem, Method], Solution]
    disjoint: bool = True
    fill: bool = True
    priorities: Floats | None = None
    time_limit: float | None = None
    pilot_options: dict[str, Any] = field(default_factory=dict)

    @property
    def capacity(self) -> int:
        """The most users that one cell can schedule, which is the sum of its groups' sizes."""
        return self.n_groups * self.group_size if isinstance(self.group_size, int) else sum(self.group_size)


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Tabular):
    """A network's schedule and transmit powers, with the solutions behind them.

    `schedule_from_channels` returns one, and a scheduler of yours may.

    Attributes:
        schedule: ``schedule.groups[cell][pilot]`` lists positions along your ``user`` axis.
        coverage: each cell's solution, with its bound. Its groups count within the cell, before pilots.
        cut: the solution of the cut that gave the groups their pilots, if the scheme has one.
        masks: shape (cell, user, beam): each user's signature at its own station, by the same positions.
        link: the SNR, estimator and receiver that `evaluate` uses.
        rate: the solution of the `RateProblem`, for the schemes that solve one.
        pilot_powers, data_powers: shape (cell, user): shares of the full power, by the same positions.

    Example:
        >>> Plan(Schedule([[[0, 2], [1]]])).to_rows()[1]
        {'cell': 0, 'pilot': 0, 'user': 2}
    """

    schedule: Schedule
    _: KW_ONLY
    pilot_powers: Floats | None = None
    data_powers: Floats | None = None
    coverage: tuple[Solution, ...] = ()
    cut: Solution | None = None
    rate: Solution | None = None
    masks: Bools | None = None
    link: Link | None = None
    _evaluator: Evaluator | None = None

    def evaluate(
        self, channels: Any = None, *, axes: Axes = None, seed: int = 0, **link: Unpack[LinkKeywords]
    ) -> Uplink:
        """Simulate the plan's uplink, with its own axes, serving stations, array and signatures.

        Every axis that scheduling averaged is now a list of fading draws. An estimator that needs
        statistics takes them from the channels that were scheduled, less the draws that it is estimating.

        Args:
            channels: other channels of the same users; by default those that were scheduled.
            axes: their axes, if they differ.
            seed: for the noise on the pilots.
            link: changes to the plan's link, by the keywords of `schedule_from_channels`.

        Returns:
            Each user's figures, as (cell, position along your ``user`` axis).

        Raises:
            InputError: the plan is not from `schedule_from_channels`, the channels are covariances or those
                of another network, or they have too few draws for the link.

        Example:
            >>> import covsched
            >>> channels = covsched.Drop(covsched.Radio(cells=1, users=3, antennas=8)).channels[0, 0]
            >>> plan = covsched.schedule_from_channels(channels, axes="user antenna", scheme="orthogonal")
            >>> (plan.evaluate(se="instantaneous").se > 0).tolist()
            [[True, True, True]]
        """
        if self._evaluator is None or self.link is None:
            raise InputError("only a plan from schedule_from_channels has channels; use evaluate_uplink")
        if receiver := link.get("receiver"):
            link["estimator"] = link.get("estimator") or self._evaluator.estimator_for(receiver)
        return self._evaluator.run(
            self.schedule,
            (self.pilot_powers, self.data_powers),
            channels,
            axes,
            changed_link(self.link, link),
            seed,
        )

    def why_no_se(self) -> str | None:
        """Return the reason why the scheduled channels give no SE, if any.

        :meta private:
        """
        assert self._evaluator and self.link
        channels = self._evaluator.known.channels
        if channels.is_covariance:
            return "Covariances carry no data, so there is no SE."
        if self.link.se == "uatf" and channels.n_draws < 2:
            return f"There is no SE, since {ONE_DRAW}."
        return None

    @property
    def total_coverage(self) -> float:
        """The sum of the cells' coverage. It is 0 for a scheme that solves no coverage problem."""
        return math.fsum(solution.value for solution in self.coverage)

    @property
    def solutions(self) -> list[Solution]:
        """The solutions of all the problems that were solved for the plan."""
        return [*self.coverage, *filter(None, [self.rate, self.cut])]

    def _blocks(self) -> list[Block]:
        return plan_blocks(self)

    def _rows(self, table: str) -> list[Row]:
        powers = {"pilot_power": self.pilot_powers, "data_power": self.data_powers}
        return [
            {"cell": cell, "pilot": pilot, "user": user}
            | {name: float(shares[cell, user]) for name, shares in powers.items() if shares is not None}
            for cell, groups in enumerate(self.schedule.groups)
            for pilot, group in enumerate(groups)
            for user in group
        ]


def plan_of(users: Sequence[Ints], pilots: Iterable[Ints], n_pilots: int) -> Plan:
    """Build a plan from each cell's scheduled users and the pilot of each."""
    cells = zip(users, pilots, strict=True)
    return Plan(Schedule([own[sent == pilot] for pilot in range(n_pilots)] for own, sent in cells))


def plan_blocks(plan: Plan, uplink: Uplink | None = None) -> list[Block]:
    """Return a table with a row for each served user, and then the uplink's totals, if there is one."""
    users = plan.to_rows()
    if uplink:
        for row in users:
            row["SE"] = uplink.se[row["cell"], row["user"]]
    header = [name.replace("_", " ") for name in next(iter(users), ["nobody is served"])]
    rows = [
        [f"{value:.3g}" if isinstance(value, float) else str(value) for value in row.values()]
        for row in users
    ]
    table = Table(header, rows, range(len(header))).grouped()
    if uplink is None or (link := plan.link) is None:
        return [table]
    return [
        table,
        f"sum SE  {uplink.sum_se:.2f} bit/s/Hz, from {len(users)} users on {plan.schedule.n_pilots} pilots\n"
        f"fair SE {uplink.geometric_mean_se:.3f} bit/s/Hz, the geometric mean of SE + 0.01, less 0.01\n"
        f"link    estimator {link.estimator}, receiver {link.receiver}, SNR {link.snr_db:g} dB at unit gain, "
        f"{link.se} SE" + ("" if link.contamination else " with no contamination"),
        uplink.measure,
    ]
