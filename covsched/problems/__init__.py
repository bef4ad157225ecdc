"""The two problems and their solutions: validation, objective and feasibility."""

from covsched.problems.coverage import CoverageProblem
from covsched.problems.cut import CutProblem
from covsched.problems.groups import Groups
from covsched.problems.solution import OPTIMALITY_GAP, Solution, Status

Problem = CoverageProblem | CutProblem

__all__ = ["OPTIMALITY_GAP", "CoverageProblem", "CutProblem", "Groups", "Problem", "Solution", "Status"]
