"""Simulate the ladder, latent means and outside variables, and write results/invariance.md.

python benchmarks/validation_invariance.py [--jobs 2] [--cache FOLDER]

It needs R with psychTools for the real populations.
"""

from collections.abc import Iterator

import invariance_studies as study
import pandas as pd
from group_studies import CLUSTER_SIZE, DROPOUT, INTRACLASS, STABILITY
from pages import RESULTS, RunAll, page, runner, table
from timing import hardware

NULLS = {
    **{name: (name, "", 2, 500, 1000) for name in ("bfi", "spi", "msq", "sai")},
    **{f"{name}, ordinal": (name, "ordinal", 2, 500, 500) for name in ("bfi", "msq", "sai", "tai")},
    "epi, binary": ("epi", "ordinal", 2, 500, 300),
    "spi, confirmatory": ("spi", "confirmatory", 2, 500, 400),
    "msq, a tenth missing, with weights": ("msq", "missing weights", 2, 500, 300),
    "sai's model, shared clusters": ("sai", "model clusters", 2, 500, 400),
    "sai's model, two occasions": ("sai", "model paired", 2, 500, 200),
    "sai, two real occasions, swapped at random": ("sai", "swapped", 2, 500, 300),
    "msq, 20 groups of 100": ("msq", "", 20, 100, 60),
    "msq, 2 groups of 50": ("msq", "", 2, 50, 400),
    "msq, ordinal, 20 groups of 100": ("msq", "ordinal", 20, 100, 100),
    "sai, 20 groups of 100": ("sai", "", 20, 100, 200),
    "sai, 2 groups of 50": ("sai", "", 2, 50, 400),
}
SHIFTED = {
    **{name: (name, "shifted", 2, 500, 150) for name in ("bfi", "msq", "sai")},
    "bfi's model, five answers": ("bfi", "model ordinal shifted", 2, 500, 100),
}
MEANS = {
    "bfi by gender, quartimin": ("bfi", "gender", "quartimin", 500, 400),
    "bfi by gender, geomin": ("bfi", "gender", "geomin", 500, 300),
    "bfi by gender, ordinal, quartimin": ("bfi", "gender ordinal", "quartimin", 500, 300),
    "bfi by gender, confirmatory": ("bfi", "gender", None, 500, 300),
    "sai, halves, ordinal, geomin": ("sai", "ordinal", "geomin", 500, 100),
    "sai's model, shared clusters and weights": (
        "sai",
        "model clusters weights",
        "quartimin",
        500,
        200,
    ),
    "sai's model, two occasions": ("sai", "model paired", "quartimin", 500, 200),
}
OUTSIDE = {
    "quartimin": ("continuous", "quartimin", 500, 200),
    "geomin": ("continuous", "geomin", 500, 200),
    "ordinal, quartimin": ("ordinal", "quartimin", 500, 150),
    "confirmatory": ("continuous", None, 500, 150),
}
CONFIRMATORY = {
    "bfi's rows, transformed to fit": ("bfi", "continuous", 500, 300),
    "bfi's model, five answers": ("bfi", "ordinal", 500, 200),
}


def _percent(shares: pd.Series) -> str:
    return f"{100 * shares.mean():.1f}" if len(shares) else ""


def _steps(cases: dict, done: list[pd.DataFrame], more: dict[str, str]) -> str:
    def rows() -> Iterator[list[object]]:
        for label, found in zip(cases, done, strict=True):
            rejected = (_percent(found[name].dropna() < 0.05) for name in study.STEPS)
            untested = _percent(found[list(study.STEPS)].isna().any(axis=1))
            yield [
                label,
                len(found),
                *rejected,
                *(_percent(found[one].dropna()) for one in more),
                untested,
            ]

    header = ["Population", "Samples", *map(str.title, study.STEPS), *more.values()]
    return table([*header, "Did not converge"], rows())


def _coverage(cases: dict, done: list[pd.DataFrame]) -> str:
    rows = (
        [
            label,
            found[0].count(),
            *(f"{100 * one:.1f}" for one in found.mean().agg(["mean", "min"])),
        ]
        for label, found in zip(cases, done, strict=True)
    )
    return table(["Population", "Samples", "Covered", "The worst estimate"], rows)


def _confirmatory(done: list[pd.DataFrame]) -> str:
    rows = (
        [
            label,
            len(found := own.dropna()),
            *(_percent(found[one] < 0.05) for one in ("p_value", "delta_p_value")),
            _percent(found["covered"]),
        ]
        for label, own in zip(CONFIRMATORY, done, strict=True)
    )
    return table(
        [
            "Population",
            "Samples",
            "Test of fit",
            "Against the exploratory model",
            "Loadings covered",
        ],
        rows,
    )


def sections(run_all: RunAll) -> list[str]:
    return [
        "## The ladder",
        "Groups are random, disjoint parts of a real data set, with its missing values, and by "
        "default two of N = 500. So everything is equal, and no factor model fits. These are the "
        "percentages in which each step rejects at 5%, in which any modification index does, and "
        f"in which a model did not converge. Clusters have {CLUSTER_SIZE} people, with an "
        f"intraclass correlation of {INTRACLASS}. Occasions correlate by {STABILITY}, and "
        f"{DROPOUT:.0%} drop out. The simulation error is 0.7 points for 1,000 samples, 1 for 500 "
        "and 3 for 60.",
        _steps(NULLS, run_all(study.steps, NULLS.values()), {"flagged": "Any index"}),
        "The choice of the expected over the observed information was made on some of these "
        "populations and samples. No constant was fitted to them.",
        f"The power is the same percentage when one item is {study.SHIFT} standard deviations "
        "higher in the second group:",
        _steps(
            SHIFTED,
            run_all(study.steps, SHIFTED.values()),
            {"flagged": "Any index", "first": "That item's is first"},
        ),
        "## Latent means",
        "These are the percentages of default 95% confidence intervals that hold the population's "
        "latent mean, with N = 500 a group. For bfi by gender, each gender's rows are drawn with "
        "replacement, and the population's value is that of the same analysis of all of them. "
        "Elsewhere it is 0. The worst of several estimates is 1 to 3 points below their mean by "
        "simulation error alone.",
        _coverage(MEANS, run_all(study.means, MEANS.values())),
        "## Outside variables",
        "The same for the correlations of five factors with age, gender and education, in samples "
        "of N = 500 that are drawn from bfi with replacement.",
        _coverage(OUTSIDE, run_all(study.outside, OUTSIDE.values())),
        "## Confirmatory models",
        "Samples of N = 500 in which a model of five factors is true: the percentages of tests "
        "that reject at 5%, and of 95% confidence intervals that hold.",
        _confirmatory(run_all(study.confirmatory, CONFIRMATORY.values())),
    ]


def main() -> None:
    parts = [
        "# Simulations: invariance, latent means and outside variables",
        "The populations are [real data sets](../../docs/validation.md) and their models.",
        f"`python benchmarks/validation_invariance.py` writes this page, with fixed seeds. "
        f"{hardware()}",
        *sections(runner(__doc__).run_all),
    ]
    (RESULTS / "invariance.md").write_text(page(parts), encoding="utf-8")


if __name__ == "__main__":
    main()
