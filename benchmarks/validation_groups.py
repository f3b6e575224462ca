"""Simulate clusters, groups and occasions, and write results/groups.md.

python benchmarks/validation_groups.py [--jobs 2] [--cache FOLDER]

It needs R with psychTools for the real populations.
"""

import group_studies as study
import numpy as np
import pandas as pd
from group_studies import (
    CHANGE,
    CLUSTER_SIZE,
    DROPOUT,
    GROUP_SIZE,
    INTRACLASS,
    N_CLUSTERS,
    STABILITY,
)
from pages import RESULTS, RunAll, page, runner, table
from timing import hardware

CLUSTERS = {
    "bfi's model": ("bfi", "plain", 150),
    "holzinger's, with weights, strata and unequal sizes": ("holzinger", "weighted", 150),
    "holzinger's, five categories": ("holzinger", "ordinal", 100),
    "sai's, bootstrap": ("sai", "bootstrap", 50),
}
NULLS = {
    **{f"{name}, halves": (name, "real", 2, 0, 120) for name in ("bfi", "spi", "msq", "sai")},
    "sai, halves, ordinal": ("sai", "ordinal", 2, 0, 120),
    **{
        f"{name}'s model, factor variances halved": (name, "halved", 2, 0, 120)
        for name in ("spi", "sai")
    },
    "bfi, quarters": ("bfi", "real", 4, 0, 50),
    "holzinger's model, 10 groups": ("holzinger", "normal", 10, 0, 20),
    **{
        f"{name}'s model, two occasions": (name, "paired", 2, 0, 120)
        for name in ("sai", "holzinger")
    },
}
CHANGED = {
    **{f"{name}'s model": (name, "normal", 2, 1, 50) for name in ("bfi", "sai", "holzinger")},
    "holzinger's model, two occasions": ("holzinger", "paired", 2, 1, 50),
}
TESTS = {
    "invariance": "`invariance()`",
    "common": "`test()`",
    "joint": "`test()`, 0.5",
    "separate": "`test()`, alone",
    "common items": "Any item",
    "joint items": "Any item, 0.5",
    "separate items": "Any item, alone",
}


def _clusters(done: list[pd.DataFrame]) -> str:
    lines = []
    for (label, case), found in zip(CLUSTERS.items(), done, strict=True):
        known, ignored = (found[found["known"] == one].mean() for one in (True, False))
        rates = [
            f"{100 * known[one]:.1f} ({100 * ignored[one]:.1f})"
            for one in ("loadings", "phi", "rejected")
        ]
        lines.append([label, case[-1], f"{known['effect']:.2f}", *rates])
    header = ["Loadings covered", "Factor correlations covered", "Chi-square rejects"]
    return table(["Population", "Samples", "Design effect", *header], lines)


def _rejections(cases: dict[str, tuple], done: list[pd.DataFrame]) -> str:
    def cell(rate: float) -> str:
        return "" if np.isnan(rate) else f"{rate:.1f}"

    lines = [
        [
            label,
            len(found.dropna(how="all")),
            *map(cell, 100 * found.reindex(columns=list(TESTS)).mean()),
        ]
        for label, found in zip(cases, done, strict=True)
    ]
    return table(["Population", "Samples", *TESTS.values()], lines)


def section(run_all: RunAll) -> list[str]:
    nulls, changed = (run_all(study.groups, cases.values()) for cases in (NULLS, CHANGED))
    return [
        "## Clusters",
        f"Samples have {N_CLUSTERS} clusters of {CLUSTER_SIZE}, from a true model whose factors "
        f"and unique parts have an intraclass correlation of {INTRACLASS}. These are the "
        "percentages of 95% confidence intervals that hold under quartimin, and of tests of fit "
        "that reject at 5%. In brackets is what robust methods give if the clusters and strata "
        "are ignored.",
        _clusters(run_all(study.clusters, CLUSTERS.values())),
        "## Groups and occasions",
        f"Each group has N = {GROUP_SIZE}. Halves and quarters are random, disjoint parts of a "
        "real data set. On two occasions, factors and unique parts correlate by "
        f"{STABILITY} over time, and {DROPOUT:.0%} drop out. The rotation is quartimin: on common "
        "axes with every default, or with standard intervals and `agreement=0.5`, or with those "
        "and alone. These are the "
        "percentages of true null hypotheses that are "
        "rejected at 5%. The last three columns are for "
        "`by_variable()`. The simulation error is 2 points for 120 samples, and 3 for 50.",
        _rejections(NULLS, nulls),
        f"The power is the same percentage when one main loading is {CHANGE} smaller in the second "
        "group or occasion, and all else is equal:",
        _rejections(CHANGED, changed),
    ]


def main() -> None:
    parts = [
        "# Simulations: clusters and groups",
        "The populations are [real data sets](../../docs/validation.md) and their models.",
        f"`python benchmarks/validation_groups.py` writes this page, with fixed seeds. "
        f"{hardware()}",
        *section(runner(__doc__).run_all),
    ]
    (RESULTS / "groups.md").write_text(page(parts), encoding="utf-8")


if __name__ == "__main__":
    main()
