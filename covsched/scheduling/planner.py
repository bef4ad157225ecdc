"""Running a scheme on a network, with a cache of the plans."""

from dataclasses import replace

from covsched.radio.interference import interference_graph
from covsched.radio.network import Network
from covsched.scheduling.plan import Plan, Request
from covsched.scheduling.schemes import Scheme

#: The plans so far, for one drop and one request.
KnownPlans = dict[object, Plan]


def run_scheme(scheme: Scheme, network: Network, request: Request, known: KnownPlans) -> Plan:
    """Run the scheme's scheduler and then any cut.

    Schemes that differ only in their cut, or in a link that they ignore, share their groups in ``known``.
    """
    link = (getattr(network.link, name) for name in scheme.scheduler.link_keys)
    method = scheme.method and scheme.method.name
    key: object = (scheme.scheduler.name, method, network.can_be_served.tobytes(), *link)
    if key not in known:
        known[key] = scheme.scheduler.plan(network, request, *filter(None, [scheme.method]))
    plan = known[key]
    if scheme.cut_method is None:
        return plan
    weighting = scheme.weighting or request.weighting
    key = (key, scheme.cut_method.name, weighting)
    if key not in known:
        graph = interference_graph(network.signatures, plan.schedule, weighting)
        cut = request.solve(graph, scheme.cut_method)
        known[key] = replace(plan, schedule=plan.schedule.with_pilots(cut.groups), cut=cut)
    return known[key]
