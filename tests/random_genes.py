"""Seeded, awkward, selected genes for the property tests."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import norm

import psat_nb as psat

KINDS = ("wald", "skat", "spread", "singular", "two-sided", "greater", "less", "unequal")


@dataclass
class Gene:
    kind: str
    beta: np.ndarray
    cov: np.ndarray
    weights: np.ndarray  # SKAT's weights, a linear test's coefficients, or a factor of k
    level: float

    def test(self):
        if self.kind == "wald":
            return psat.Wald()
        if self.kind in ("skat", "spread"):
            return psat.Skat(self.weights)
        if self.kind == "singular":
            return psat.Quadratic(self.weights @ self.weights.T)
        return psat.Linear(self.weights, "two-sided" if self.kind == "unequal" else self.kind)

    def infer(self):
        summary = psat.Summary(self.beta, self.cov)
        if self.kind != "unequal":
            return psat.infer(summary, self.test(), level=self.level)
        sd = np.sqrt(self.weights @ self.cov @ self.weights)
        bounds = sd * norm.ppf(0.02 * self.level), sd * norm.isf(0.98 * self.level)
        return psat.infer(summary, self.test(), threshold=bounds)

    def transformed(self, order, scale):
        """The same gene with its variants reordered and measured in other units."""
        factor = scale if self.kind in ("skat", "spread") else 1 / scale
        cov = (self.cov * np.outer(scale, scale))[np.ix_(order, order)]
        weights = (self.weights.T * factor).T[order]
        return Gene(self.kind, (self.beta * scale)[order], cov, weights, self.level)


def correlation(rng, size):
    rho = rng.choice([0.0, 0.3, 0.8, 0.99, 0.999])
    lag = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    signs = rng.choice([-1.0, 1.0], size)
    return rho ** (lag if rng.random() < 0.5 else np.minimum(lag, 1)) * np.outer(signs, signs)


def random_gene(rng, kind, size, *, level=None, margin=None):
    """`margin` is how far the statistic lies past its threshold; "huge" gives a z-score of 40."""
    level = rng.choice([0.999, 0.3, 0.0125, 2.5e-6, 1e-12]) if level is None else level
    margin = margin or [1e-9, 1e-4, 0.02, 0.5, "huge"][rng.integers(5)]
    se = np.exp(rng.uniform(-2, 2, size))
    cov = correlation(rng, size) * np.outer(se, se)
    weights = {
        "skat": rng.uniform(1, 25, size),
        "spread": 10 ** rng.uniform(-6, 1.4, size),
        "singular": rng.normal(size=(size, max(1, size // 3))) * (np.arange(size) != 1)[:, None],
    }.get(kind, rng.normal(size=size))
    beta = np.linalg.cholesky(cov) @ rng.normal(size=size)
    beta[0] += se[0] * rng.choice([0, 5])
    gene = Gene(kind, beta, cov, weights, float(level))
    if gene.level == 1:
        return gene
    return _placed(gene, se, margin)


def _placed(gene, se, margin):
    """Move the estimates to the wanted side of the threshold, which a far-out copy reveals."""
    beta, linear = gene.beta, gene.kind in KINDS[4:]
    direction = gene.cov @ gene.weights / (gene.weights @ gene.cov @ gene.weights) if linear else 0
    side = {"greater": 1, "less": -1}.get(gene.kind, np.sign(beta[0]))
    sd = np.sqrt(gene.weights @ gene.cov @ gene.weights) if linear else 0
    gene.beta = side * 100 * sd * direction if linear else 1e9 * beta
    far = gene.infer()
    if linear:
        past = 33 if margin == "huge" else margin
        target = far.threshold[int(side > 0)] + side * past * sd
        gene.beta = beta + (target - gene.weights @ beta) * direction
    else:
        past = 0.5 if margin == "huge" else margin
        gene.beta = 1e9 * beta * np.sqrt(far.threshold * (1 + past) / far.statistic)
        if margin == "huge":
            gene.beta *= max(1, 40 / np.abs(gene.beta / se).max())
    return gene
