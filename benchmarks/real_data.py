"""What the safeguards for real data cost: python benchmarks/real_data.py

Each takes turns with the job that it is set beside, and times are medians.
"""

import functools
import itertools
import statistics
import warnings
from collections.abc import Iterator

import timing
from timing import analyse, bfi_items, duration, ratio, simulated, turns

import rotwidgets as rw
from rotwidgets._inside import inside
from rotwidgets._runtime import one_thread
from rotwidgets.analysis.normal_theory import too_narrow

ROTATIONS = ("varimax", "quartimin", "promax", "geomin", "bigeomin", "tandem2", "simplimax")


def beside(label: str, work, job) -> tuple[str, str, str]:
    (own, whole), _ = turns(work, job)
    return label, duration(statistics.median(own)), ratio(own, whole)


def does_it_matter(items, se: str) -> Iterator[tuple[str, str, str]]:
    """Beside the job with the same standard errors. Each run is of a new comparison."""
    fit, job = rw.efa(items, 5, se=se), functools.partial(analyse, items, 5, se=se)
    first, second = fit.rotate("varimax"), fit.rotate("geomin")
    works = {
        "compare, and `equivalence()`": lambda: rw.compare(first, second).equivalence(),
        "a multiverse of ten, and its `tidy()`": lambda: rw.multiverse(fit).tidy(),
    }
    for label, work in works.items():
        yield beside(f'`bfi`, `se="{se}"`: {label}', work, job)


def rows() -> Iterator[tuple[str, str, str]]:
    items = bfi_items().dropna()
    sets = {"`bfi`": (items, 5), "9 × 3": (simulated(300, 9, 3), 3)}
    sets["100 × 10"] = simulated(2000, 100, 10), 10
    for name, (data, n_factors) in sets.items():
        fitted = inside(rw.efa(data, n_factors)).fitted
        check = functools.partial(one_thread(too_narrow), fitted.estimation, fitted.options.se)
        job = functools.partial(analyse, data, n_factors, se="information")
        yield beside(f"{name}: the default's check of normal theory", check, job)
    job = functools.partial(analyse, items, 5, se="information")
    yield beside('`bfi`: the job with `se="robust"`', lambda: analyse(items, 5, se="robust"), job)
    for se in ("information", "robust"):
        yield from does_it_matter(items, se)
    fit, seeds = rw.efa(items, 5, se="robust"), itertools.count()
    for name in ROTATIONS:
        tidy = functools.partial(fit.rotate(name).tidy, interval="monte-carlo")
        # A new seed each time, so that no cache can answer.
        label = f"`bfi`: Monte Carlo intervals, {name}"
        yield beside(label, lambda tidy=tidy: tidy(rng=next(seeds)), job)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rw.RotwidgetsWarning)
    print(timing.hardware())
    timing.print_table(["What", "Time", "Times the job"], rows())
