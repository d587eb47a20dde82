"""Every value in reference/cases.json, which a separate slow program computed."""

import json
from pathlib import Path

import numpy as np
import pytest

import psat_nb as psat

CASES = json.loads((Path(__file__).parent / "reference" / "cases.json").read_text())
KINDS = {"wald": psat.Wald, "skat": psat.Skat, "quadratic": psat.Quadratic, "linear": psat.Linear}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case):
    options = dict(case["test"])
    test = KINDS[options.pop("kind")](**options)
    summary = psat.Summary(case["beta"], case["cov"])
    result = psat.infer(summary, test, level=case["level"], contrasts=case["contrasts"])
    expected = case["expected"]
    contrasts = np.array(case["contrasts"] or np.eye(len(case["beta"])))
    se = np.sqrt(np.diag(contrasts @ np.array(case["cov"]) @ contrasts.T))

    for pvalue in (result.aggregate_pvalue, test.pvalue(summary)):
        np.testing.assert_allclose(pvalue, expected["aggregate_pvalue"], rtol=1e-6)
    if "threshold" in expected:
        np.testing.assert_allclose(result.threshold, expected["threshold"], rtol=1e-6)
    for method, values in expected["pvalues"].items():
        np.testing.assert_allclose(result.pvalues(method), values, rtol=1e-6, err_msg=method)
    for method, values in expected["intervals"].items():
        error = (result.confidence_interval(0.95, method).to_numpy() - values) / se[:, None]
        assert np.abs(error).max() < 1e-5, (method, error)
    assert np.abs((result.mle().to_numpy() - expected["mle"]) / se).max() < 1e-5
