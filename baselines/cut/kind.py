"""The registry entry of the cut's exact methods, its compact model and its certificates."""

from covsched.problems import CutProblem
from covsched.solvers.cut.greedy import greedy_cut
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import widened

from ..kind import ExactKind
from ..milp.model import Model
from ..textbook import Textbook
from .cliques import find_cliques
from .compact import CompactCut
from .enumeration import cut_seconds, enumerate_cut
from .exact import exact_cut
from .partition import partition_columns, partition_model
from .proof import prove_cut

MAX_PARTITION_COLUMNS = 20_000


def _fallback(problem: CutProblem) -> Incumbent:
    """Return the greedy solution under the trivial bound, in case a solver finds nothing in time."""
    incumbent = Incumbent(problem, greedy_cut(problem))
    incumbent.tighten(
        widened(problem.arrays.positive_weight, 1) if problem.n_groups > 1 else 0.0, "total weight"
    )
    return incumbent


def _model(problem: CutProblem) -> tuple[Model, str]:
    """Return the model for ``cp-sat`` and ``cbc``, with its name: the set partition if it is small."""
    if partition_columns(problem) <= MAX_PARTITION_COLUMNS:
        return partition_model(problem), "set-partition MILP"
    return CompactCut(problem).model(), "compact MILP"


_TEXTBOOK = Textbook[CutProblem](
    fallback=_fallback,
    is_trivial=lambda problem: not len(problem.arrays.rows.weights) or problem.n_groups == 1,
    model=_model,
    enumerate_all=enumerate_cut,
    enumeration_seconds=cut_seconds,
)
CUT = ExactKind(
    methods={"exact": exact_cut, **_TEXTBOOK.methods},
    compact_model=lambda problem, cliques: CompactCut(
        problem, find_cliques(problem) if cliques else None
    ).model(),
    prove=prove_cut,
)
