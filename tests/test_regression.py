"""The regression front ends against statsmodels and `summarize`."""

import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import psat_nb as psat

RNG, WALD = np.random.default_rng(0), psat.Wald()
X = pd.DataFrame(
    {"a": RNG.normal(size=400), "year": RNG.normal(2000, 3, 400), "b": RNG.binomial(2, 0.2, 400)}
)
X.index = [f"p{i}" for i in range(400)]
ETA = 0.25 * X.a + 0.05 * (X.year - 2000) + 0.3 * X.b
Y = {
    "gaussian": ETA + RNG.normal(size=400),
    "binomial": (RNG.logistic(size=400) < 2 * ETA) * 1,
    "poisson": pd.Series(RNG.poisson(np.exp(ETA)), X.index),
}
DATA = X.assign(**Y, time=RNG.uniform(1, 2, 400), site=RNG.choice(list("uvw"), 400))
MODELS = {"gaussian": sm.OLS, "binomial": sm.Logit, "poisson": sm.Poisson}


@pytest.mark.parametrize("family", Y)
def test_own_fit_agrees_with_statsmodels(family):
    fit = MODELS[family](Y[family], sm.add_constant(X)).fit(disp=False)
    wald = fit.wald_test("a = 0, b = 0", use_f=False, scalar=True)
    options = {"level": 3 * float(wald.pvalue), "tested": ["a", "b"]}
    ours = psat.infer_regression(X, Y[family][::-1], WALD, family=family, **options)
    theirs = psat.infer_model(fit, WALD, **options)
    assert ours.inference.statistic == pytest.approx(float(wald.statistic), rel=1e-6)
    np.testing.assert_allclose(ours.predict(method="naive"), fit.predict(), rtol=1e-6)
    expected = theirs.coefficients().rename({"const": "intercept"})
    np.testing.assert_allclose(ours.coefficients()[expected.index], expected, rtol=1e-6)
    new = DATA.iloc[:5, ::-1]
    for scale in ("response", "link"):
        predicted = theirs.predict(new.assign(const=1), scale=scale)
        pd.testing.assert_series_equal(ours.predict(new, scale=scale), predicted, rtol=1e-5)
    assert abs(ours.coefficients().a) < 0.97 * abs(fit.params.a)


@pytest.mark.parametrize("family", Y)
def test_null_variance_agrees_with_summarize(family):
    options = {"tested": ["b"], "family": family, "variance": "null"}
    ours = psat.infer_regression(X, Y[family], WALD, 1, **options).tested
    summary = psat.summarize(X[["b"]], Y[family], X[["a", "year"]], family, calibrate=False)
    np.testing.assert_allclose([ours.beta, ours.cov[0]], [summary.beta, summary.cov[0]], rtol=1e-6)


def test_plain_arrays_and_a_known_variance():
    x, y = X.a.to_numpy(), Y["gaussian"].to_numpy()
    fit = psat.infer_regression(x, y, WALD, 1, variance=2.0)
    assert fit.tested.cov[0, 0] == pytest.approx(2 / (400 * x.var()))
    np.testing.assert_allclose(fit.predict([0, 1, 2]), np.polyval(np.polyfit(x, y, 1), [0, 1, 2]))


FITS = {
    "robust": lambda: smf.ols("gaussian ~ a + np.sqrt(time) + site", DATA).fit(cov_type="HC3"),
    "weights": lambda: smf.wls("gaussian ~ a * site", DATA, weights=DATA.time).fit(),
    "probit": lambda: smf.probit("binomial ~ a + center(time)", DATA).fit(disp=False),
    "gamma": lambda: smf.glm(
        "time ~ a + b", DATA, family=sm.families.Gamma(sm.families.links.Log())
    ).fit(),
    "frequencies": lambda: smf.glm(
        "binomial ~ a + b", DATA, family=sm.families.Binomial(), freq_weights=1 + DATA.b
    ).fit(),
    "no intercept": lambda: smf.logit("binomial ~ 0 + a + b", DATA).fit(disp=False),
}


@pytest.mark.parametrize("name", FITS)
def test_the_fits_own_covariance_and_formula_are_used(name):
    fit = FITS[name]()
    before, tested = fit.params.copy(), [n for n in fit.params.index if n != "Intercept"]
    ours = psat.infer_model(
        fit, WALD, min(1, 1.5 * psat.infer_model(fit, WALD, 1).inference.aggregate_pvalue)
    )
    np.testing.assert_allclose(ours.tested.cov, fit.cov_params().loc[tested, tested], rtol=1e-8)
    pd.testing.assert_series_equal(
        ours.predict(DATA[:7], method="naive"), fit.predict(DATA[:7]), check_names=False
    )
    np.testing.assert_allclose(
        ours.predict(DATA[:7], scale="link"), fit.model.exog[:7] @ ours.coefficients()
    )
    assert fit.params.equals(before)


@pytest.mark.parametrize("glm", [False, True])
def test_offsets_are_kept_for_fitted_rows_and_required_for_new_ones(glm):
    options = {"exposure": DATA.time, "offset": 0.1 * DATA.b}
    if glm:
        options["family"] = sm.families.Poisson()
    fit = (smf.glm if glm else smf.poisson)("poisson ~ a", DATA, **options).fit(disp=False)
    ours, offset = psat.infer_model(fit, WALD, 0.01), np.log(DATA.time) + 0.1 * DATA.b
    np.testing.assert_allclose(ours.predict(method="naive"), fit.predict())
    pd.testing.assert_series_equal(ours.predict(DATA, offset=offset[::-1]), ours.predict())
    with pytest.raises(ValueError, match="offset"):
        ours.predict(DATA)


SEPARATED = DATA.assign(
    rare=(DATA.binomial == 1) & (DATA.a > 2), none=(DATA.poisson == 0) & (DATA.a > 1)
)
REFUSED = {
    "give the result": [
        lambda: smf.ols("gaussian ~ a", DATA),
        lambda: smf.rlm("gaussian ~ a", DATA).fit(),
        lambda: smf.gee("gaussian ~ a", "site", DATA).fit(),
        lambda: "a fit",
    ],
    "penalised": [
        lambda: smf.ols("gaussian ~ a", DATA).fit_regularized(alpha=0.1),
        lambda: smf.ols("gaussian ~ a", DATA).fit_regularized(alpha=0.1, refit=True),
        lambda: smf.logit("binomial ~ a", DATA).fit_regularized(alpha=1, disp=False),
        lambda: smf.glm("gaussian ~ a + b", DATA).fit_constrained("a = b"),
        lambda: smf.poisson("poisson ~ a + b", DATA).fit_constrained("a = b"),
    ],
    "follows from": [lambda: smf.ols("gaussian ~ a + I(2 * a)", DATA).fit()],
    "converge": [lambda: smf.logit("binomial ~ a", DATA).fit(maxiter=1, disp=False)],
    "no finite": [
        lambda: smf.glm("binomial ~ a + rare", SEPARATED, family=sm.families.Binomial()).fit(),
        lambda: smf.glm("poisson ~ a + none", SEPARATED, family=sm.families.Poisson()).fit(),
    ],
}


@pytest.mark.parametrize(
    ("message", "make"), [(m, f) for m, makers in REFUSED.items() for f in makers]
)
def test_fits_that_cannot_be_trusted_are_refused(message, make):
    with warnings.catch_warnings(action="ignore"):
        fit = make()
    with pytest.raises(ValueError, match=message):
        psat.infer_model(fit, WALD, 1)


@pytest.mark.parametrize(
    ("predictors", "options", "message"),
    [
        (DATA[["a", "site"]], {}, "predictors must be"),
        (X.mask(X > 2005), {}, "NaN"),
        (X.assign(one=1), {}, "'one' is constant"),
        (X.assign(intercept=X.a**2), {}, "repeats"),
        (X, {"tested": ["c"]}, "tested="),
        (X, {"variance": -1}, "variance="),
        (X, {"family": "gamma"}, "family="),
        (X[:300], {}, "y has"),
        (SEPARATED[["a", "rare"]], {"family": "binomial"}, "no finite"),
    ],
)
def test_bad_data_are_refused(predictors, options, message):
    with pytest.raises(ValueError, match=message):
        psat.infer_regression(predictors, Y["binomial"], WALD, 1, **options)


def test_overdispersion_and_small_samples_are_pointed_out():
    with pytest.warns(UserWarning, match="Poisson"):
        psat.infer_regression(X, 4 * Y["poisson"], WALD, 1, family="poisson")
    with pytest.warns(UserWarning, match="Poisson"):
        psat.infer_model(smf.poisson("I(4 * poisson) ~ a", DATA).fit(disp=False), WALD, 1)
    assert "26 degrees" in repr(psat.infer_regression(X[:30], Y["gaussian"][:30], WALD, 1))


def test_statsmodels_is_not_imported():
    code = "import sys, psat_nb; psat_nb.infer_model; sys.exit('statsmodels' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
