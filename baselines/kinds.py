"""Every kind's exact methods, as the entry points of ``pyproject.toml`` name them."""

from covsched.solvers.method import built_in_methods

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


_METHODS = built_in_methods({kind: declared.methods for kind, declared in EXACT_KINDS.items()})


EXACT = _METHODS["exact"]
BRUTE_FORCE = _METHODS["brute-force"]
CP_SAT = _METHODS["cp-sat"]
CBC = _METHODS["cbc"]
