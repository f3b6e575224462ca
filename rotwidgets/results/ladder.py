"""`Ladder`: some nested models, with the test of each against the one before."""

import pandas as pd

from ..report.invariance import ladder_table
from ..report.table import Table


class Ladder(pd.DataFrame):
    """A data frame of nested models, from `Groups.ladder` or `Fit.against_exploratory`.

    It has a row for each model, and these columns:

    - `chi_square`, `df`, `p_value`, `rmsea` with its limits, `cfi`, `tli`, `srmr` and
      `uncorrected_chi_square`, as in `Fit.statistics`.
    - `delta_chi_square`, `delta_df` and `delta_p_value`: the test against the model before.
    - `delta_cfi` and `delta_rmsea`: the changes from it.
    - For groups, `mean_shift`: the most that freeing one item in one group would move a difference
      in latent means, in standard deviations.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> ladder = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16]).ladder()
    >>> ladder["df"].tolist()
    [38.0, 52.0, 59.0, 68.0]
    """

    def table(self) -> Table:
        """Make an APA table of the models' fit and of their tests.

        Returns
        -------
        Table

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> ladder = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16]).ladder()
        >>> ladder.table().to_frame().loc["Metric", "Δdf"]
        '14'
        """
        return ladder_table(self, self.attrs["title"], self.attrs["note"])


def ladder_of(frame: pd.DataFrame, title: str, note: str) -> Ladder:
    found = Ladder(frame)
    found.attrs.update(title=title, note=note)
    return found
