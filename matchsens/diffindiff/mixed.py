"""A linear model with a random intercept, by restricted maximum likelihood (REML).

Given the ratio of the two variances, the fit needs only the sums of products within clusters and
the clusters' means. So the search is in one dimension, and never touches the rows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from matchsens._types import Floats, Ints

_RATIOS = np.append(0, np.logspace(-4, 12, 33))
_USUAL = 14


@dataclass(frozen=True, eq=False)
class Fit:
    coefficients: Floats
    errors: Floats
    cluster_sd: float
    residual_sd: float


class RandomIntercept:
    """One design matrix of full rank, with a constant first, ready for any number of outcomes."""

    def __init__(self, x: Floats, clusters: Ints) -> None:
        self.clusters, self.sizes = clusters, np.bincount(clusters)
        # Orthonormal columns keep the sums of products well conditioned, whatever the units.
        origin = np.append(0, x[0, 1:])
        self._scale = np.abs(x - origin).max(axis=0)
        self._q, r = np.linalg.qr((x - origin) / self._scale)
        self._back = np.linalg.inv(r)
        self._back[0] -= origin / self._scale @ self._back
        self._means = self.cluster_means(self._q.T)
        deviations = self._q - self._means[clusters]
        self._within = deviations.T @ deviations

    def cluster_means(self, rows: Floats) -> Floats:
        """By cluster and variable."""
        return np.array([np.bincount(self.clusters, row) / self.sizes for row in rows]).T

    def fit(self, y: Floats, extra: Floats | None = None) -> Fit:
        """`extra` is one more regressor, whose own coefficient is not reported."""
        low, unit, p = float(y.min()), float(np.ptp(y)), len(self._within)
        rows = np.array([*[extra] * (extra is not None), (y - low) / unit], dtype=float)
        ordinary = rows @ self._q
        rows -= ordinary @ self._q.T
        means = self.cluster_means(rows)
        deviations = rows - means.T.take(self.clusters, axis=1)
        cross = deviations @ self._q
        within = np.block([[self._within, cross.T], [cross, deviations @ deviations.T]])
        profile = _Profile(within, np.hstack([self._means, means]), self.sizes)
        ratio = profile.best_ratio()
        beta, inverse, squares = profile.solve(ratio)
        # Undo the projections: of the outcome, and of the extra regressor.
        back = self._back @ np.hstack([np.eye(p), -ordinary[:-1].T])
        sd = unit * math.sqrt(squares / profile.df)
        coefficients = (back @ beta + self._back @ ordinary[-1]) * unit / self._scale
        coefficients[0] += low
        errors = np.sqrt(((back @ inverse) * back).sum(axis=1)) * sd / self._scale
        return Fit(coefficients, errors, math.sqrt(ratio) * sd, sd)


class _Profile:
    """The REML criterion in the variance ratio. The last variable is the outcome."""

    def __init__(self, within: Floats, means: Floats, sizes: Ints) -> None:
        self.within, self.means, self.sizes = within, means, sizes
        self.df = int(sizes.sum()) - len(within) + 1

    def _products(self, ratio: float) -> Floats:
        weights = self.sizes / (1 + self.sizes * ratio)
        return np.asarray(self.within + (self.means.T * weights) @ self.means)

    def solve(self, ratio: float) -> tuple[Floats, Floats, float]:
        products = self._products(ratio)
        inverse = np.linalg.inv(products[:-1, :-1])
        beta = inverse @ products[:-1, -1]
        return beta, inverse, float(products[-1, -1] - beta @ products[:-1, -1])

    def _criteria(self, ratios: Floats) -> Floats:
        roots = np.linalg.cholesky([self._products(r) for r in ratios]).diagonal(0, 1, 2)
        logs = 2 * np.log(roots)
        spread = np.log1p(ratios[:, None] * self.sizes).sum(axis=1)
        return np.asarray(self.df * logs[:, -1] + logs[:, :-1].sum(axis=1) + spread)

    def _slope(self, ratio: float) -> float:
        (beta, inverse, squares), x = self.solve(ratio), self.means[:, :-1]
        weights = self.sizes / (1 + self.sizes * ratio)
        pull = self.df * (self.means[:, -1] - x @ beta) ** 2 / squares
        return float(weights.sum() - weights**2 @ (pull + ((x @ inverse) * x).sum(axis=1)))

    def best_ratio(self) -> float:
        """A grid finds the deepest valley, since unbalanced data can have two."""
        best = int(self._criteria(_RATIOS[:_USUAL]).argmin())
        while True:
            step = 1 if (slope := self._slope(_RATIOS[best])) < 0 else -1
            if not 0 <= best + step < len(_RATIOS):
                return float(_RATIOS[best])
            if math.copysign(1, slope) * self._slope(_RATIOS[best + step]) <= 0:
                low, high = sorted(_RATIOS[[best, best + step]])
                return float(brentq(self._slope, low, high, xtol=1e-8 * high))
            best += step
