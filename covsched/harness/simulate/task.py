"""One drop of `simulate`: every scheme on the same users, fading and pilot noise."""

from bisect import bisect_left
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from covsched.errors import MethodError
from covsched.harness.scenarios.requests import request_for
from covsched.harness.scenarios.scenario import Scenario
from covsched.harness.scenarios.setting import Setting
from covsched.harness.scenarios.sources import Drops
from covsched.harness.simulate.records import IMPAIRMENTS, OWN_POWERS, SchemeFailure, SchemeRow, SimulatedDrop
from covsched.io.saved import json_if_savable
from covsched.kernels.arrays import Floats
from covsched.messages import message_of
from covsched.radio.link.meter import UplinkMeter
from covsched.radio.link.training import draw_pilot_noise
from covsched.radio.link.units import require_plausible_snr
from covsched.radio.network import ChannelDrop, Network
from covsched.radio.streams import Stream
from covsched.scheduling.plan import Plan
from covsched.scheduling.planner import KnownPlans, run_scheme
from covsched.scheduling.schemes import Scheme
from covsched.scheduling.simple_baselines import baseline_for, simple_plans
from covsched.settings.definition import RAYS
from covsched.settings.link import Link, require_room_for_data

_ENTRIES_A_BATCH = 1_000_000
#: ``mmse`` factorises its covariances once for each batch.
_ENTRIES_WITH_MMSE = 8_000_000
#: The simple baselines are ranked on this many of a drop's draws, and only the best gets them all.
_RANKING_DRAWS = 24


class _Trial(NamedTuple):
    """One plan on one link, with the meters that accumulate its SE over ``draws``.

    The second meter, if any, measures it with no pilot contamination. ``power_rule`` is None if the plan
    leaves the powers as they are.
    """

    plan: Plan
    link: Link
    meters: list[UplinkMeter]
    draws: range
    power_rule: str | None


@dataclass(frozen=True)
class SimulateTask:
    """The `Task` of `simulate`. With ``ceiling``, each plan is also measured with no contamination."""

    scenario: Scenario
    schemes: list[Scheme]
    ceiling: bool

    def check(self, drop: ChannelDrop, setting: Setting) -> None:
        """Raise `InputError` if the drop's size, units or number of draws do not suit a scheme."""
        if any(scheme.scheduler.name == "orthogonal" for scheme in self.schemes):
            require_room_for_data(int(drop.signatures.has_channel.sum(axis=1).max()), setting.coherence)
        if setting.source_kind == RAYS:  # which have exact statistics and no units
            return
        require_plausible_snr(drop.mean_powers, setting.snr_db)
        for link in dict.fromkeys(map(setting.link_for, self.schemes)):
            link.check_statistics(drop.samples, drop.mean_powers.shape[3])
            link.check_draws(len(drop.data_draws(setting.se, setting.fading_draws)))

    def run(self, drops: Drops) -> SimulatedDrop:
        """Plan every scheme in every setting, simulate the plans, and return the drop's record.

        A scheme that chooses powers brings in its ``best-simple`` baseline. A scheme that fails is recorded,
        and the others go on.
        """
        done = SimulatedDrop([])
        for drop, settings in drops:
            trials = _Trials(self.scenario, drop, self.ceiling)
            cases = []
            for number, setting in settings:
                baselines = {}
                for scheme in self.schemes:
                    try:
                        trial = trials.of_scheme(scheme, setting)
                    except MethodError as error:
                        problem = json_if_savable(error.problem)
                        done.failures.append(SchemeFailure(number, scheme.name, message_of(error), problem))
                        continue
                    cases.append((number, scheme, trial))
                    if trial.power_rule:
                        baseline = baseline_for(scheme)
                        baselines[baseline.name] = (number, baseline, trials.of_baseline(baseline, setting))
                cases += baselines.values()
            _transmit(drop, list(trials.distinct.values()))
            done.results.extend(_row(*case, drop) for case in cases)
        return done


@dataclass
class _Trials:
    """A cache of one drop's trials, so that settings share every plan and trial that they have in common."""

    scenario: Scenario
    drop: ChannelDrop
    ceiling: bool
    distinct: dict[Hashable, _Trial] = field(default_factory=dict)
    plans: dict[Hashable, KnownPlans] = field(default_factory=dict)

    def of_scheme(self, scheme: Scheme, setting: Setting) -> _Trial:
        """Return the scheme's trial in a setting, and compute its plan if that is not yet known."""
        size: Hashable = (setting.n_groups, setting.group_size, setting.fill, *setting.pilot_options.items())
        if scheme.scheduler.own_pilots:  # its plan depends on the capacity τU alone
            size = setting.n_groups * setting.group_size
        asked = (None if scheme.scheduler.serves_everyone else size, setting.weighting)
        network, draws = self._conditions(scheme, setting)
        if (key := (scheme.name, asked, network.link, draws)) not in self.distinct:
            request = request_for(self.scenario, setting, self.drop)
            plan = run_scheme(scheme, network, request, self.plans.setdefault(asked, {}))
            is_full_power = plan.pilot_powers is None or (_powers(plan) == 1).all()
            rule = OWN_POWERS if scheme.scheduler.chooses_powers or not is_full_power else None
            self.distinct[key] = _trial(plan, network, draws, rule, self.ceiling)
        return self.distinct[key]

    def of_baseline(self, baseline: Scheme, setting: Setting) -> _Trial:
        """Return the trial of the simple plan with the highest fair SE in this drop."""
        network, draws = self._conditions(baseline, setting)
        if (key := (network.link, draws)) not in self.distinct:
            candidates = [
                _trial(plan, network, draws[:_RANKING_DRAWS], rule) for rule, plan in simple_plans(network)
            ]
            _transmit(self.drop, candidates)
            best = max(
                candidates, key=lambda each: each.meters[0].result(network.has_channel).geometric_mean_se
            )
            self.distinct[key] = _trial(best.plan, network, draws, best.power_rule, self.ceiling)
        return self.distinct[key]

    def _conditions(self, scheme: Scheme, setting: Setting) -> tuple[Network, range]:
        """Return the network that the scheme sees in a setting, and the draws that carry the data."""
        drop = self.drop
        network = scheme.network(drop.signatures, drop.cell_sizes, setting.link_for(scheme))
        return network, drop.data_draws(setting.se, setting.fading_draws)


def _powers(plan: Plan) -> Floats:
    """Return the plan's shares of the full power, with shape (pilot or data, cell, user)."""
    return np.array([plan.pilot_powers, plan.data_powers])


def _trial(plan: Plan, network: Network, draws: range, rule: str | None, ceiling: bool = False) -> _Trial:
    """Create a trial with empty meters. The plan's powers apply only if there is a ``rule``."""
    links = [network.link, replace(network.link, contamination=False)] if ceiling else [network.link]
    powers = _powers(plan) if rule else None
    meters = [
        UplinkMeter(plan.schedule, max(network.cell_sizes), network.masks, link, powers) for link in links
    ]
    return _Trial(plan, network.link, meters, draws, rule)


def _transmit(drop: ChannelDrop, trials: list[_Trial]) -> None:
    """Feed each trial's meters with its fading draws, in batches that bound the memory.

    All trials get the same channels and the same noise on a pilot. These common random numbers reduce the
    variance of the paired differences.
    """
    if not trials:
        return
    stations, _, _, beams = drop.signatures.masks.shape
    shape = (1, stations, max(meter.senders.n_pilots for trial in trials for meter in trial.meters), beams)
    wanted = sorted(set().union(*(trial.draws for trial in trials)))
    has_mmse = any(trial.link.estimator == "mmse" for trial in trials)
    size = max((_ENTRIES_WITH_MMSE if has_mmse else _ENTRIES_A_BATCH) // drop.signatures.masks.size, 1)
    for start in range(0, len(wanted), size):
        draws = wanted[start : start + size]
        channels = drop.beams(draws)
        noise = np.concatenate(
            [draw_pilot_noise(drop.streams.rng(Stream.PILOT_NOISE, d), shape) for d in draws]
        )
        for trial in trials:
            own = slice(bisect_left(draws, trial.draws.start), bisect_left(draws, trial.draws.stop))
            if own.start < own.stop:
                for meter in trial.meters:
                    meter.add(channels[own], noise[own], drop)


def _row(number: int, scheme: Scheme, trial: _Trial, drop: ChannelDrop) -> SchemeRow:
    """Build the stored record of a finished trial in the setting with that number."""
    uplink = trial.meters[0].result()
    solutions = trial.plan.solutions
    served = uplink.scheduled
    heard = drop.signatures.has_channel
    parts = np.array([getattr(uplink, name)[served] for name in IMPAIRMENTS])
    shares = (parts / parts.sum(axis=0)).sum(axis=1)
    row = SchemeRow(
        setting=number,
        scheme=scheme.name,
        sum_se=uplink.sum_se,
        nmse_sum=float(uplink.nmse.sum()),
        impairment_sums=dict(zip(IMPAIRMENTS, shares.tolist(), strict=True)),
        solves=len(solutions),
        proven=sum(solution.status == "optimal" for solution in solutions),
        user_se=[float(f"{se:.5g}") for se in uplink.se[served].tolist()],
        users=sum(drop.cell_sizes),
        heard=int(heard.sum()),
        unsigned=int((heard & ~drop.signatures.has_signature).sum()) * scheme.needs_signatures(trial.link),
        n_pilots=trial.plan.schedule.n_pilots,
        places=np.flatnonzero(served).tolist() + np.flatnonzero(heard & ~served).tolist(),
        width=served.shape[1],
        power_rule=trial.power_rule,
        draws=len(trial.draws),
    )
    if len(trial.meters) > 1:
        uncontaminated = trial.meters[1].result(heard)
        row.uncontaminated_fair_se = uncontaminated.geometric_mean_se
        row.uncontaminated_sum_se = uncontaminated.sum_se
    return row
