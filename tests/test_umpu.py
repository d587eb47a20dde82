"""UMPU results against a slow solver and on awkward genes; the supposed nulls by simulation."""

import mpmath as mp
import numpy as np
import pytest
from random_genes import KINDS, random_gene
from scipy.stats import chi2, ncx2, norm

import psat_nb as psat
from psat_nb.method.umpu import unbiased_test


def slow_log_pvalue(x, mean, low, high):
    """Bisection for the partner, with closed-form moments in 60 digits."""
    with mp.workdps(60):
        x, low, high = (mp.mpf(t) - mp.mpf(mean) for t in (x, low, high))

        def below(c, low, high):
            mass, moment = mp.ncdf(min(c, low)), -mp.npdf(min(c, low))
            if c > high:
                mass += mp.ncdf(-high) - mp.ncdf(-c) if high > 0 else mp.ncdf(c) - mp.ncdf(high)
                moment += mp.npdf(high) - mp.npdf(c)
            return mass, moment

        total, first = below(mp.inf, low, high)
        if x < first / total:
            x, low, high, first = -x, -high, -low, -first
        centre, (upper, moment) = first / total, below(-x, -high, -low)
        left, right = centre - 200, centre
        for _ in range(90):
            mass, lower_moment = below(c := (left + right) / 2, low, high)
            too_much = centre * mass - lower_moment > -moment - centre * upper
            left, right = (left, c) if too_much else (c, right)
        return float(mp.log((upper + below(left, low, high)[0]) / total))


CUTS = [
    (2.5, -3, 1), (1 + 1e-9, -3, 1), (-3.2, -3, 1), (0.3, 1, 2), (4.71, -4.7, 4.7), (-0.2, -6, -1),
    (40, -39, 38), (40, -5, 39.99), (5, -np.inf, 2), (2.001, -np.inf, 2), (-1, 0.5, np.inf),
    (3.0, 2.999, 2.9999), (6.0, -1000, 5.5), (-40, 3, 9),
]  # fmt: skip


@pytest.mark.parametrize(("x", "low", "high"), CUTS)
def test_pvalues_and_limits_match_a_slow_solver(x, low, high):
    alternative = "greater" if low == -np.inf else "less" if high == np.inf else "two-sided"
    test = psat.Linear([1.0], alternative)
    result = psat.infer(psat.Summary([x], [[1.0]]), test, threshold=(low, high))
    expected = slow_log_pvalue(x, 0, low, high)
    assert result.log_pvalues("umpu").iloc[0] == pytest.approx(expected, abs=1e-7)
    for limit in result.confidence_interval(0.9, "umpu").iloc[0]:
        assert slow_log_pvalue(x, limit, low, high) == pytest.approx(np.log(0.1), abs=1e-5)


def test_a_one_sided_cut_barely_passed_is_an_exponential_problem():
    # For a unit exponential the UMPU test at 0.05 accepts (0.042363, 4.765168).
    summary, test = psat.Summary([1e-9], [[1.0]]), psat.Linear([1.0], "greater")
    limits = psat.infer(summary, test, threshold=0.0).confidence_interval(0.95, "umpu")
    np.testing.assert_allclose(limits.iloc[0], [-4.765168e9, -0.042363e9], rtol=1e-5)


@pytest.mark.parametrize("level", [1.0, 0.01])
def test_nothing_removed_gives_the_usual_results(level):
    summary = psat.Summary([40.0, -38.0, 1e-3, 0.0, 2.0], np.eye(5))
    result = psat.infer(summary, psat.Wald(), level)
    np.testing.assert_allclose(result.log_pvalues("umpu"), result.log_pvalues("naive"), atol=1e-7)
    limits = [result.confidence_interval(0.99, method) for method in ("umpu", "naive")]
    np.testing.assert_allclose(*limits, atol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_awkward_genes_have_intervals_that_invert_their_pvalues(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for margin in (1e-9, 1e-4, 0.02, 0.5, "huge"):
        result = random_gene(rng, kind, 6, margin=margin).infer()
        log_p, limits = result.log_pvalues("umpu"), result.confidence_interval(0.95, "umpu")
        assert np.isfinite(log_p).all() and np.isfinite(limits).all(axis=None)
        assert (limits.low < limits.high).all()
        assert ((log_p < np.log(0.05)) == ((limits.low > 0) | (limits.high < 0))).all()
        assert (log_p >= result.log_pvalues() - np.log(2) - 1e-7).all()


def test_the_evidence_grows_steadily_on_each_side():
    shift = np.sinh(np.linspace(-20, 20, 801))
    for start, end in [(-1e11, -1e-9), (-9, -1e-9), (-np.inf, -1e-3), (1e-6, 1e60), (2, 2.001)]:
        log_p, side = unbiased_test(shift, np.full(801, float(start)), np.full(801, float(end)))
        assert (np.diff(-side * log_p) > -1e-6).all()


def test_umpu_follows_skat_o_and_passes_over_what_is_not_estimable():
    v = np.array([[1.0, 0, 1, 0], [0, 1, 1, 0], [1, 1, 2, 0], [0, 0, 0, 1]])
    summary = psat.Summary.from_scores([1, 0.5, 1.5, 4.5], v)
    result = psat.infer(summary, psat.SkatO([1, 1, 1, 3]), 0.001)
    log_p, cut = result.log_pvalues("umpu"), result.removed_interval().iloc[3]
    assert log_p.isna().tolist() == [True, True, True, False]
    assert log_p.iloc[3] == pytest.approx(slow_log_pvalue(4.5, 0, *cut), abs=1e-7)


def null_pvalues(x, test, method, size, **selection):
    """The first variant's p-values at the z-scores x, read from a curve."""
    grid, curve = np.linspace(-8, 8, 65), []
    for value in grid:
        summary = psat.Summary(np.r_[value, np.full(size - 1, 100.0)], np.eye(size))
        curve.append(psat.infer(summary, test, **selection).log_pvalues(method).iloc[0])
    return np.exp(np.interp(x, grid, curve))


def assert_valid_and_tight(pvalues, worst):
    """One row for each value of the other effects. Row `worst` must use up the error rate."""
    for alpha in (0.01, 0.05, 0.3):
        rates = (pvalues <= alpha).mean(axis=1)
        error = 4 * np.sqrt(alpha * (1 - alpha) / pvalues.shape[1])
        assert rates.max() < alpha + error and rates[worst] > 0.9 * alpha - error


@pytest.mark.parametrize("rho", [0.3, -0.7, 0.95])
@pytest.mark.parametrize(
    ("method", "bounds"), [("conservative", (-6, 1)), ("global_null", (-4.7, 4.7))]
)
def test_supposed_nulls_are_valid_after_a_linear_test(rho, method, bounds):
    rng, sigma = np.random.default_rng(0), np.sqrt(1 - rho**2)
    means = np.mean(bounds) + np.array([0, -6, -3, -1, -0.3, -0.1, 0.1, 0.3, 1, 3, 6])[:, None]
    below, above = norm.cdf(bounds[0] - means), norm.sf(bounds[1] - means)
    mass = rng.random((len(means), 20_000)) * (below + above)
    e = np.where(mass < below, norm.ppf(mass), norm.isf(below + above - mass))
    x = rho * e + sigma * rng.normal(size=e.shape)
    pvalues = null_pvalues(x, psat.Linear([rho, sigma]), method, 2, threshold=bounds)
    assert_valid_and_tight(pvalues, 0)


@pytest.mark.parametrize("size", [2, 10])
def test_global_null_is_valid_after_a_wald_test(size):
    rng, grid, x = np.random.default_rng(0), np.linspace(-8, 8, 1601), []
    for others in (1e-9, 0.1, 1, 4, 16, 64):
        weight = norm.pdf(grid) * ncx2.sf(chi2.isf(2.5e-6, size) - grid**2, size - 1, others)
        x.append(rng.choice(grid, 20_000, p=weight / weight.sum()))
    assert_valid_and_tight(null_pvalues(x, psat.Wald(), "global_null", size, level=2.5e-6), 0)


def test_conservative_is_exact_for_the_statistic_itself():
    summary, test = psat.Summary([2.5, 1.3], [[1, 0.3], [0.3, 2]]), psat.Linear([1, 1])
    result = psat.infer(summary, test, threshold=(-8, 3), contrasts=[[2, 2]])
    sd = np.sqrt(3.6)
    expected = 2 * norm.sf(3.8 / sd) / (norm.sf(3 / sd) + norm.cdf(-8 / sd))
    assert result.pvalues("conservative").iloc[0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("test", [psat.Wald(), psat.Linear([1, 1], "greater"), psat.SkatO([1, 2])])
def test_conservative_refuses_other_tests(test):
    result = psat.infer(psat.Summary([4.0, 3.0], np.eye(2)), test, 0.01)
    with pytest.raises(ValueError, match="two-sided linear"):
        result.pvalues("conservative")
    assert result.guarantee("conservative").startswith("Not available")
