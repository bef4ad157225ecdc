"""Pilot scheduling in massive MIMO by spatial basis coverage.

The names below are the public surface; docs/api.md describes them. Each loads on first use, so that
``import covsched`` and ``covsched --help`` stay quick.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

from covsched._version import VERSION

if TYPE_CHECKING:
    from covsched.baselines.export import export_model as export_model
    from covsched.errors import (
        InfeasibleError as InfeasibleError,
        InputError as InputError,
        MethodError as MethodError,
        TooLargeError as TooLargeError,
    )
    from covsched.harness.claims import Claim as Claim, Verdict as Verdict, known_claims as known_claims
    from covsched.harness.compare import Comparison as Comparison, compare as compare
    from covsched.harness.loading import load_study as load_study
    from covsched.harness.scenario import Scenario as Scenario, load_scenario as load_scenario
    from covsched.harness.simulate import simulate as simulate
    from covsched.harness.simulation import Simulation as Simulation
    from covsched.harness.verification import Verification as Verification
    from covsched.harness.verify import verify as verify
    from covsched.harness.witness import check_witness as check_witness
    from covsched.harness.worst_case import WorstCase as WorstCase, worst_case as worst_case
    from covsched.io.channels import (
        Plan as Plan,
        problem_from_channels as problem_from_channels,
        schedule_from_channels as schedule_from_channels,
    )
    from covsched.io.documents import read_solution as read_solution
    from covsched.io.reading import read_array as read_array, read_problem as read_problem
    from covsched.io.writing import write_problem as write_problem, write_solution as write_solution
    from covsched.problems import (
        CoverageProblem as CoverageProblem,
        CutProblem as CutProblem,
        Solution as Solution,
        Status as Status,
    )
    from covsched.radio.drop import Drop as Drop
    from covsched.radio.interference import interference_graph as interference_graph
    from covsched.radio.schedule import Schedule as Schedule
    from covsched.radio.settings import Radio as Radio
    from covsched.radio.uplink import Uplink as Uplink, evaluate_uplink as evaluate_uplink
    from covsched.report.page import write_report as write_report
    from covsched.report.problem_plots import (
        plot_coverage as plot_coverage,
        plot_interference_graph as plot_interference_graph,
    )
    from covsched.report.study_plots import (
        plot_differences as plot_differences,
        plot_ratio_sweep as plot_ratio_sweep,
        plot_ratios as plot_ratios,
        plot_se_distribution as plot_se_distribution,
        plot_se_pairs as plot_se_pairs,
        plot_sweep as plot_sweep,
    )
    from covsched.report.style import save_figure as save_figure
    from covsched.solvers.bounds import upper_bound as upper_bound
    from covsched.solvers.method import Answer as Answer
    from covsched.solvers.registry import method_names as method_names, register as register
    from covsched.solvers.solve import solve as solve

__version__ = VERSION

# In a checkout this folder shadows the installed package, which alone has ``covsched.baselines``.
__path__ = pkgutil.extend_path(__path__, __name__)

_NAMES_BY_MODULE = {
    "baselines.export": ("export_model",),
    "errors": ("InfeasibleError", "InputError", "MethodError", "TooLargeError"),
    "harness.claims": ("Claim", "Verdict", "known_claims"),
    "harness.compare": ("Comparison", "compare"),
    "harness.loading": ("load_study",),
    "harness.scenario": ("Scenario", "load_scenario"),
    "harness.simulate": ("simulate",),
    "harness.simulation": ("Simulation",),
    "harness.verification": ("Verification",),
    "harness.verify": ("verify",),
    "harness.witness": ("check_witness",),
    "harness.worst_case": ("WorstCase", "worst_case"),
    "io.channels": ("Plan", "problem_from_channels", "schedule_from_channels"),
    "io.documents": ("read_solution",),
    "io.reading": ("read_array", "read_problem"),
    "io.writing": ("write_problem", "write_solution"),
    "problems": ("CoverageProblem", "CutProblem", "Solution", "Status"),
    "radio.drop": ("Drop",),
    "radio.interference": ("interference_graph",),
    "radio.schedule": ("Schedule",),
    "radio.settings": ("Radio",),
    "radio.uplink": ("Uplink", "evaluate_uplink"),
    "report.page": ("write_report",),
    "report.problem_plots": ("plot_coverage", "plot_interference_graph"),
    "report.study_plots": (
        "plot_differences",
        "plot_ratio_sweep",
        "plot_ratios",
        "plot_se_distribution",
        "plot_se_pairs",
        "plot_sweep",
    ),
    "report.style": ("save_figure",),
    "solvers.bounds": ("upper_bound",),
    "solvers.method": ("Answer",),
    "solvers.registry": ("method_names", "register"),
    "solvers.solve": ("solve",),
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

if not TYPE_CHECKING:  # a type checker reads the imports above, and should reject any other name
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'covsched' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"covsched.{_MODULE_OF[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
