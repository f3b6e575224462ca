"""What differs between ipywidgets 8 and ipywidgets 7, which Google Colab has.

Version 7 also reads a control's description as HTML, so no description may hold a user's text.
"""

from typing import Any

import ipywidgets
import traitlets

IS_VERSION_7 = ipywidgets.__version__.startswith("7.")


class HasTooltip(ipywidgets.Widget):
    """A control with the `tooltip` of version 8."""

    if IS_VERSION_7:
        # Colab's scripts are an early version 8 and read this trait.
        tooltip = traitlets.Unicode(None, allow_none=True).tag(sync=True)


class HasBundle(ipywidgets.Widget):
    """A widget with the `_repr_mimebundle_` of version 8."""

    if IS_VERSION_7:

        def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
            view = self.get_view_spec()
            return {"text/plain": repr(self), "application/vnd.jupyter.widget-view+json": view}
