"""What the Data step concludes about the data of a fit."""

import numpy as np

from ..._errors import DataWarning
from ..._inside import inside
from ...data import Numeric, numeric
from ...data.provenance import selection_of
from ...estimation.specification import as_named
from ...report.prose import counted
from ...results.fit import Fit, decisions_of
from .origin import Origin


def analysed_values(fit: Fit | None) -> Numeric | None:
    """Return the variables of a fit as numbers, before any row was dropped."""
    sample = None if fit is None else inside(fit).fitted.sample
    return None if sample is None else numeric(sample)


def doubts_of(fit: Fit) -> list[DataWarning]:
    """Return what was assumed about the data of a fit, and what is suspect in them."""
    notes = inside(fit).fitted.notes
    return [*decisions_of(fit), *(one for one in notes if isinstance(one, DataWarning))]


def conclusion(origin: Origin) -> str:
    """Return the size of the data in one line, with the share of missing values."""
    fit, table, analysed = origin.fit, origin.table, analysed_values(origin.fit)
    spec = as_named(fit.specification)
    variables = counted(len(spec.variables), "variable" if spec.responses else "item")
    if table is None or analysed is None or table.is_matrix:
        return f"{'Loadings' if table is None else 'A matrix'} of {variables}, N = {fit.n_obs:,}."
    n_read = selection_of(table)[1]
    cases = f"{fit.n_obs:,}{f' of {n_read:,}' if n_read > fit.n_obs else ''} cases"
    share = np.isnan(analysed.values).mean()
    amount = "under 0.1%" if share < 0.0005 else f"{share:.1%}"
    return f"{variables}, {cases}; {f'{amount} of values' if share else 'no value'} missing."
