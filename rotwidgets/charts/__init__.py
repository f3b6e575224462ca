"""Each picture of a result as an Altair chart, to restyle, join and save.

A notebook fetches Altair's JavaScript from the network to show a chart. To show one without,
wrap it in `rw.widgets.Plot`.
"""

from ._agreement import congruence, phi12
from ._correlations import correlations
from ._diagram import path_diagram
from ._dimension import redundancy, scree
from ._ellipse import ellipse
from ._equivalence import equivalence
from ._groups import groups, latent_means
from ._loadings import differences, loadings
from ._minima import minima
from ._multiverse import multiverse
from ._outside import outside
from ._path import path
from ._plane import plane
from ._retention import retention
from ._rotation_map import rotation_map
from ._simulation import simulation
from ._stability import stability
from ._standard_errors import standard_errors
from ._triplot import triplot

__all__ = [
    "congruence",
    "correlations",
    "differences",
    "ellipse",
    "equivalence",
    "groups",
    "latent_means",
    "loadings",
    "minima",
    "multiverse",
    "outside",
    "path",
    "path_diagram",
    "phi12",
    "plane",
    "redundancy",
    "retention",
    "rotation_map",
    "scree",
    "simulation",
    "stability",
    "standard_errors",
    "triplot",
]
