"""Fisher and Pearson selection against R PSAT, high precision and brute force."""

import json
from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

import psat_nb as psat

R = json.loads((Path(__file__).parent / "reference/r_psat_independent_pvalues.json").read_text())


@pytest.mark.parametrize("test", ["fisher", "pearson"])
def test_matches_r_psat(test):
    result = psat.infer_pvalues(R["pvalues"], test, R["level"])
    np.testing.assert_allclose(result.pvalues, np.array(R[test]["p2C"], float), rtol=1e-9)
    # R leaves one Pearson p-value above 1, and finds small ones by subtracting from 1.
    np.testing.assert_allclose(result.aggregate_pvalues, np.minimum(R[test]["pF"], 1), rtol=1e-5)


@pytest.mark.parametrize("log_p", [np.log(R["pvalues"][2]), np.array([-3000.0, -2.0, -0.1])])
def test_tiny_combined_pvalues_keep_their_digits(log_p):
    expected = mp.log(mp.gammainc(len(log_p), -log_p.sum(), regularized=True))
    result = psat.infer_pvalues(log_p, "fisher", 1e-9, log=True)
    assert result.log_aggregate_pvalues[0] == pytest.approx(float(expected), rel=1e-13)
    assert np.isfinite(result.log_pvalues).all(axis=None)


@pytest.mark.parametrize(
    "row", [[0.001, 0.2, 0.3], [0.2, 0.002, 0.9], [0.9999, 0.4, 0.8], [0.6, 0.05, 0.03]]
)
def test_pearson_matches_counting_over_a_grid(row):
    grid, others, level = (np.arange(400_000) + 0.5) / 400_000, np.array(row[1:]), 0.1
    statistic = -2 * np.minimum(
        np.log(grid) + np.log(others).sum(), np.log1p(-grid) + np.log1p(-others).sum()
    )
    passing = grid[statistic > chi2.isf(level / 2, 6)]
    expected = np.mean(np.abs(passing - 0.5) >= abs(row[0] - 0.5))
    found = psat.infer_pvalues([row], "pearson", level).pvalues[0][0]
    assert found == pytest.approx(expected, rel=1e-3)


def test_pearson_is_symmetric_far_out():
    near_zero = np.log([1e-200, 0.2, 0.4])
    near_one = np.r_[-1e-200, np.log([0.8, 0.6])]
    result = psat.infer_pvalues([near_zero, near_one], "pearson", 1e-100, log=True)
    np.testing.assert_allclose(*result.log_pvalues.to_numpy(), rtol=1e-12)
    assert -300 < result.log_pvalues[0][0] < -200


@pytest.mark.parametrize("test", ["fisher", "pearson"])
def test_missing_studies_labels_and_levels(test):
    table = pd.DataFrame([[1e-4, np.nan, 0.3], [np.nan, 1e-3, np.nan]], ["g", "h"], list("abc"))
    found = psat.infer_pvalues(table, test, pd.Series({"h": 0.02, "g": 0.01})).pvalues
    alone = psat.infer_pvalues(table.loc["g"].dropna(), test, 0.01).pvalues
    pd.testing.assert_series_equal(found.loc["g"].dropna(), alone.loc["g"])
    assert found.b["h"] == pytest.approx(0.05 if test == "fisher" else 0.1)
    assert found.isna().equals(table.isna())


def test_level_one_is_no_selection():
    for test, expected in {"fisher": [0.4, 0.7], "pearson": [0.8, 0.6]}.items():
        np.testing.assert_allclose(psat.infer_pvalues([0.4, 0.7], test, 1).pvalues, [expected])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.0, 0.1], "fisher", 0.1), "log=True"),
        (([1.0, 0.1], "pearson", 0.1), "below 1"),
        (([-3.0, 0.1], "fisher", 0.1), "pvalues holds -3"),
        (([[np.nan], [0.1]], "fisher", 0.1), "only missing"),
        (([0.01], "stouffer", 0.1), "test="),
        (([[0.01], [0.1]], "fisher", [0.1, 2]), "level=2"),
        (([0.5, 0.5], "fisher", 0.1), "not selected"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        psat.infer_pvalues(*arguments)
