"""Fitting a message's cure to the call that met it. The layers below do not know that call."""

from dataclasses import dataclass

from .._errors import Message, Setting, restated


@dataclass(frozen=True)
class Advice:
    """What decides how the options in a cure are spelled.

    Attributes
    ----------
    has_two_sets
        The model takes x and y in place of columns.
    needs_definite
        The model refuses a matrix that is not positive definite.
    needs_complete_data
        The user asked for standard errors that need complete normal data.
    singular
        The matrix turned out to be singular.
    """

    has_two_sets: bool = False
    needs_definite: bool = False
    needs_complete_data: bool = False
    singular: bool = False

    def fitted(self, message: Message) -> Message:
        """The error or warning, with a cure that works in this call."""
        return restated(message, spell=self._spelled)

    def _spelled(self, setting: Setting) -> str:
        if setting.option == "columns" and self.has_two_sets:
            return "x= and y="
        if setting.option != "missing" or setting.value not in ("pairwise", "two-stage"):
            return str(setting)
        # Two-stage estimates do not exist for a singular matrix.
        settings = [Setting("missing", "pairwise") if self.singular else setting]
        # A pairwise matrix need not be positive definite. Two sets have no choice of method.
        if settings[0].value == "pairwise" and self.needs_definite and not self.has_two_sets:
            settings.append(Setting("method", "uls"))
        if self.needs_complete_data:
            settings.append(Setting("se", "robust"))
        return " and ".join(map(str, settings))
