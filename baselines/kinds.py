"""Every kind's exact methods, as the entry points of ``pyproject.toml`` name them."""

from covsched.solvers.method import Method

from .coverage.kind import COVERAGE
from .cut.kind import CUT
from .kind import ExactKind
from .pilots.exact import brute_force_pilots, exact_pilots, obstacle_to_a_proof
from .rate.brute_force import brute_force_rate
from .rate.exact import exact_rate

EXACT_KINDS = {
    "coverage": COVERAGE,
    "cut": CUT,
    "rate": ExactKind({"exact": exact_rate, "brute-force": brute_force_rate}),
    "pilots": ExactKind(
        {"exact": exact_pilots, "brute-force": brute_force_pilots}, obstacle=obstacle_to_a_proof
    ),
}


def _method(name: str) -> Method:
    functions = {
        kind: declared.methods[name] for kind, declared in EXACT_KINDS.items() if name in declared.methods
    }
    return Method(name, functions, built_in=True)


EXACT = _method("exact")
BRUTE_FORCE = _method("brute-force")
CP_SAT = _method("cp-sat")
CBC = _method("cbc")
