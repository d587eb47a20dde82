"""The simulator of synthetic genes."""

from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import psat_nb as psat


def test_a_gene_has_the_size_and_signal_asked_for():
    gene = psat.simulate_gene(people=3000, variants=12, causal=4, snr=0.2, rng=0)
    assert gene.genotypes.shape == (3000, 12)
    assert gene.trait.index.equals(gene.genotypes.index)
    assert gene.beta.index.equals(gene.genotypes.columns)
    assert (gene.beta != 0).sum() == 4
    assert np.std(gene.genotypes @ gene.beta) == pytest.approx(0.2)
    assert "Synthetic" in repr(gene)
    with pytest.raises(FrozenInstanceError):
        gene.beta = None


def test_a_seed_or_its_generator_gives_the_same_gene():
    first, second, other = (
        psat.simulate_gene(people=500, rng=rng) for rng in (3, np.random.default_rng(3), 4)
    )
    pd.testing.assert_frame_equal(first.genotypes, second.genotypes)
    pd.testing.assert_series_equal(first.trait, second.trait)
    assert not first.trait.equals(other.trait)


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        ("normal", stats.norm()),
        ("laplace", stats.laplace(scale=2**-0.5)),
        ("uniform", stats.uniform(-(3**0.5), 12**0.5)),
    ],
)
def test_the_trait_is_the_genetic_part_plus_noise_of_variance_one(noise, law):
    gene = psat.simulate_gene(people=20_000, variants=5, snr=3, noise=noise, rng=0)
    assert law.var() == pytest.approx(1)
    assert stats.kstest(gene.trait - gene.genotypes @ gene.beta, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("causal", [0, 3])
def test_no_signal_means_no_effects(causal):
    assert not psat.simulate_gene(people=100, causal=causal, snr=0, rng=0).beta.any()


def test_causal_variants_always_have_carriers():
    for seed in range(20):
        gene = psat.simulate_gene(people=100, rng=seed)
        assert gene.genotypes.loc[:, gene.beta != 0].any().all()
        assert not gene.genotypes.any().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"people": 1}, "people=1"),
        ({"people": 1e4}, "people=10000.0"),
        ({"variants": 0}, "variants=0"),
        ({"variants": True}, "variants=True"),
        ({"causal": -1}, "causal=-1"),
        ({"causal": 51}, "more than variants=50"),
        ({"causal": 0}, "pass snr=0"),
        ({"snr": -0.1}, "snr=-0.1"),
        ({"snr": np.nan}, "snr=nan"),
        ({"snr": "0.1"}, "snr='0.1'"),
        ({"noise": "cauchy"}, "noise='cauchy'"),
        ({"people": 2, "causal": 50}, "simulate more people"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        psat.simulate_gene(**options, rng=0)
