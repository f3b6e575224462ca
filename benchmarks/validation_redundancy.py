"""Check redundancy analysis against vegan and by simulation, and write results/redundancy.md.

python benchmarks/validation_redundancy.py [--jobs 2] [--cache FOLDER]

Run it from the top of the repository. It needs R with vegan and jsonlite.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import redundancy_studies as study
from pages import RESULTS, RunAll, page, runner, table
from timing import ask, hardware

import rotwidgets as rw

N_NULLS, N_SAMPLES = 2000, 400
NULLS = {
    "20 × 30": ("rda", 20, 30, ""),
    "70 × 10": ("rda", 70, 10, ""),
    "300 × 10": ("rda", 300, 10, ""),
    "100 × 10, a tenth missing": ("rda", 100, 10, "missing"),
    "200 × 10, 20 strata": ("rda", 200, 10, "strata"),
    "100 × 10, weights": ("rda", 100, 10, "weights"),
    "100 × 10, 10 clusters": ("rda", 100, 10, "clusters"),
    "300 × 10, 30 clusters": ("rda", 300, 10, "clusters"),
    "300 × 10, 30 clusters in 4 strata, weights": ("rda", 300, 10, "clusters strata weights"),
    "`cca`, 70 × 5": ("cca", 70, 5, ""),
    "`cca`, 300 × 5, 30 clusters": ("cca", 300, 5, "clusters"),
}
COVERED = {
    "40 × 10, unrotated": (40, 10, "", "none"),
    "70 × 20, varimax": (70, 20, "", "varimax"),
    "300 × 10, quartimin": (300, 10, "", "quartimin"),
    "150 × 10, a tenth missing, quartimin": (150, 10, "missing", "quartimin"),
    "200 × 10, weights, quartimin": (200, 10, "weights", "quartimin"),
    "400 × 10, 40 clusters, quartimin": (400, 10, "clusters", "quartimin"),
}
_SHARES = "total_redundancy", "adjusted_redundancy"


def differences(theirs: dict) -> list[str]:
    rows = pd.DataFrame(theirs["data"]).astype(dict.fromkeys(theirs["nominal"], "category"))
    options = {"given": theirs["given"], "standardize": theirs["scale"] or "x", "se": "none"}
    fit = rw.rda(rows, theirs["x"], theirs["y"], 2, **options)
    tests = {by: fit.test(by, 9999) for by in ("model", "sequential", "term", "variate")}
    pairs = [
        [(fit.eigenvalues, theirs["eigenvalues"])],
        [(fit.statistics[name], theirs[name]) for name in _SHARES],
        [(one["statistic"], theirs[by]["statistic"]) for by, one in tests.items()],
        [(tests[by]["p_value"], theirs[by]["p_value"]) for by in ("model", "sequential", "term")],
    ]
    cells = [f"{max(np.abs(np.subtract(*pair)).max() for pair in some):.0e}" for some in pairs]
    if "sets" not in theirs:
        return [*cells, ""]
    ours = np.sort(fit.partition(theirs["sets"])["adjusted_redundancy"])
    return [*cells, f"{np.abs(ours - np.sort(theirs['fractions'])).max():.0e}"]


def sections(run_all: RunAll) -> Iterator[str]:
    warnings.simplefilter("ignore")
    yield "## Beside vegan"
    yield (
        "The largest absolute differences. F statistics are of all four kinds of test. The "
        "p-values are of the model and the terms, from 9,999 random permutations in each program."
    )
    analyses = ask(["Rscript", Path(__file__).with_name("vegan.R")])
    header = ["Analysis", "Eigenvalues", "R² and adjusted R²", "F", "p", "Fractions"]
    yield table(header, ([name, *differences(one)] for name, one in analyses.items()))
    yield "## True nulls rejected at 5%"
    yield (
        "Sizes are cases × responses. There are a nominal predictor of four levels, two numeric "
        "ones, and a covariate that explains much and correlates with them all. Errors are "
        "lognormal and correlated. For the terms and the second variate, another predictor has a "
        "real effect. Clusters are of unequal size, and each has one level of the nominal "
        f"predictor. Each row has {N_NULLS:,} samples of {study.N_PERMUTATIONS} permutations, so "
        "simulation error alone moves a rate by up to 1 point."
    )
    rates = run_all(study.rejections, [(*one, N_NULLS) for one in NULLS.values()])
    rows = (
        [name, *map("{:.1%}".format, one.values())] for name, one in zip(NULLS, rates, strict=True)
    )
    yield table(["Data", *rates[0]], rows)
    yield "## Coverage of the default 95% confidence intervals and ellipses"
    yield (
        f"The same populations, with two real variates, and {N_SAMPLES} samples in a row. Rates "
        "are means over the estimates. The last two columns are the bias of a true R² of about .20."
    )
    found = run_all(study.coverage, [(*one, N_SAMPLES) for one in COVERED.values()])
    names = {"loadings": "Loadings", "cross_loadings": "Cross-loadings", "ellipses": "Ellipses"}
    names |= {"total": "Total redundancy", "noise": "Variates of noise", "fractions": "Fractions"}
    rows = (
        [label, *(f"{one[name]:.1%}" for name in names)]
        + [f"{one[name]:z.3f}" for name in ("bias", "adjusted_bias")]
        for label, one in zip(COVERED, found, strict=True)
    )
    yield table(["Data", *names.values(), "R²", "Adjusted R²"], rows)


def main() -> None:
    parts = [
        "# Redundancy analysis: vegan, and simulations",
        f"`python benchmarks/validation_redundancy.py` writes this page, with fixed seeds. "
        f"{hardware()}",
        *sections(runner(__doc__).run_all),
    ]
    (RESULTS / "redundancy.md").write_text(page(parts), encoding="utf-8")


if __name__ == "__main__":
    main()
