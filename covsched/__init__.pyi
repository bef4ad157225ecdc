# The public names. Type checkers read this file, and __init__.py loads each name from it on first use.

from .baselines.built.building import build_model as build_model
from .baselines.export import export_model as export_model
from .errors import (
    InfeasibleError as InfeasibleError,
    InputError as InputError,
    MethodError as MethodError,
    TooLargeError as TooLargeError,
)
from .harness.certificates import (
    CheckResult as CheckResult,
    check as check,
    write_certificate as write_certificate,
)
from .harness.claims import Claim as Claim, Verdict as Verdict, known_claims as known_claims
from .harness.compare.comparison import Comparison as Comparison
from .harness.compare.result import ComparisonStudy as ComparisonStudy
from .harness.compare.run import compare as compare
from .harness.loading import load_study as load_study
from .harness.scenarios.scenario import Scenario as Scenario, load_scenario as load_scenario
from .harness.scenarios.setting import Setting as Setting
from .harness.simulate.result import (
    Difference as Difference,
    Simulation as Simulation,
)
from .harness.simulate.scheme_result import SchemeResult as SchemeResult
from .harness.verify.claim_result import ClaimResult as ClaimResult
from .harness.verify.result import Verification as Verification
from .harness.verify.run import verify as verify
from .harness.worst_case.result import WorstCase as WorstCase
from .harness.worst_case.run import worst_case as worst_case
from .io.arrays.channels import problem_from_channels as problem_from_channels
from .io.reading import read_array as read_array, read_problem as read_problem
from .io.saved import read_solution as read_solution
from .io.writing import write_problem as write_problem, write_solution as write_solution
from .problems.built import BuiltModel as BuiltModel
from .problems.coverage import CoverageProblem as CoverageProblem
from .problems.cut import CutProblem as CutProblem
from .problems.pilots import PilotProblem as PilotProblem
from .problems.pilots.positions import Positions as Positions
from .problems.rate import RateProblem as RateProblem
from .problems.solution import Solution as Solution, Status as Status
from .radio.interference import interference_graph as interference_graph
from .radio.link.evaluate import evaluate_uplink as evaluate_uplink
from .radio.link.metrics import Uplink as Uplink
from .radio.network import Network as Network
from .radio.rays.drop import Drop as Drop
from .radio.schedule import Schedule as Schedule
from .radio.signatures import Signatures as Signatures
from .radio.sources.cell_free import (
    cell_free_gains as cell_free_gains,
    cell_free_positions as cell_free_positions,
)
from .report.instance_plots import plot_instances as plot_instances
from .report.page import write_report as write_report
from .report.problem_plots import (
    plot_coverage as plot_coverage,
    plot_interference_graph as plot_interference_graph,
)
from .report.ratio_plots import (
    plot_performance_profile as plot_performance_profile,
    plot_ratio_sweep as plot_ratio_sweep,
    plot_ratios as plot_ratios,
)
from .report.simulating import simulate as simulate
from .report.study_plots import (
    plot_differences as plot_differences,
    plot_se_distribution as plot_se_distribution,
    plot_se_pairs as plot_se_pairs,
    plot_sweep as plot_sweep,
    plot_times as plot_times,
    plot_user_se as plot_user_se,
)
from .report.style import save_figure as save_figure
from .report.worst_case_plot import plot_worst_cases as plot_worst_cases
from .scheduling.from_channels import schedule_from_channels as schedule_from_channels
from .scheduling.plan import Plan as Plan
from .settings.link import Link as Link
from .settings.radio import Radio as Radio
from .solvers.bounds import upper_bound as upper_bound
from .solvers.method import Answer as Answer
from .solvers.progress import Progress as Progress
from .solvers.registry import method_names as method_names, register as register
from .solvers.solving import solve as solve

__version__: str
