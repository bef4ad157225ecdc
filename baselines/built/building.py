"""`build_model`: the paper's MILPs as live models."""

from covsched.errors import InputError
from covsched.messages import option
from covsched.problems import BuiltModel, CoverageProblem, CutProblem, Problem, require_problem
from covsched.settings.checks import one_of, true_or_false
from covsched.system.locks import LOADING


def build_model(problem: Problem, library: str = "pulp", *, clique_rows: bool = False) -> BuiltModel:
    """Build the MILP of coverage or the cut in PuLP or CP-SAT, so that you can add constraints to it.

    ``x[i, k]`` is 1 if user or node i is in group k. Write your constraints in the library's own syntax, in
    ``x`` and in variables of your own. `BuiltModel` says which edits are allowed, and
    `BuiltModel.add_objective` adds your costs.

    The model is the textbook one, with no reduction or symmetry breaking. The table gives each constraint's
    name and its equation in the paper. There, i is a user or a node, s a beam, k a group, c a cell, and u-v
    an edge.

    =====================  ========  ===============================================================
    Constraint             Equation  Meaning
    =====================  ========  ===============================================================
    ``seats_k``            10a, 11c  A group has at most its size.
    ``one_group_i``                  A user joins at most one group, unless ``disjoint=False``.
    ``covered_s_k``        10b       With equal weights, a beam counts only if a member is on it.
    ``one_collector_s_k``  11a       Otherwise, one user collects each beam,
    ``member_i_s_k``       11b       and only as a member of the group.
    ``one_pilot_i``                  In the cut, each node has one pilot.
    ``cell_apart_c_k``               A cell has at most one node on each pilot.
    ``uncut_u_v_k``                  An edge within one pilot is not cut.
    ``parted_u_v_k``                 A negative edge between two pilots is cut.
    ``clique_q``                     With ``clique_rows``, the q-th clique leaves some edges uncut.
    ``allowed_i``                    The keywords: a member stays out of its forbidden groups,
    ``fixed_i``                      is in its fixed group,
    ``apart_i_j_k``                  and shares none with a member that must be apart from it.
    ``group_size_k``                 A pilot of the cut has at most its size.
    ``budget``                       The served users' prices add up to at most the budget.
    =====================  ========  ===============================================================

    The problem's ``costs`` are in the objective, and `BuiltModel.add_objective` adds to them.

    Args:
        problem: a `CoverageProblem` or a `CutProblem`. It is copied.
        library: ``"pulp"`` or ``"cp-sat"``.
        clique_rows: for the cut, add clique inequalities: more than τ mutual neighbours leave at least as
            many edges uncut as an even split of them does. They hold under any constraints of yours, and
            tighten a model that is weak without them.

    Returns:
        A `BuiltModel`, which has the library's ``model`` and its variables ``x``.

    Raises:
        InputError: the problem is of another kind or has no members, the library is unknown, or
            ``clique_rows`` is given for coverage.

    >>> import covsched
    >>> built = build_model(covsched.CoverageProblem([[3, 1], [0, 2], [1, 0]], n_groups=1, group_size=2))
    >>> built.model += built.x[2, 0] == 1, "serve_2"
    >>> covsched.solve(built, "cbc").value
    4.0
    """
    require_problem(problem, "build_model", takes_keywords=True)
    one_of("library", library, ("pulp", "cp-sat"))
    if not isinstance(problem, CoverageProblem | CutProblem):
        raise InputError(
            f"the {problem.kind} problem is not linear, so it has no MILP. Coverage and the cut do"
        )
    if not problem.n_members:
        raise InputError(f"{problem!r} has nobody to put in a group, so its model has no variables")
    if true_or_false("clique_rows", clique_rows) and not isinstance(problem, CutProblem):
        raise InputError(option("clique_rows", True) + " is for the cut")
    with LOADING:  # only the library that was asked for
        if library == "pulp":
            from .in_pulp import InPulp

            return InPulp(problem, clique_rows)
        from .in_cp_sat import InCpSat

        return InCpSat(problem, clique_rows)
