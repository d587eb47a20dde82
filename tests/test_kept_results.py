"""What users keep or pass on still works: pickled results, and scripts that the workbook wrote."""

import pickle

import numpy as np
import pandas as pd
import pytest

import psat_nb as psat


@pytest.mark.parametrize("level", [1, 0.2])
@pytest.mark.parametrize("test", [psat.Skat(), psat.Burden(), psat.SkatO()])
def test_a_result_can_be_sent_to_another_process(test, level):
    result = psat.infer(psat.Summary([4.0, 1.0], np.eye(2), maf=[0.01, 0.02]), test, level=level)
    table = result.to_frame()
    copy = pickle.loads(pickle.dumps(result))
    pd.testing.assert_frame_equal(copy.to_frame(), table)
    pd.testing.assert_frame_equal(copy.sampling_error(), result.sampling_error())


def test_a_script_from_version_0_1_still_runs(reference):
    # It uses `assemble` and `Details`, so they must keep working although they are not public.
    names = {}
    exec((reference / "exported_script_0.1.txt").read_text(encoding="utf-8"), names)
    plain = psat.Summary.from_scores(names["values"], names["covariance"], maf=names["maf"])
    expected = psat.infer(plain, psat.Skat(), level=0.01).to_frame()
    shared = ["beta", "mle", "p_polyhedral", "ci_low"]
    np.testing.assert_allclose(names["table"][shared], expected[shared], rtol=1e-6)
    assert {"carriers", "odds_ratio"} <= set(names["table"])
