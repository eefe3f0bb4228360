"""partial_effect() agrees with regression where that is right, and says when it has no meaning."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from scipy import linalg, stats

import nnscit
from nnscit.partial_effect import estimate_effect

N = 600
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.normal(size=(N, 4)), columns=["z", "u", "v", "e"]).assign(
    site=RNG.choice(list("pqr"), N),
    sex=RNG.choice(["f", "m"], N),
    school=np.arange(N) // 20,
    x=lambda d: d.z + d.u,
    y=lambda d: 0.5 * d.x + d.z + (d.site == "q") + (1 + d.u.abs()) / 2 * d.e,
    arm=lambda d: pd.Categorical.from_codes(np.digitize(d.v, [-1, 0.5]), ["none", "low", "high"]),
)


def effect_of(formula, data=DATA, by=None, **design):
    return nnscit.CITest.from_formula(formula, data, **design).fit(rng=0).partial_effect(by)


def test_given_strata_it_is_regression_with_hc2_errors():
    effect = effect_of("y ~ x + arm | site")
    fit = smf.ols("y ~ x + arm + site", DATA).fit(cov_type="HC2")
    terms = ["x", "arm[T.low]", "arm[T.high]"]
    assert effect.params.index.tolist() == ["x", "arm = low", "arm = high"]
    assert effect.params.to_numpy() == pytest.approx(fit.params[terms].to_numpy())
    assert effect.bse.to_numpy() == pytest.approx(fit.bse[terms].to_numpy())
    limits = fit.conf_int(0.1).loc[terms].to_numpy()
    assert effect.conf_int(0.1).to_numpy() == pytest.approx(limits, abs=0.004)


def test_with_groups_the_errors_are_cr2():
    data = DATA.assign(x=DATA.x + np.sin(DATA.school), y=DATA.y + 2 * np.cos(7 * DATA.school))
    told = effect_of("y ~ x | site", data, groups="school")
    fit = smf.ols("y ~ x + site", data).fit()
    assert told.params["x"] == pytest.approx(fit.params["x"])
    weights, parts = np.linalg.pinv(fit.model.exog), []
    for rows in data.groupby("school").indices.values():
        room = np.eye(len(rows)) - fit.model.exog[rows] @ weights[:, rows]
        parts.append(weights[-1, rows] @ np.linalg.solve(linalg.sqrtm(room), fit.resid[rows]))
    assert told.bse["x"] == pytest.approx(np.linalg.norm(parts))
    assert told.summary_frame().df["x"] < 30


def test_a_lone_treated_group_gets_a_wide_interval_and_a_warning():
    data = DATA.assign(x=DATA.school == 0, y=DATA.e + np.cos(7 * DATA.school))
    model = nnscit.CITest.from_formula("y ~ x", data, groups="school")
    with pytest.warns(nnscit.NNSCITWarning, match="A handful of groups decide x"):
        effect = estimate_effect(model._sample, None, 1.0, [])
    assert effect.bse["x"] == pytest.approx(data.groupby("school").y.mean().std(), rel=0.25)
    assert "A handful of groups decide x" in effect.summary().notes[0]


def test_counts_are_repeated_rows():
    table = DATA.assign(x=DATA.x > 0, y=DATA.y > 0)[["x", "y", "site"]]
    counted = effect_of("y ~ x | site", table.value_counts().reset_index(), freq_weights="count")
    expected = effect_of("y ~ x | site", table).summary_frame()
    pd.testing.assert_frame_equal(counted.summary_frame(), expected, rtol=0.005)


@pytest.mark.parametrize(("z", "tolerance"), [("site", 1e-9), ("z + site", 0.01)])
def test_the_robustness_value_is_cinelli_and_hazletts(z, tolerance):
    fit = smf.ols(f"y ~ x + {z}", DATA).fit()
    f2 = fit.tvalues["x"] ** 2 / fit.df_resid
    expected = (np.sqrt(f2**2 + 4 * f2) - f2) / 2
    assert effect_of(f"y ~ x | {z}").robustness_value["x"] == pytest.approx(expected, abs=tolerance)


def test_equivalence_is_the_dual_of_the_90_percent_interval():
    effect = effect_of("I(-y) ~ x | z")
    reach = effect.conf_int(0.1).abs().max(axis=None)
    assert effect.equivalence(reach)["x"] == pytest.approx(0.05)
    assert effect.equivalence(2 * reach)["x"] < 1e-6 < 0.99 < effect.equivalence(reach / 2)["x"]
    for margin in (0, -1, np.nan, "1", True):
        with pytest.raises((TypeError, ValueError), match="margin must be a positive number"):
            effect.equivalence(margin)


def test_units_order_and_method_change_nothing():
    effect = effect_of("y ~ x | z + site")
    other = DATA.assign(x=1e6 + 1e-3 * DATA.x, y=1e100 * DATA.y).sample(frac=1, random_state=0)
    model = nnscit.CITest.from_formula("y ~ x | z + site", other)
    again = model.fit(method="crt", statistic="knn_mi", n_resamples=19, rng=5).partial_effect()
    assert again.conf_int().to_numpy() / 1e103 == pytest.approx(effect.conf_int().to_numpy(), 1e-4)


def test_a_binary_outcome_gives_the_probability_of_its_later_label():
    data = DATA.assign(y=np.where(DATA.x + DATA.e > -1, "alive", "dead"))
    effect = effect_of("y ~ sex", data)
    shares = (data.y == "dead").groupby(data.sex).mean()
    assert effect.params.to_dict() == pytest.approx({"sex = m": shares["m"] - shares["f"]})
    assert effect.curve().set_index("x").estimate.to_dict() == pytest.approx(shares.to_dict())
    assert dict(effect.summary().rows)["Change in"] == "Probability of y = dead"


def test_subgroups_are_fitted_apart_and_compared_as_by_welch():
    data = DATA.assign(y=DATA.y + 0.2 * DATA.x * (DATA.sex == "m"))
    effect = effect_of("y ~ x | z + sex", data, by="sex")
    frame = effect.summary_frame()
    apart = [effect_of("y ~ x | z", rows).summary_frame() for _, rows in data.groupby("sex")]
    assert frame.index.tolist() == ["x | sex = f", "x | sex = m"]
    assert frame.iloc[:, :-1].to_numpy() == pytest.approx(pd.concat(apart).to_numpy())
    variances = frame.std_error**2
    dof = variances.sum() ** 2 / (variances**2 / frame.df).sum()
    expected = stats.f.sf(np.ptp(frame.estimate) ** 2 / variances.sum(), 1, dof)
    assert frame.pvalue_difference.iloc[0] == pytest.approx(expected)
    assert effect.curve().subgroup.unique().tolist() == ["sex = f", "sex = m"]
    assert effect_of("y ~ x | z", data, by=data.sex).params.equals(effect.params)


def test_the_summary_points_to_a_curve_only_if_there_is_one():
    bowl, line = (effect_of(f"I({f} + z + e) ~ u | z").summary().notes for f in ("u**2", "u"))
    assert "See curve()" in bowl[0]
    assert "curve()" not in " ".join(line)
    assert "average of the curve's slopes" in line[0]
    assert "causal only if" in line[1]


def test_an_x_that_z_nearly_determines_is_noted():
    assert "Z explains over 99%" in " ".join(effect_of("e ~ I(z + u / 20) | z").summary().notes)


def test_the_tests_warning_carries_over():
    x, y = np.random.default_rng(0).normal(size=(2, 300)).cumsum(axis=1)
    with pytest.warns(nnscit.NNSCITWarning) as said:
        res = nnscit.ci_test(x, y, rng=0)
    with pytest.warns(nnscit.NNSCITWarning) as again:
        assert str(said[0].message) in res.partial_effect().summary().notes
    assert str(again[0].message) == str(said[0].message)


def test_the_curve_has_the_users_own_values():
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta((30 * DATA.x).round(), "D")
    curve = effect_of("y ~ day | z", DATA.assign(day=days)).curve()
    assert curve.x.isin(days).all()
    assert (curve.x.iloc[0], curve.x.iloc[-1]) == (days.min(), days.max())
    assert ((curve.low < curve.estimate) & (curve.estimate < curve.high)).all()


@pytest.mark.parametrize(
    ("formula", "by", "label"),
    [
        ("y ~ x | z", None, "x"),
        ("y ~ x | sex", "sex", "x"),
        ("y ~ arm | sex", "sex", "arm"),
        ("y ~ x + arm", None, ""),
    ],
)
def test_a_stored_effect_can_be_shown(formula, by, label):
    effect = pickle.loads(pickle.dumps(effect_of(formula, by=by)))
    ax = effect.plot(Figure().subplots())
    assert (ax.has_data(), ax.get_xlabel()) == (True, label)
    assert effect.params.index[0] in effect.summary().as_html()


@pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")
@pytest.mark.parametrize(
    ("formula", "by", "cause"),
    [
        ("site ~ x", None, "'site' has 3 unordered labels"),
        ("y + v ~ x", None, "has 2 columns"),
        ("y ~ I(2 * z) | z", None, "is a copy of"),
        ("y ~ x | z + u", None, "Z determines 'x'"),
        ("x ~ y | z + u", None, "Z determines 'x', which leaves"),
        ("y ~ x + u | z", None, "other terms of X determine 'u'"),
        ("y ~ x | z", "sex", "Add 'sex' to Z"),
        ("y ~ x | z", "z", "Cut it into a few classes"),
        ("y ~ x | z", [0, 1], "by has 2 rows"),
        ("y ~ x | z", DATA.sex.where(DATA.z < 2), "by is missing"),
        ("y ~ arm | z", DATA.v > 0, "subgroup v = False: 'arm = high' does not vary"),
    ],
)
def test_what_has_no_meaning_is_refused(formula, by, cause):
    with pytest.raises(ValueError, match=cause):
        effect_of(formula, by=by)


def test_several_columns_have_no_curve():
    with pytest.raises(ValueError, match="along one column"):
        effect_of("y ~ x + v | z").curve()
