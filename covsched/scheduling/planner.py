"""From a network and a scheme to a plan."""

from covsched.radio.network import Network
from covsched.scheduling.group_then_cut import allocate_pilots
from covsched.scheduling.plan import Plan, Request
from covsched.scheduling.schemes import Scheme


class Planner:
    """Plans for one drop.

    Schemes that differ only in their cut, or in a link that they ignore, share their groups.
    """

    def __init__(self, request: Request) -> None:
        self._request = request
        self._known: dict[tuple[object, ...], Plan] = {}

    def plan(self, network: Network, scheme: Scheme) -> Plan:
        request = self._request
        methods = (scheme.method,) if scheme.method else ()
        link = (
            network.can_be_served.tobytes(),
            *(getattr(network.link, key) for key in scheme.scheduler.link_keys),
        )
        key: tuple[object, ...] = (scheme.scheduler.name, scheme.method and scheme.method.name, link)
        if key not in self._known:
            self._known[key] = scheme.scheduler.plan(network, request, *methods)
        plan = self._known[key]
        if scheme.cut_method is None:
            return plan
        weighting = scheme.weighting or request.weighting
        key += (scheme.cut_method.name, weighting)
        if key not in self._known:
            self._known[key] = allocate_pilots(network, request, plan, scheme.cut_method, weighting)
        return self._known[key]
