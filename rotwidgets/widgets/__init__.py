"""The explorer, and the pieces it is made of, for use in any ipywidgets layout.

A *trait* is an attribute that a control also sets. You can assign to it, and pass its name to
``observe``. Every piece has the read-only trait `error`, which says why the last change could not
be shown. A view computes nothing while its trait `active` is False, and catches up afterwards.
"""

from . import _drop_view  # noqa: F401  It gives the explorer its tab.
from ._analysis import Analysis
from ._base import Page
from ._correlations_view import CorrelationsView
from ._data_views import ItemsView, RetentionView
from ._equivalence_view import EquivalenceView
from ._errors_view import ErrorsView
from ._estimate_views import AxesView, DifferencesView, LoadingsView
from ._explorer import Explorer, explore
from ._groups_view import GroupsView
from ._model_views import FitView, RedundancyView
from ._monte_carlo import MonteCarloView
from ._multiverse_view import MultiverseView
from ._picker import RotationPicker
from ._plot import Plot
from ._rotation_views import OptimaView, PathView
from ._sample_size import SampleSize
from ._solution_views import DiagramView, ReliabilityView, StabilityView
from ._teaching import Invariance, TurnAxes
from ._view import Verdict

__all__ = [
    "Analysis",
    "AxesView",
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
    "Page",
    "PathView",
    "Plot",
    "RedundancyView",
    "ReliabilityView",
    "RetentionView",
    "RotationPicker",
    "SampleSize",
    "StabilityView",
    "TurnAxes",
    "Verdict",
    "explore",
]
