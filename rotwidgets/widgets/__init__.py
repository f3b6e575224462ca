"""The explorer, and the pieces it is made of, for use in any ipywidgets layout.

A *trait* is an attribute that a control also sets. You can assign to it, and pass its name to
``observe``. Every piece has the read-only trait `error`, which says why the last change could not
be shown. A view computes nothing while its trait `active` is False, and catches up afterwards.
"""

import importlib
import pkgutil

from . import views
from .controls.picker import RotationPicker
from .explorer import Explorer, explore
from .runtime.panel import Page
from .runtime.plot import Plot
from .state.analysis import Analysis
from .views.axes import AxesView
from .views.confirm import ConfirmView
from .views.correlations import CorrelationsView
from .views.data import ItemsView, RetentionView
from .views.differences import DifferencesView
from .views.equivalence import EquivalenceView
from .views.estimates import LoadingsView
from .views.fit import FitView
from .views.groups import GroupsView
from .views.monte_carlo import MonteCarloView
from .views.multiverse import MultiverseView
from .views.outside import OutsideView
from .views.redundancy import RedundancyView
from .views.rotation import OptimaView, PathView
from .views.sample_size import SampleSize
from .views.solution import DiagramView, ReliabilityView, StabilityView
from .views.standard_errors import ErrorsView
from .views.teaching import Invariance, TurnAxes
from .views.triplot import TriplotView
from .views.verdict import Verdict

# Each view registers itself, so a new one needs no line here unless users are to import it.
for _module in pkgutil.iter_modules(views.__path__, f"{views.__name__}."):
    importlib.import_module(_module.name)

__all__ = [
    "Analysis",
    "AxesView",
    "ConfirmView",
    "CorrelationsView",
    "DiagramView",
    "DifferencesView",
    "EquivalenceView",
    "ErrorsView",
    "Explorer",
    "FitView",
    "GroupsView",
    "Invariance",
    "ItemsView",
    "LoadingsView",
    "MonteCarloView",
    "MultiverseView",
    "OptimaView",
    "OutsideView",
    "Page",
    "PathView",
    "Plot",
    "RedundancyView",
    "ReliabilityView",
    "RetentionView",
    "RotationPicker",
    "SampleSize",
    "StabilityView",
    "TriplotView",
    "TurnAxes",
    "Verdict",
    "explore",
]
