"""The data of one analysis: rows of cases, or a matrix with its number of cases."""

import html
import itertools
import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import pandas as pd

from .._inside import Public, inside
from .._typing import Labels
from ..io.options import IN_MEMORY, ReadOptions
from ..io.request import File
from .contents import Contents, from_file, from_memory


class Sample(Public[Contents]):
    """Raw data, or a correlation or covariance matrix with its number of cases.

    Every function that takes `data` makes one itself, so you need this only to recode answers, to
    add the items' wording or to filter rows. A sample cannot be changed. It may hold columns that
    cannot be analysed, such as text: they are refused only if a model is asked to use them.

    Parameters
    ----------
    data
        A pandas, Polars or Arrow frame, an array, a list of rows, a dict of columns, the path of a
        file, or a sample.
    n_obs : int, optional
        The number of cases. Give it only if `data` is a matrix, which may be full or either
        triangle.
    columns : list, optional
        The columns to keep, in this order. Columns without names are called x1, x2 and so on; for
        those, positions from 0 or a new name for every column are taken too.
    na_values : list or dict, optional
        Codes for a missing value, as for `read`.
    answers : list or dict, optional
        The order of answers in words, as for `read`.
    labels : dict, optional
        The wording of items, by column: `{"q1": "I am calm"}`.
    where : dict, optional
        Keep only the rows that meet a condition in each of these columns, after any recoding: a
        list of values, with None for a missing one, or a range that includes its ends, as in
        `{"wave": [1, 2], "age": {"min": 18, "max": 65}}`. Letter case and stray spaces do not
        matter. The columns must be among `columns`.

    Examples
    --------
    >>> sample = rw.Sample([[1], [0.5, 1], [0.4, 0.3, 1]], n_obs=200, columns=["a", "b", "c"])
    >>> sample
    <Sample: correlation matrix of 3 variables, N = 200>
    >>> sample.select(["c", "a"]).to_frame()
         c    a
    c  1.0  0.4
    a  0.4  1.0
    """

    __slots__ = ("_inside",)

    def __init__(
        self,
        data: Any,
        *,
        n_obs: int | None = None,
        columns: Iterable[Hashable] | None = None,
        na_values: Any = None,
        answers: Any = None,
        labels: Mapping[Hashable, str] | None = None,
        where: Mapping[Hashable, Any] | None = None,
    ) -> None:
        given = {"n_obs": n_obs, "na_values": na_values, "answers": answers}
        options = ReadOptions.checked(given, IN_MEMORY)
        if isinstance(data, Contents):
            made = data
        elif isinstance(data, str | os.PathLike):
            made = from_file(File.at(data), "file", ReadOptions.checked(given), columns)
        elif isinstance(data, Sample) and (data.is_matrix or n_obs is None):
            made = inside(data).with_n_obs(options.n_obs).prepared(columns, options)
        else:
            rows = inside(data).frame if isinstance(data, Sample) else data
            made = from_memory(rows, options, columns)
        made = made if where is None else made.where(where)
        self._inside = made if labels is None else made.worded(labels)

    @property
    def columns(self) -> Labels:
        """The variables' names."""
        return self._inside.columns

    @property
    def labels(self) -> dict[Hashable, str]:
        """The wording of each item that has one, as a dict by column name."""
        found = self._inside.table.labels
        return {name: found[name] for name in self.columns if found.get(name, "") not in ("", name)}

    @property
    def n_obs(self) -> int:
        """The number of rows, incomplete ones included, or the ``n_obs`` of a matrix."""
        return self._inside.n_obs or len(self._inside.frame)

    @property
    def is_matrix(self) -> bool:
        """True for a covariance or correlation matrix, False for raw data."""
        return self._inside.n_obs is not None

    @property
    def credit(self) -> str | None:
        """Whom to cite for a bundled data set. None for other data."""
        return self._inside.credit

    def to_frame(self) -> pd.DataFrame:
        """Give the data as a pandas data frame.

        Answers in words stay words, unless `answers` has coded them.

        Returns
        -------
        DataFrame
            A copy of the rows, or of the full symmetric matrix. The wording of the items goes along
            in `attrs["labels"]`, the answers behind codes in `attrs["answers"]`, and the name of a
            weight that the file has switched on in `attrs["case_weights"]`.

        Examples
        --------
        >>> rw.datasets.physical8().to_frame().shape
        (8, 8)
        """
        frame = self._inside.frame.copy()
        frame.attrs.pop("labels", None)
        if labels := self.labels:
            frame.attrs["labels"] = labels
        frame.attrs.pop("case_weights", None)
        if (weights := self._inside.table.weights) is not None and weights.name in self.columns:
            frame.attrs["case_weights"] = weights.name
        frame.attrs.pop("answers", None)
        for name in self.columns:
            if scales := self._inside.table.coded_by(name):
                lists = [[answer for answer, _ in scale.points] for scale in scales]
                frame.attrs.setdefault("answers", {})[name] = lists
        return frame

    def select(self, columns: Iterable[Hashable]) -> "Sample":
        """Keep some of the variables.

        Parameters
        ----------
        columns : list
            Their names, in the order wanted.

        Returns
        -------
        Sample
            A new sample of these variables alone.

        Examples
        --------
        >>> rw.datasets.physical8().select(["weight", "height"]).columns
        ('weight', 'height')
        """
        return Sample(self, columns=columns)

    def __repr__(self) -> str:
        return f"<Sample: {self._inside.description}>"

    def _repr_html_(self) -> str:
        own = self._inside
        table = own.frame.to_html(max_rows=12, max_cols=12, na_rep="", border=0)
        lines = [
            f"Sample: {own.description}",
            own.credit,
            *(str(n.warning) for n in own.table.notes),
        ]
        about = "".join(f"<p>{html.escape(line)}</p>" for line in lines if line)
        # The classes keep MathJax from reading a "$" in a name as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{about}{table}</div>'


def incomplete_columns(sample: Sample) -> frozenset[Hashable]:
    """The columns that have a missing value."""
    has_missing = () if sample.is_matrix else inside(sample).frame.isna().any()
    return frozenset(itertools.compress(sample.columns, has_missing))
