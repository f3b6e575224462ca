"""The table that a fit in the explorer was made from."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path

from ..._inside import inside
from ...data import Sample
from ...data.provenance import provenance, selection_of
from ...estimation.specification import as_named
from ...report.prose import counted, joined
from ...results.fit import Fit
from ..runtime import html as _html


@dataclass(frozen=True)
class Origin:
    """A fit, with all the columns of its table."""

    fit: Fit
    table: Sample | None
    #: Puts the controls back as they were for this fit.
    restore: Callable[[], None]
    #: Gives that table before any value was recoded.
    as_read: Callable[[], Sample] | None = None
    #: The variables of earlier fits to these data, except those now in the sampling design.
    earlier: frozenset[Hashable] = frozenset()

    @property
    def ever_fitted(self) -> frozenset[Hashable]:
        """The variables of this fit and the earlier ones."""
        return self.earlier.union(as_named(self.fit.specification).variables)

    def dropped(self) -> list[Hashable]:
        """Return the variables that earlier fits had, and that this one lacks."""
        gone = self.earlier.difference(as_named(self.fit.specification).variables)
        return [name for name in self.table.columns if name in gone] if self.table else []

    def selection(self) -> str:
        """Return the sentence for a paper that says which rows were kept, or "" if all were."""
        conditions, n_read = selection_of(self.table) if self.table else ((), 0)
        if self.table is None or self.table.n_obs >= n_read or not conditions:
            return ""
        kept = f"the {self.table.n_obs:,} of {n_read:,} cases"
        return f"The analysis was restricted to {kept} {joined(conditions)}."

    def words(self) -> str:
        """Return the size of the fit, after the name of any file."""
        source = provenance(self.table).source if self.table else None
        name = f"{Path(source.name).name}: " if source and source.kind != "dataset" else ""
        return name + size(self.fit)

    def line(self) -> str:
        """Return `words` as HTML, with a button for the columns that are not analysed."""
        n_others = (
            len(self.table.columns) - len(as_named(self.fit.specification).variables)
            if self.table
            else 0
        )
        button = _html.button(f"{counted(n_others, 'column')} left out", {"view": "data"})
        return f'<p class="rw-caption">{_html.text(self.words())} {button if n_others else ""}</p>'


def size(fit: Fit) -> str:
    """Return the numbers of variables and cases, and of any clusters, in words."""
    words = f"{len(as_named(fit.specification).variables)} variables, N = {fit.n_obs:,}"
    settings = fit.settings
    if "cluster" in settings:
        words += f" in {inside(fit).fitted.about_design['n_clusters']:,} clusters"
    if pairs := fit.specification.correlated:
        words += f", {counted(len(pairs), 'residual correlation')}"
    return words + (", weighted" if "case_weights" in settings else "")
