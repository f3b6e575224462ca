"""A confirmatory model beside the exploratory one with as many factors, and the test between."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._errors import InputError, with_context
from ...data.sampling import Sampled
from ...estimation.fitted import Fitted
from ...estimation.specification import model_of
from .equality import Equality
from .ladder import table_of_models
from .layout import Layout
from .models import classical
from .rung import Rung
from .samples import JointSamples
from .starts import first_start
from .step import ScoreTest


def against_exploratory(fitted: Fitted) -> pd.DataFrame:
    fitted.require_one_sample("test against the exploratory model")
    if not fitted.model.is_confirmatory:
        raise InputError("This test is of a confirmatory model.", "Fit one with rw.cfa.")
    assert fitted.sample is not None
    spec = replace(fitted.spec, model="efa", outside=None)
    try:
        model_of(spec).check_sizes(fitted.moments.n_obs, len(fitted.names))
        loose = Fitted(
            spec, fitted.cases, fitted.moments, sampled=Sampled(fitted.sample), with_se=False
        )
    except InputError as error:
        raise with_context(error, "The exploratory model cannot be fitted.") from None
    rows = {"exploratory": loose.statistics, "confirmatory": fitted.statistics}
    for one in rows.values():
        if "chi_square" not in one.values:
            raise InputError(one.notes[0].fact, one.notes[0].cure)
    samples = JointSamples([fitted], ("the sample",), [fitted.estimation])
    discrepancy = samples.discrepancy(is_exploratory=True)
    layout, own = Layout(samples, discrepancy.structure), samples.discrepancy().structure
    numbers, start = layout.numbers(0, Equality(0, {}, None)), first_start(layout)
    tight = numbers.copy()
    for name in ("loadings", "phi"):
        zeros = getattr(discrepancy.structure, name).free[getattr(own, name).free < 0]
        tight[0, zeros], start[0, zeros] = -1, 0.0
    step = ScoreTest(Rung(layout, discrepancy, start, tight, "confirmatory"), numbers)
    test = step.test(iter([step.cov_factor(0)]), of_loadings=True)
    if samples.is_classical and test.df:
        test = classical(test, np.diff([one.values["chi_square"] for one in rows.values()])[0])
    return table_of_models({name: one.values for name, one in rows.items()}, [test])
