"""Models, their estimators, and their derivatives in the matrix that they are fitted to.

Every file here is imported, so that a new model registers itself.
"""

import importlib
import pkgutil

for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
