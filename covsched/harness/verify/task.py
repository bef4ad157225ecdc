"""One drop of `verify` in a scenario: building instances from its channels, and measuring them."""

from dataclasses import dataclass

from covsched.harness.claims import SUBJECTS
from covsched.harness.scenarios.requests import method_seed, request_for
from covsched.harness.scenarios.scenario import Scenario
from covsched.harness.scenarios.setting import Setting
from covsched.harness.scenarios.sources import Drops
from covsched.harness.verify.measurement import Measurement
from covsched.harness.verify.records import (
    VerifiedDrop,
    VerifyDesign,
)
from covsched.problems import Problem
from covsched.radio.interference import interference_graph
from covsched.radio.network import ChannelDrop, Network
from covsched.scheduling.cell_free import cell_free_problem
from covsched.scheduling.group_then_cut import cell_problems, group_cells
from covsched.scheduling.plan import Request
from covsched.settings.cell_free import OBJECTIVES
from covsched.settings.link import Link
from covsched.solvers.method import Method
from covsched.solvers.registry import find_method


@dataclass(frozen=True)
class VerifyTask:
    """The `Task` that tests the claims on one drop. ``by_name`` has the methods under test."""

    scenario: Scenario
    design: VerifyDesign
    by_name: dict[str, Method]

    def check(self, drop: ChannelDrop, setting: Setting) -> None:
        """Raise `InputError` if a claim needs a cell-free problem that these channels cannot give."""
        if any(claim.problem in OBJECTIVES for claim in self.design.claims):
            cell_free_problem(_network(drop, setting), setting.n_groups, **setting.pilot_options)

    def run(self, drops: Drops) -> VerifiedDrop:
        """Measure every instance of a drop in every setting, and return the drop's record."""
        record = VerifiedDrop()
        uses_signatures = any(claim.problem not in OBJECTIVES for claim in self.design.claims)
        for drop, settings in drops:
            if uses_signatures:
                heard = drop.signatures.has_channel
                record.heard += int(heard.sum())
                record.unsigned += int((heard & ~drop.signatures.has_signature).sum())
            for number, setting in settings:
                self._measure(record, drop, number, setting)
        return record

    def _measure(self, record: VerifiedDrop, drop: ChannelDrop, number: int, setting: Setting) -> None:
        """Measure the instances that some claim is about, in the setting of index ``number``."""
        origin = f"seed {drop.streams.seed}, drop {drop.streams.index}, setting {number}"
        seed = method_seed(drop)
        network = _network(drop, setting)
        request = request_for(self.scenario, setting, drop)
        for name in ("agnostic", "aware", "cut", *OBJECTIVES):
            claims = [
                (claim, claim.factors[number])
                for claim in self.design.claims
                if name in SUBJECTS[claim.problem].instances
            ]
            for cell, problem in enumerate(_instances(name, network, request, setting) if claims else ()):
                Measurement(
                    self.design,
                    self.by_name,
                    record,
                    problem,
                    self.scenario.limits,
                    seed,
                    origin,
                    setting.fill,
                ).run(claims, (number,), name, cell)


def _network(drop: ChannelDrop, setting: Setting) -> Network:
    """Return the network from which the drop's problems are built."""
    link = Link(snr_db=setting.snr_db, coherence=setting.coherence, estimator="beam-mmse")
    return Network(drop.signatures, drop.cell_sizes, link)


def _instances(name: str, network: Network, request: Request, setting: Setting) -> list[Problem]:
    """Return a drop's instances of one class: one for each cell for coverage, and otherwise one in all."""
    if name in OBJECTIVES:
        return [cell_free_problem(network, setting.n_groups, objective=name, **setting.pilot_options)]
    if name != "cut":
        return list(cell_problems(network.signatures, request, name == "aware"))
    # As in the paper, pilots go to the groups of its power-aware algorithm.
    plan = group_cells(network, request, find_method("gmc"), aware=True)
    return [interference_graph(network.signatures, plan.schedule, setting.weighting)]
