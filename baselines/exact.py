"""``exact``: the quickest road to a proof. docs/reference/solvers.md describes the stages."""

from covsched.solvers.method import Method

from .coverage.exact import exact_coverage
from .cut.exact import exact_cut
from .pilots.exact import exact_pilots
from .rate.exact import exact_rate

METHOD = Method(
    "exact",
    {"coverage": exact_coverage, "cut": exact_cut, "rate": exact_rate, "pilots": exact_pilots},
    built_in=True,
)
