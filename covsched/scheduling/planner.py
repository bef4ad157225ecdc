"""Running a scheme on a network, with a cache of the plans."""

from dataclasses import replace

from covsched.radio.network import Network
from covsched.scheduling.group_then_cut import pilot_problem
from covsched.scheduling.plan import Plan, Request
from covsched.scheduling.schemes import Scheme


class Planner:
    """A cache of the plans for one drop and one request.

    Schemes that differ only in their cut, or in a link that they ignore, share their groups.
    """

    def __init__(self, request: Request) -> None:
        self._request = request
        self._known: dict[tuple[object, ...], Plan] = {}

    def plan(self, network: Network, scheme: Scheme) -> Plan:
        """Run the scheme's scheduler and then any cut, and reuse each result that is already known."""
        link = (getattr(network.link, name) for name in scheme.scheduler.link_keys)
        method = scheme.method and scheme.method.name
        key: tuple[object, ...] = (scheme.scheduler.name, method, network.can_be_served.tobytes(), *link)
        if key not in self._known:
            self._known[key] = scheme.scheduler.plan(network, self._request, *filter(None, [scheme.method]))
        plan = self._known[key]
        if scheme.cut_method is None:
            return plan
        weighting = scheme.weighting or self._request.weighting
        key += (scheme.cut_method.name, weighting)
        if key not in self._known:
            cut = self._request.solve(pilot_problem(network, plan, weighting), scheme.cut_method)
            self._known[key] = replace(plan, schedule=plan.schedule.with_pilots(cut.groups), cut=cut)
        return self._known[key]
