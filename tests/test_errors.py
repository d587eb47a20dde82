"""Bad input gets a ValueError that names the argument."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import psat_nb as psat

BETA, COV = [4.0, 0.5], np.eye(2)
GENE = psat.Summary(BETA, COV)
RESULT = psat.infer(GENE, psat.Wald(), level=0.01)


def infer(test=None, **options):
    return psat.infer(GENE, test or psat.Wald(), **options)


CASES = [
    ("beta has 1 NaN", lambda: psat.Summary([1, np.nan], COV)),
    ("beta has 1 NaN", lambda: psat.Summary(pd.Series([1, None], dtype="Float64"), COV)),
    ("cov has 1 NaN or infinite", lambda: psat.Summary(BETA, [[1, 0], [0, np.inf]])),
    ("beta must be an array of real", lambda: psat.Summary(["a", "b"], COV)),
    ("beta must be an array of real", lambda: psat.Summary([1j, 2], COV)),
    (r"beta has shape \(0,\)", lambda: psat.Summary([], [])),
    (r"beta has shape \(2, 2\)", lambda: psat.Summary(COV, COV)),
    (r"cov has shape \(3, 3\)", lambda: psat.Summary(BETA, np.eye(3))),
    (r"cov has shape \(1, 2\)", lambda: psat.Summary(BETA, [1, 1])),
    ("cov is not symmetric", lambda: psat.Summary(BETA, [[1, 0.5], [0, 1]])),
    ("cov is not positive semi", lambda: psat.Summary(BETA, [[1, 2], [2, 1]])),
    ("cov is not positive definite", lambda: psat.Summary(BETA, [[1, 0], [0, -1]])),
    ("cov is singular.*from_scores", lambda: psat.Summary(BETA, np.ones((2, 2)))),
    ("names repeats 'a'", lambda: psat.Summary(BETA, COV, ["a", "a"])),
    ("names has 1 entries", lambda: psat.Summary(BETA, COV, ["a"])),
    ("maf is 0.9", lambda: psat.Summary(BETA, COV, maf=[0.1, 0.9])),
    ("u does not fit v", lambda: psat.Summary.from_scores([1, 2], np.ones((2, 2)))),
    ("v is not a covariance", lambda: psat.Summary.from_scores([1, 2], np.diag([1, 0]))),
    ("No variant varies", lambda: psat.Summary.from_scores([0], [[0]])),
    ("exactly one", infer),
    ("exactly one", lambda: infer(level=0.1, threshold=3)),
    *[("level=", lambda x=x: infer(level=x)) for x in (0, -0.1, 1.01, np.nan, "0.05", True)],
    *[("threshold=", lambda x=x: infer(threshold=x)) for x in (-1, np.nan, np.inf, (1, 2), "a")],
    ("threshold=", lambda: infer(psat.Linear([1, 1]), threshold=(2, -2))),
    ("threshold=", lambda: infer(psat.Linear([1, 1], "greater"), threshold=(-2, 2))),
    ("not a gene test", lambda: psat.infer(GENE, psat.Wald, level=0.1)),
    ("summary is a list", lambda: psat.infer(BETA, psat.Wald(), level=0.1)),
    ("needs weights", lambda: psat.Skat().pvalue(GENE)),
    ("weights has shape", lambda: psat.Skat([1, 2, 3]).pvalue(GENE)),
    ("weights has 1 NaN", lambda: psat.Burden([1, np.nan]).pvalue(GENE)),
    ("weights has no entry for 'v2'", lambda: psat.Skat({"v1": 1}).pvalue(GENE)),
    ("weights holds -1", lambda: psat.Skat([1, -1]).pvalue(GENE)),
    *[
        ("no weight", lambda t=t: t([0, 0]).pvalue(GENE))
        for t in (psat.Skat, psat.Burden, psat.SkatO)
    ],
    ("variants names 'x'", lambda: psat.Wald(variants=["x"]).pvalue(GENE)),
    ("k is not positive semi", lambda: psat.Quadratic([[1, 2], [2, 1]]).pvalue(GENE)),
    ("k is zero or not", lambda: psat.Quadratic([[1, 0], [0, -1]]).pvalue(GENE)),
    ("alternative='up'", lambda: psat.Linear([1, 1], "up")),
    ("rhos=", lambda: psat.SkatO(rhos=[0, 2])),
    ("tests=", lambda: psat.BestOf([])),
    ("one-sided", lambda: infer(psat.BestOf([psat.Linear([1, 1], "greater")]), level=0.1)),
    ("contrasts has shape", lambda: infer(level=0.1, contrasts=[[1, 2, 3]])),
    ("contrasts has only zeros", lambda: infer(level=0.1, contrasts=[[1, 0], [0, 0]])),
    ("method='exact'", lambda: RESULT.pvalues("exact")),
    ("method='switching'", lambda: RESULT.pvalues("switching")),
    ("confidence_level=95", lambda: RESULT.confidence_interval(95)),
    (
        "switch_level=0.005",
        lambda: RESULT.confidence_interval(0.95, "switching", switch_level=0.005),
    ),
    ("control='fdr'", lambda: RESULT.discoveries(control="fdr")),
    ("alpha=5", lambda: RESULT.discoveries(5)),
]


@pytest.mark.parametrize(("message", "call"), CASES, ids=[message for message, _ in CASES])
def test_bad_input(message, call):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("test", [psat.Wald(), psat.Linear([1, 1], "less"), psat.SkatO([1, 2])])
def test_an_unselected_gene_gives_its_pvalue_and_the_level(test):
    with pytest.raises(psat.NotSelectedError, match="level is 1e-09") as caught:
        infer(test, level=1e-9)
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, ValueError) and (error.pvalue, error.level) == (
        test.pvalue(GENE),
        1e-9,
    )
    assert f"{error.pvalue:.4g}" in str(error)


def test_an_analysis_loads_no_plotting_widget_or_genotype_library():
    code = (
        "import sys, psat_nb as psat;"
        "psat.infer(psat.datasets.angptl4_summary(), psat.Skat(), level=0.0125).summary();"
        "print(*{name.split('.')[0] for name in sys.modules})"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "numpy" in loaded
    assert not loaded & {
        "matplotlib",
        "ipywidgets",
        "cyvcf2",
        "pgenlib",
        "bgen",
        "nbdev",
        "fastcore",
    }


def test_every_public_name_can_be_imported():
    assert sorted(psat._HOMES) == sorted(psat.__all__)
    for name in psat.__all__:
        assert getattr(psat, name).__name__.split(".")[-1] == name


@pytest.mark.parametrize(
    "call",
    [
        lambda gene: psat.Linear([1, 1, 1]).pvalue(gene),
        lambda gene: psat.Quadratic(np.eye(3)).pvalue(gene),
        lambda gene: psat.sample_selected(gene, psat.Wald(), level=0.5, beta=[0, 0, 0]),
        lambda gene: psat.infer(gene, psat.Wald(), 1, contrasts={"v1": 1, "v2": 0, "v3": -1}),
    ],
)
def test_coefficients_for_variants_that_were_merged_name_the_cause(call):
    twins = psat.Summary.from_scores([1, 1, 2], [[1, 1, 0], [1, 1, 0], [0, 0, 1]])
    with pytest.raises(ValueError, match="merged or left out"):
        call(twins)
    with pytest.raises(ValueError) as error:
        call(GENE)
    assert "merged" not in str(error.value)
