"""Seeded properties of the engine on awkward problems. Any warning is a failure."""

import numpy as np
import pytest
from random_genes import KINDS, random_gene
from scipy.stats import norm

import psat_nb as psat

pytestmark = pytest.mark.filterwarnings("error")
PVALUES = ("naive", "polyhedral", "global_null", "hybrid")


def everything(gene, intervals=("polyhedral", "global_null")):
    """Log p-values, and limits and estimates in standard errors, as one row a variant."""
    result, se = gene.infer(), np.sqrt(np.diag(gene.cov))[:, None]
    logs = np.column_stack([result.log_pvalues(method) for method in PVALUES])
    limits = [result.confidence_interval(0.95, method).to_numpy() / se for method in intervals]
    # Unequal bounds may spend almost the whole level on one tail, which the p-value doubles.
    most = result.level * (2 if gene.kind == "unequal" else 1)
    assert np.all(logs <= 0) and result.log_aggregate_pvalue <= np.log(most) + 1e-9
    assert all(np.all(ends[:, 0] < ends[:, 1]) for ends in limits)
    values = np.hstack([logs, *limits, result.mle().to_numpy()[:, None] / se])
    assert np.isfinite(values).all()
    return values


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("margin", [1e-9, 1e-4, 0.02, 0.5, "huge"])
def test_small_genes_give_finite_ordered_results(kind, margin):
    rng = np.random.default_rng([KINDS.index(kind), *str(margin).encode()])
    for size, level in zip((1, 2, 3, 7, 20), rng.permutation([1, 0.999, 0.05, 2.5e-6, 1e-12])):  # noqa: B905
        if kind != "unequal" or level < 1:
            gene = random_gene(rng, kind, size, level=level, margin=margin)
            everything(gene, ("polyhedral", "global_null", "switching"))


@pytest.mark.parametrize("kind", KINDS)
def test_genes_of_500_variants(kind):
    rng = np.random.default_rng([500, KINDS.index(kind)])
    everything(random_gene(rng, kind, 500), ("polyhedral",))


def test_global_null_intervals_for_150_variants():
    everything(random_gene(np.random.default_rng(150), "skat", 150, level=1e-12, margin=0.02))


@pytest.mark.parametrize("kind", KINDS)
def test_order_and_units_do_not_matter(kind):
    rng = np.random.default_rng([7, KINDS.index(kind)])
    for size, margin in ((2, 1e-3), (5, 0.02), (5, "huge"), (12, 0.5)):
        gene, order = random_gene(rng, kind, size, margin=margin), rng.permutation(size)
        moved = gene.transformed(order, np.exp(rng.uniform(-8, 8, size)))
        np.testing.assert_allclose(everything(moved), everything(gene)[order], rtol=1e-5, atol=1e-5)


def test_a_variant_that_the_test_ignores_keeps_its_ordinary_results():
    # Rounding leaves it a weight near 1e-32, and so a removed interval near 1e16.
    rng = np.random.default_rng(0)
    for _ in range(20):
        factor, se = rng.normal(size=(6, 2)), np.exp(rng.normal(size=6))
        factor[1] = 0
        summary = psat.Summary(5 * se * rng.normal(size=6), np.diag(se**2))
        test = psat.Quadratic(factor @ factor.T)
        result = psat.infer(summary, test, level=min(0.99, 1.2 * test.pvalue(summary)))
        for method in ("polyhedral", "global_null"):
            assert result.pvalues(method)["v2"] == pytest.approx(
                result.pvalues("naive")["v2"], 1e-8, 0
            )


@pytest.mark.parametrize("test", [psat.Wald(), psat.Skat([1, 1]), psat.Linear([1, 0])])
def test_logs_are_available_where_pvalues_underflow(test):
    result = psat.infer(psat.Summary([40.0, 0.0], np.eye(2)), test, level=1e-12)
    expected = np.log(2) + norm.logsf(40) - np.log(1e-12)
    assert result.pvalues("global_null")["v1"] == 0
    assert result.log_pvalues("global_null")["v1"] == pytest.approx(expected, rel=1e-10)
    assert -805 < result.log_aggregate_pvalue < -799
    assert "e-338" in result.summary()


@pytest.mark.parametrize("z", [1e3, 1e5, 1e8])
def test_absurdly_large_statistics_still_have_a_log_pvalue(z):
    summary = psat.Summary([z, 0.0], np.eye(2))
    assert psat.Wald().log_pvalue(summary) == pytest.approx(-z * z / 2, rel=1e-9)
