"""With two variants, every global-null result is a one-dimensional integral."""

import numpy as np
import pytest
from random_genes import random_gene
from scipy.integrate import quad
from scipy.special import ndtr

import psat_nb as psat


def chance_above(k, cov, threshold, mean, start):
    """P(first estimate > start, selected), integrating over that estimate."""
    sd, slope = np.sqrt(cov[0, 0]), cov[0, 1] / cov[0, 0]
    rest = np.sqrt(np.linalg.det(cov)) / sd
    edge = np.sqrt(threshold * k[1, 1] / max(np.linalg.det(k), 1e-300))

    def density(x):
        half = np.sqrt(max(threshold * k[1, 1] - np.linalg.det(k) * x * x, 0)) / k[1, 1]
        centre = -k[0, 1] * x / k[1, 1] - mean[1] - slope * (x - mean[0])
        selected = ndtr((centre - half) / rest) + ndtr(-(centre + half) / rest)
        return selected * np.exp(-(((x - mean[0]) / sd) ** 2) / 2) / sd / np.sqrt(2 * np.pi)

    low = max(start, mean[0] - 14 * sd)
    high = max(low, mean[0]) + 14 * sd
    points = np.clip(np.r_[np.linspace(low, high, 30), -edge, edge], low, high)
    return quad(density, low, high, points=points, epsabs=0, epsrel=1e-9, limit=500)[0]


def upper_tail(k, cov, threshold, b, x):
    return chance_above(k, cov, threshold, [b, 0], x) / chance_above(
        k, cov, threshold, [b, 0], -np.inf
    )


@pytest.mark.parametrize("seed", range(10))
def test_global_null_results_after_skat(seed):
    gene = random_gene(np.random.default_rng(seed), "skat", 2, margin=[1e-6, 0.3][seed % 2])
    result, precision = gene.infer(), np.linalg.inv(gene.cov)
    problem = precision @ np.diag(gene.weights**2) @ precision, gene.cov, result.threshold
    expected = 2 * upper_tail(*problem, 0, abs(gene.beta[0]))
    np.testing.assert_allclose(result.pvalues("global_null").iloc[0], expected, rtol=1e-6)
    limits = result.confidence_interval(0.95, "global_null").iloc[0]
    tails = [upper_tail(*problem, b, gene.beta[0]) for b in limits]
    np.testing.assert_allclose(tails, [0.025, 0.975], atol=1e-7)


@pytest.mark.parametrize("gap", [1e-2, 1e-5, 1e-9, 0, -1e-9])
def test_tails_at_the_bound_that_forces_selection(gap):
    k, cov = np.array([[2.0, 0.5], [0.5, 1.0]]), np.array([[1.0, 0.6], [0.6, 1.0]])
    x = np.sqrt(60 * np.linalg.inv(k)[0, 0]) * (1 - gap)
    result = psat.infer(psat.Summary([x, 3.0], cov), psat.Quadratic(k), threshold=60)
    expected = 2 * upper_tail(k, cov, 60, 0, x)
    np.testing.assert_allclose(result.pvalues("global_null").iloc[0], expected, rtol=1e-8)


def test_the_interval_is_the_hull_of_a_set_in_two_pieces():
    cov = np.array([[1.0, 0.99], [0.99, 1.0]])
    result = psat.infer(psat.Summary([3.6, 3.0], cov), psat.Wald(), level=1e-6)
    low, _ = result.confidence_interval(0.95, "global_null").iloc[0]
    problem = np.linalg.inv(cov), cov, result.threshold
    # Zero is accepted and 1 is not; a search from the estimate would have stopped near 1.64.
    assert upper_tail(*problem, 0, 3.6) > 0.025 > upper_tail(*problem, 1.0, 3.6)
    assert low < 0 and upper_tail(*problem, low, 3.6) == pytest.approx(0.025, abs=1e-7)
