"""Which variables of a correlation matrix are combinations of others, exactly or nearly."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.linalg.lapack import dpstrf

from .._typing import Array

#: An eigenvalue below this is zero.
ZERO = 1e-8
#: A population with an eigenvalue below this is nearly singular. Two variables get there at a
#: correlation of 0.99. The bundled data have 0.096 or more, and a mean of five-point items that is
#: rounded to one decimal has about 0.001.
SMALL = 0.01
#: The most items in a total that is looked for among fewer cases than variables.
_MOST_ITEMS = 20


class Dependency(NamedTuple):
    """Variable `spare` is the sum of the `others` times `weights`, all in standard units."""

    spare: int
    others: np.ndarray
    weights: Array


def dependencies(correlations: Array, limit: float = ZERO, df: int = 0) -> list[Dependency]:
    """One dependency for each eigenvalue below `limit`. Dropping each `spare` removes them all.

    No smaller set would do, since leaving a variable out raises at most one eigenvalue past the
    limit. If the dependencies are not exact, `df` says how precisely their weights are known.
    """
    eigenvalues, vectors = np.linalg.eigh(correlations)
    small = eigenvalues < limit
    if not small.any():
        return []
    noise = 6 * math.sqrt(np.abs(eigenvalues[small]).max() / min(df, 1000)) if df > 0 else 0.0
    return _reduced(vectors[:, small].T, max(noise, 1e-6))


def _reduced(null: Array, noise: float) -> list[Dependency]:
    """Solve these orthonormal relations for one variable each, a total wherever there is one.

    A total has the largest standardized weight in its relation, and a sign of its own. Among
    equals, such as copies, the last is taken.
    """
    n_spare, n_variables = null.shape
    tilted = null * (1 + (1e-7 if noise <= 1e-6 else 1e-3) * np.arange(n_variables) / n_variables)
    spare = qr(tilted, mode="r", pivoting=True)[1][:n_spare]
    relations = np.linalg.solve(null[:, spare], null)

    def members(k: int) -> np.ndarray:
        sizes = np.abs(relations[k])
        least = min(noise * np.linalg.norm(sizes), np.sort(sizes)[-2] / 2)
        return np.setdiff1d(np.flatnonzero(sizes > least), spare)

    for k in range(n_spare):
        others = members(k)
        opposite = others[relations[k, others] < 0]
        if len(opposite) == 1 < len(others) and relations[k, opposite[0]] < -0.1:
            spare[k] = opposite[0]
            row = relations[k] / relations[k, spare[k]]
            relations -= np.outer(relations[:, spare[k]], row)
            relations[k] = row
    found = [(k, members(k)) for k in np.argsort(spare)]
    return [Dependency(int(spare[k]), others, -relations[k, others]) for k, others in found]


def chance_shrinkage(n_obs: int, n_variables: int) -> float:
    """The 1% lower bound on the smallest sample eigenvalue over the population's, for normal data.

    It is the better of two bounds on the least singular value of a normal matrix: Davidson and
    Szarek's for many cases, and Chen and Dongarra's for N close to p.
    """
    n, df, risk = n_obs - 1, n_obs - n_variables, 0.01
    many = math.sqrt(n) - math.sqrt(n_variables) - math.sqrt(-2 * math.log(risk))
    few = math.exp((math.log(risk) + math.lgamma(df + 1)) / df) / math.sqrt(n)
    return max(many, few) ** 2 / n


def short_dependencies(correlations: Array, deviations: Array, n_obs: int) -> list[Dependency]:
    """For N <= p, where any N variables are dependent: the dependencies beyond those forced by N.

    These are a constant sum of all variables, and those that forward selection finds among at most
    half as many variables as there are cases. A total of more items may be missed.
    """
    n_variables, n_steps = len(correlations), min((n_obs - 1) // 2, _MOST_ITEMS)
    relations, usable = [], np.ones(n_variables, dtype=bool)
    for target in reversed(range(n_variables)):
        usable[target] = False
        chosen = _explaining(correlations, target, usable, n_steps)
        usable[target] = not chosen
        if chosen:
            relation = np.zeros(n_variables)
            within = correlations[np.ix_(chosen, chosen)]
            relation[chosen] = np.linalg.solve(within, correlations[chosen, target])
            relation[target] = -1
            relations.append(relation)
    if deviations @ correlations @ deviations < ZERO * (deviations @ deviations):
        relations.append(deviations / np.linalg.norm(deviations))
    if not relations:
        return []
    _, sizes, null = np.linalg.svd(np.array(relations), full_matrices=False)
    return _reduced(null[sizes > 1e-6], 1e-6)


def _explaining(correlations: Array, target: int, usable: np.ndarray, n_steps: int) -> list[int]:
    """Variables that explain `target` wholly, by forward selection. Empty if none are found."""
    factor, chosen = np.empty((n_steps, len(correlations))), []
    left, shared = np.ones(len(correlations)), correlations[target].copy()
    for step in range(n_steps):
        gains = shared**2 / np.maximum(left, ZERO) * (usable & (left > ZERO))
        best = int(gains.argmax())
        if gains[best] == 0:
            break
        chosen.append(best)
        row = (correlations[best] - factor[:step, best] @ factor[:step]) / np.sqrt(left[best])
        factor[step], left, shared = row, left - row**2, shared - row[target] * row
        if abs(left[target]) < 1e-12:
            return chosen
    return []


def contradicting(correlations: Array) -> np.ndarray:
    """Variables to drop to make an indefinite matrix positive definite, preferring totals."""
    eigenvalues = np.linalg.eigvalsh(correlations)
    if eigenvalues[0] > -SMALL:
        spare = np.array([one.spare for one in dependencies(correlations, SMALL, 100)])
        rest = np.delete(np.delete(correlations, spare, axis=0), spare, axis=1)
        if np.linalg.eigvalsh(rest)[0] > ZERO:
            return spare
    _, pivots, rank, _ = dpstrf(correlations, tol=SMALL, lower=1)
    return np.sort(pivots[rank:] - 1)
