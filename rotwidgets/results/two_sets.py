"""The data frames of `Fit.test` and `Fit.partition`, which can make their own APA tables."""

import pandas as pd

from ..report import two_sets
from ..report.table import Table


class Tests(pd.DataFrame):
    """A data frame of tests, from `Fit.test`.

    - `statistic`, on `df` and `residual_df`: for `rda` the pseudo-F, and for `cca` Rao's F for
      `wilks_lambda`.
    - `p_value`: from the permutations. For `cca`, `normal_p_value` is that of the F distribution.
    - For `rda`, `variance` is what the row explains, and `redundancy` the same as a share.
    - For the variates of `cca`, `canonical_correlation`, and the `redundancy` of `y` and the
      `x_redundancy` of `x`: the share of each set's variance that the other set explains.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> rw.rda(pupils, ["school", "grade"], pupils.columns[7:31], 2).test()["df"].tolist()
    [2]
    """

    def table(self) -> Table:
        """Make an APA table of the tests.

        Returns
        -------
        Table

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> fit = rw.rda(pupils, ["school", "grade"], pupils.columns[7:31], 2)
        >>> fit.test("term").table().to_frame().loc["school", "p"]
        '.001'
        """
        return two_sets.tests_table(
            self, self.attrs["title"], self.attrs["stub"], self.attrs["note"]
        )


class Partition(pd.DataFrame):
    """A data frame of the fractions of the responses' variance, from `Fit.partition`.

    - `adjusted_redundancy`: the fraction to report, with its `se` and its confidence interval from
      `lower` to `upper`. It can be negative. All add up to 1.
    - `redundancy`: the same without the adjustment.
    - `kind`: `"unique"` to one set, `"shared"` by exactly the sets named, `"covariates"` or
      `"residual"`.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> fit = rw.rda(pupils, ["school", "grade"], pupils.columns[7:31], 2)
    >>> fit.partition({"place": ["school"], "time": ["grade"]}).index.tolist()
    ['place', 'time', 'place & time', 'residual']
    """

    def table(self) -> Table:
        """Make an APA table of the fractions.

        Returns
        -------
        Table

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> fit = rw.rda(pupils, ["school", "grade"], pupils.columns[7:31], 2)
        >>> fit.partition({"place": ["school"], "time": ["grade"]}).table().to_frame().shape
        (4, 3)
        """
        return two_sets.partition_table(self, self.attrs["interval"], self.attrs["note"])
