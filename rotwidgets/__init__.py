"""Standard errors for rotated factor solutions, and tests between two rotations of one sample.

>>> fit = rw.efa(rw.datasets.physical8(), 2)
>>> pair = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin"))
>>> list(pair.test().index)
['F1', 'F2', 'overall']

The public names are those in `__all__` here and in `datasets`, `charts` and `widgets`, with the
members of their classes that have no leading underscore. All other modules are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import _require_core  # noqa: F401  (first, since the other modules need the core)

# isort: split
from . import _version, datasets
from ._errors import (
    ConvergenceWarning,
    DataWarning,
    HeywoodWarning,
    InferenceWarning,
    InputError,
    RotwidgetsWarning,
)
from .api import cca, cfa, efa, from_loadings, pca, rda
from .data import Sample, read
from .dimensionality import ParallelAnalysis, fit_table, parallel_analysis, retention
from .estimation.specification import Specification
from .postestimation.papers.constrained import ConstrainedModel
from .report.summary import Summary
from .report.table import Table
from .results.bare import VarimaxSteps, rotate, varimax_steps
from .results.comparison import Comparison, compare
from .results.diagnostics import FitDiagnostics, SolutionDiagnostics
from .results.fit import Fit
from .results.group_solution import GroupComparison, GroupSolution
from .results.groups import Groups
from .results.ladder import Ladder
from .results.multiverse import Multiverse, multiverse
from .results.retention import Retention
from .results.scales import Hierarchy, Reliability, Validity
from .results.solution import Solution
from .results.stability import Stability
from .results.two_sets import Partition, Tests
from .rotation.custom import check_gradient
from .rotation.rotation import Rotation
from .simulation.result import Simulation
from .simulation.study import simulate
from .splitting import groups

if TYPE_CHECKING:
    from . import charts, widgets
    from .widgets import explore

__version__ = _version.VERSION

__all__ = [
    "Comparison",
    "ConstrainedModel",
    "ConvergenceWarning",
    "DataWarning",
    "Fit",
    "FitDiagnostics",
    "GroupComparison",
    "GroupSolution",
    "Groups",
    "HeywoodWarning",
    "Hierarchy",
    "InferenceWarning",
    "InputError",
    "Ladder",
    "Multiverse",
    "ParallelAnalysis",
    "Partition",
    "Reliability",
    "Retention",
    "Rotation",
    "RotwidgetsWarning",
    "Sample",
    "Simulation",
    "Solution",
    "SolutionDiagnostics",
    "Specification",
    "Stability",
    "Summary",
    "Table",
    "Tests",
    "Validity",
    "VarimaxSteps",
    "cca",
    "cfa",
    "charts",
    "check_gradient",
    "compare",
    "datasets",
    "efa",
    "explore",
    "fit_table",
    "from_loadings",
    "groups",
    "multiverse",
    "parallel_analysis",
    "pca",
    "rda",
    "read",
    "retention",
    "rotate",
    "simulate",
    "varimax_steps",
    "widgets",
]


def __getattr__(name: str) -> Any:
    """Load the charts and widgets on first use, since importing Altair takes seconds."""
    if name in ("charts", "widgets"):
        return importlib.import_module(f".{name}", __name__)
    if name == "explore":
        return importlib.import_module(".widgets", __name__).explore
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
