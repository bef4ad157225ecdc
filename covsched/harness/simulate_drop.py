"""One drop of `simulate`: every scheme on the same users, fading and pilot noise."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from covsched.harness.instances import cell_problems, drops_by_setting, method_seed, solve_in
from covsched.harness.scenario import Scenario
from covsched.harness.schemes import Scheme
from covsched.harness.setting import Setting
from covsched.io.documents import Document
from covsched.problems import Solution
from covsched.radio.drop import Drop, Stream
from covsched.radio.interference import interference_graph
from covsched.radio.schedule import Schedule
from covsched.radio.signatures import to_beams
from covsched.radio.uplink import Uplink, UplinkMeter, draw_pilot_noise
from covsched.solvers.method import Method

IMPAIRMENTS = ("intra_cell", "inter_cell", "other_pilots", "uncertainty", "noise")
Scheduled = tuple[Schedule, list[Solution]]


@dataclass(frozen=True)
class SimulateTask:
    scenario: Scenario
    schemes: list[Scheme]

    @property
    def methods(self) -> list[Method]:
        return [method for scheme in self.schemes for method in (scheme.method, scheme.cut_method) if method]

    def run(self, index: int) -> Document:
        results = []
        for drop, members in itertools.groupby(drops_by_setting(self.scenario, index), lambda item: item[2]):
            scheduler = _Scheduler(self.scenario, drop)
            cases = [(number, setting, scheme) for number, setting, _ in members for scheme in self.schemes]
            scheduled = [scheduler.schedule(setting, scheme) for _, setting, scheme in cases]
            meters = []
            for (_, setting, scheme), (schedule, _) in zip(cases, scheduled, strict=True):
                masks = None if scheme.grouping == "conventional" else drop.signatures.own_masks
                link = (setting.snr_db, setting.coherence, setting.se)
                meters.append(UplinkMeter(schedule, drop.radio.users, masks, *link))
            n_pilots = max(schedule.n_pilots for schedule, _ in scheduled)
            _feed(drop, meters, [setting for _, setting, _ in cases], n_pilots)
            for (number, _, scheme), meter, (_, solutions) in zip(cases, meters, scheduled, strict=True):
                results.append(
                    {"setting": number, "scheme": scheme.name} | _figures(meter.result(), solutions)
                )
        return {"results": results}


def _feed(drop: Drop, meters: list[UplinkMeter], settings: list[Setting], n_pilots: int) -> None:
    """Draw 0 carries the data. The use-and-then-forget bound takes later draws, with the schedule fixed."""
    wanted = [range(1, s.fading_draws + 1) if s.se == "uatf" else range(1) for s in settings]
    for draw in sorted(set().union(*wanted)):
        beams = to_beams(drop.fading(draw)) if draw else drop._beams
        shape = (1, drop.radio.cells, n_pilots, drop.radio.antennas)
        noise = draw_pilot_noise(drop._rng(Stream.PILOT_NOISE, draw), shape)
        for meter, draws in zip(meters, wanted, strict=True):
            if draw in draws:
                meter.add(beams[None], noise)


def _figures(uplink: Uplink, solutions: list[Solution]) -> Document:
    served = uplink.scheduled
    parts = np.array([getattr(uplink, name)[served] for name in IMPAIRMENTS])
    shares = (parts / parts.sum(axis=0)).sum(axis=1)
    return {
        "sum_se": uplink.sum_se,
        "nmse_sum": float(uplink.nmse.sum()),
        "impairment_sums": dict(zip(IMPAIRMENTS, shares.tolist(), strict=True)),
        "solves": len(solutions),
        "proven": sum(solution.status == "optimal" for solution in solutions),
        "user_se": [float(f"{se:.5g}") for se in uplink.se[served].tolist()],
    }


class _Scheduler:
    """One drop's schedules. A sweep over the link level, or over cut methods, reuses them."""

    def __init__(self, scenario: Scenario, drop: Drop) -> None:
        self._scenario, self._drop, self._seed = scenario, drop, method_seed(drop)
        self._known: dict[tuple[object, ...], Scheduled] = {}

    def schedule(self, setting: Setting, scheme: Scheme) -> Scheduled:
        weighting = (scheme.weighting or setting.weighting) if scheme.cut_method else None
        methods = (method and method.name for method in (scheme.method, scheme.cut_method))
        key = (setting.n_groups, setting.group_size, setting.fill, scheme.grouping, *methods, weighting)
        if key not in self._known:
            self._known[key] = (
                self._allocate(setting, scheme, weighting) if weighting else self._group(setting, scheme)
            )
        return self._known[key]

    def _allocate(self, setting: Setting, scheme: Scheme, weighting: str) -> Scheduled:
        assert scheme.cut_method is not None
        schedule, solutions = self.schedule(setting, replace(scheme, cut_method=None))
        graph = interference_graph(self._drop.signatures, schedule, weighting)
        cut = solve_in(self._scenario, setting, graph, scheme.cut_method, self._seed)
        return schedule.with_pilots(cut.groups), [*solutions, cut]

    def _group(self, setting: Setting, scheme: Scheme) -> Scheduled:
        drop = self._drop
        if scheme.method is not None:
            problems = cell_problems(drop, setting, scheme.grouping)
            solutions = [solve_in(self._scenario, setting, p, scheme.method, self._seed) for p in problems]
            return Schedule(solution.groups for solution in solutions), solutions
        rng, length, cells = drop._rng(Stream.RANDOM_USERS), scheme.pilot_length(setting), []
        for cell in range(drop.radio.cells):
            users = rng.permutation(drop.radio.users)
            if scheme.grouping == "random":
                users = users[drop.signatures.masks[cell, cell, users].any(axis=1)]
            chosen = users[: setting.n_groups * setting.group_size].tolist()
            cells.append([chosen[pilot::length] for pilot in range(length)])
        return Schedule(cells), []
