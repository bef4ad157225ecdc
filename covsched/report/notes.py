"""The sentences that go with a study's tables, in the terminal and on the page."""

import shlex
from collections import defaultdict

from covsched.harness.claims import EXACT_METHODS, STATEMENTS
from covsched.harness.simulate.result import Simulation
from covsched.harness.verify.result import Verification
from covsched.radio.signatures import empty_signatures

_LISTED = 5


def headline(result: Verification | Simulation) -> str:
    scenario = result.scenario
    drops = f"{result.drops:,}" + (f" of {scenario.drops:,}" if result.drops != scenario.drops else "")
    changes = " ".join(f"{key}={shlex.quote(text)}" for key, text in scenario.overrides().items())
    name = scenario.name + f" with {changes}" * bool(changes)
    return f"Scenario {name}: {drops} drop{'s' * (scenario.drops != 1)}, seed {scenario.seed}"


def statements(result: Verification) -> list[str]:
    """For each claim, the method that it tests and what it states."""
    lines = {}
    for row in result.claims:
        problem = {"agnostic": "(10)", "aware": "(11)", "coverage": "(10) and (11)", "cut": "the cut"}[
            row.problem
        ]
        claimed = (
            "no factor is claimed" if row.factor is None else "it reaches the promised share of the optimum"
        )
        stated = STATEMENTS.get(row.id) if row.source != "user" else None
        lines[row.id] = f"{row.id} tests {row.method}: {stated or f'on {problem}, {claimed}'}."
    return list(lines.values())


def legend(result: Verification | Simulation) -> list[str]:
    if isinstance(result, Simulation):
        schemes_of = defaultdict[str, dict[str, None]](dict)
        for row in result.results:
            schemes_of[f"{row.estimator}/{row.receiver}"][row.scheme] = None
        links = "; ".join(f"{link} for {', '.join(schemes)}" for link, schemes in schemes_of.items())
        return [
            f"Link (estimator/receiver): {links}.",
            "SE is in bit/s/Hz over the network; ± is a 95% confidence interval; 5% is the 5th percentile.",
        ]
    lines = ["Ratios are to the optimum, rounded down; 'optimal' is the share of instances solved optimally."]
    if any(row.instances and row.share_proven != 1 for row in result.claims):
        lines.append(
            "Some optima were not proven in the time limit: a range runs from value/bound to value/best."
        )
    elif result.drops:
        lines.append("Every optimum is proven.")
    if counts := result.certified:
        rest = f" For the other {counts['bound']:,} it accepted a bound that leaves a gap." * bool(
            counts["bound"]
        )
        lines.append(f"The checker certified {counts['optimal']:,} of {sum(counts.values()):,} optima.{rest}")
    if result.cross_check and not result.disagreements:
        unproven = result.cross_check["unproven"]
        rest = f" It proved no optimum on {unproven:,} instances, where only bounds were compared." * bool(
            unproven
        )
        lines.append(f"The cross-check by {result.cross_check['method']} found no disagreement.{rest}")
    return [*lines, "'held' describes these instances only and is not a proof."]


def alerts(result: Verification | Simulation) -> list[str]:
    """Whatever went wrong."""
    lines = []
    if failed := result.failed_drops:
        lines.append(f"{len(failed):,} of {result.scenario.drops:,} drops failed and are in no figure.")
        lines += [f"Drop {index} failed: {error}" for index, error in list(failed.items())[:_LISTED]]
    if isinstance(result, Simulation):
        counts = dict.fromkeys((row.users_unsigned, row.users_heard) for row in result.results)
        lines += [f"{empty_signatures(*pair)}." for pair in counts if pair[0]][:_LISTED]
        for row in result.results:
            methods = [
                part.partition("/")[2 * (n == 0)]
                for n, part in enumerate(row.scheme.partition("@")[0].split("+"))
            ]
            if row.share_proven != 1 and all(method in EXACT_METHODS for method in methods):
                lines.append(
                    f"{row.scheme} ({row.setting}) hit the time limit, so it is not always the optimum."
                )
        return lines
    lines += [
        f"Method {note['method']} failed ({note['origin']}): {note['reason']}" for note in result.failures
    ]
    for note in result.disagreements[:_LISTED]:
        lines.append(f"Disagreement with {note['method']} ({note['origin']}): {note['reason']}")
    for claim in dict.fromkeys(
        row.id for row in result.claims if row.source == "covsched" and row.violations
    ):
        lines.append(
            f"covsched's own guarantee {claim} was violated. That is a bug: please report the witness."
        )
    return lines
