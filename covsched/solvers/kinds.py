"""Every kind of problem, as the solvers know it."""

from covsched.solvers.coverage.kind import COVERAGE
from covsched.solvers.cut.kind import CUT
from covsched.solvers.pilots.kind import PILOTS
from covsched.solvers.rate.kind import RATE

SOLVER_KINDS = {"coverage": COVERAGE, "cut": CUT, "rate": RATE, "pilots": PILOTS}
