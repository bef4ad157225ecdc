"""The registry's entry for the exact methods of coverage, its compact model and its proofs."""

from covsched.problems import CoverageProblem
from covsched.solvers.coverage.greedy import greedy_coverage
from covsched.solvers.coverage.lagrangian import quick_duals
from covsched.solvers.coverage.overlapping_groups import for_each_size
from covsched.solvers.incumbent import Incumbent

from ..kind import ExactKind
from ..textbook import Textbook
from .compact import CompactCoverage
from .enumeration import coverage_seconds, enumerate_coverage
from .exact import exact_coverage
from .proof import prove_coverage


def _fallback(problem: CoverageProblem) -> Incumbent:
    """Return greedy's solution and a quick pooled bound, in case a solver finds nothing in time."""
    incumbent = Incumbent(problem, greedy_coverage(problem))
    incumbent.tighten(quick_duals(problem).bound, "pooled bound")
    return incumbent


_TEXTBOOK = Textbook[CoverageProblem](
    fallback=_fallback,
    is_trivial=lambda problem: not problem.arrays.n_entries,
    model=lambda problem: (CompactCoverage(problem).model(), "compact MILP"),
    enumerate_all=enumerate_coverage,
    enumeration_seconds=coverage_seconds,
)
COVERAGE = ExactKind(
    methods={"exact": exact_coverage}
    | {name: for_each_size(method) for name, method in _TEXTBOOK.methods.items()},
    compact_model=lambda problem, _: CompactCoverage(problem, is_reduced=False).model(),
    prove=prove_coverage,
)
