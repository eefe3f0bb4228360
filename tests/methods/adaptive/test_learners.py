"""The user's own learner."""

import pickle
import random

import numpy as np
import pandas as pd
import pytest
import sklearn
from joblib import parallel_config
from lightgbm import LGBMRegressor
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingRegressor
from sklearn.linear_model import LassoCV, LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler, TargetEncoder

import nnscit
from benchmarks import hard
from nnscit.many.pairs import PairTester
from tests.validity import assert_unbroken, rejections


def colour(z):
    return np.floor(8 * np.asarray(z)[:, :2]).sum(axis=1, keepdims=True) % 2


KNOWS_THE_BOARD = make_pipeline(FunctionTransformer(colour), LinearRegression())


def board(seed, b=0.0, n=400):
    rng = np.random.default_rng(seed)
    z, (e, f) = rng.random((n, 3)), rng.normal(0, 0.5, (2, n))
    return colour(z)[:, 0] + e, colour(z)[:, 0] + b * e + f, z


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"age": rng.uniform(20, 80, 200), "site": rng.choice(list("abc"), 200)})
    frame["x"], frame["y"] = frame.age.to_numpy() / 10 + rng.normal(size=(2, 200))
    return frame.assign(arm=rng.choice(list("pqr"), 200), ward=np.arange(200) // 10)


def fit(data, learner, formula="y ~ x | age + site", rng=0, **design):
    return nnscit.CITest.from_formula(formula, data, **design).fit(learner=learner, rng=rng)


def test_one_that_knows_a_fine_checkerboard_restores_the_level_and_keeps_power():
    def runs(count, b=0.0, **options):
        return np.transpose([hard.watched(*board(s, b), s, **options) for s in range(count)])

    assert rejections(runs(5)[0]) == 5
    p, warned = runs(40, learner=KNOWS_THE_BOARD)
    assert_unbroken(p)
    assert warned.sum() <= 3
    assert rejections(runs(20, 0.2, learner=KNOWS_THE_BOARD)[0]) >= 16


def test_the_effect_follows_the_learner():
    effect = nnscit.ci_test(*board(0, 0.2), learner=KNOWS_THE_BOARD, rng=0).partial_effect()
    assert effect.params.iloc[0] == pytest.approx(0.2, abs=0.15)


@pytest.mark.parametrize("poor", [DummyRegressor(), LinearRegression(), KNeighborsRegressor(1)])
@pytest.mark.filterwarnings("ignore:X and Y share a pattern")
def test_a_poor_one_changes_next_to_nothing(poor):
    for seed in range(6):
        data = nnscit.simulate.draw("sparse", 200, 5, dependent=seed > 2, rng=seed)
        plain, helped = (nnscit.ci_test(*data, rng=0, learner=each) for each in (None, poor))
        assert helped.correlation == pytest.approx(plain.correlation, abs=0.03)


def test_it_is_named_left_unfitted_and_repeatable(data):
    learner = make_pipeline(
        make_column_transformer((OneHotEncoder(), ["site"]), remainder="passthrough"),
        ExtraTreesRegressor(5),
    )
    before, (first, second) = pickle.dumps(learner), (fit(data, learner) for _ in range(2))
    assert pickle.dumps(learner) == before
    assert np.array_equal(first._run.sample.learned, second._run.sample.learned)
    stored = pickle.loads(pickle.dumps(first))
    assert dict(stored.summary().rows)["Learner"] == "ColumnTransformer > ExtraTreesRegressor"


def learned(*args, **options):
    return fit(*args, **options)._run.sample.learned


def test_it_sees_the_users_own_names_and_types(data):
    seen, kinds = [], {"site": object, "arm": "string", "age": "float32", "ward": "Int16"}
    data = data.astype(kinds).assign(**{"dose [mg]": data.age**2, "code": data.ward % 3})

    def spy(z, y):
        seen.append(z.dtypes)
        return lambda new: np.zeros(len(new))

    fit(data, spy, "y ~ x | site + arm + age + ward + `dose [mg]` + C(code) + age:ward")
    own = data.dtypes[[*kinds, "dose [mg]"]].to_dict()
    assert seen[0].to_dict() == own | {"code": "category", "age_ward": float}


@pytest.mark.parametrize(
    ("term", "picked"),
    [
        ("site", make_column_selector(dtype_include=object)),
        ("site", make_column_selector(dtype_include="category")),
        ("C(site)", ["site"]),
        ("C(site)", ["C(site)"]),
    ],
)
def test_a_pipeline_finds_its_columns(data, term, picked):
    def encoding(columns):
        steps = make_column_transformer((OneHotEncoder(), columns), ("passthrough", ["age"]))
        return make_pipeline(steps, Ridge())

    data = data.astype({"site": object})
    found = learned(data, encoding(picked), f"y ~ x | age + {term}")
    assert found == pytest.approx(learned(data, encoding(["site"])))


@pytest.mark.parametrize("z", ["age + site", "age * ward + site", "bs(age, df=4) + age:site"])
@pytest.mark.parametrize(
    "learner",
    [
        HistGradientBoostingRegressor(max_iter=5),
        LGBMRegressor(n_estimators=5, verbose=-1, n_jobs=1),
    ],
)
def test_boosting_takes_text_and_the_names_that_we_make(data, learner, z):
    assert np.corrcoef(learned(data, learner, f"y ~ x | {z}")[:, 0], data.age)[0, 1] > 0.8


def test_cross_validation_gets_the_groups_that_it_asks_for(data):
    data, pairs = data.assign(age=data.ward), []

    def by_function(z, y, groups):
        pairs.append(set(zip(z.age, groups, strict=True)))
        return lambda new: np.zeros(len(new))

    class Watched(GroupKFold):
        def split(self, X, y=None, groups=None):
            by_function(pd.DataFrame(X, columns=["age"]), y, groups)
            return super().split(X, y, groups)

    search = GridSearchCV(Ridge(), {"alpha": [1, 10]}, cv=Watched(2))
    piped = make_pipeline(FunctionTransformer(), search)
    for learner in (by_function, search, piped, LassoCV(cv=Watched(2))):
        pairs.clear()
        fit(data, (learner, None), "y ~ x | age", groups="ward")
        assert [len(each) for each in pairs] == [16] * 5
        assert all(len({group for _, group in each}) == 16 for each in pairs)
    with pytest.raises(ValueError, match=r"Watched needs groups\. Pass them as groups="):
        fit(data, search, "y ~ arm | x")


def noisy(z, y):
    return lambda new: np.random.normal(size=len(new)) + random.random()  # noqa: NPY002


ENCODED = make_pipeline(TargetEncoder(target_type="continuous"), Ridge())
GRID = {"ridge__alpha": np.geomspace(1, 1000, 4)}


@pytest.mark.parametrize(
    "learner",
    [
        noisy,
        ENCODED,
        GridSearchCV(ENCODED, GRID, cv=KFold(2, shuffle=True)),
        GridSearchCV(ENCODED, GRID, cv=2, n_jobs=2),
    ],
)
def test_all_its_randomness_is_replayed_and_global_state_is_left_alone(data, learner):
    def draws():
        return np.random.random(), random.random()  # noqa: NPY002

    first, states = learned(data, (learner, None), "y ~ x | ward + age"), []
    for run in (True, False):
        np.random.seed(5)  # noqa: NPY002
        random.seed(5)
        if run:
            assert np.array_equal(learned(data, (learner, None), "y ~ x | ward + age"), first)
        states.append(draws())
    assert states[0] == states[1]


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_have_the_callers_settings_of_scikit_learn(data, backend):
    by_name = make_column_transformer(("passthrough", ["age"]))
    learner = make_pipeline(StandardScaler(), by_name, Ridge())
    asked = ["y ~ x | age + ward", "y ~ arm | age + ward"]
    with sklearn.config_context(transform_output="pandas"), parallel_config(backend):
        one, two = (
            nnscit.ci_test_many(data, asked, learner=learner, n_jobs=k, rng=0) for k in (1, 2)
        )
    assert one.pvalue.notna().all()
    pd.testing.assert_frame_equal(one, two)


@pytest.mark.parametrize("design", [{"groups": "ward"}, {"time": "day"}])
def test_it_sees_z_in_its_units_and_folds_keep_units_whole(data, design):
    held_out, data = [], data.assign(day=np.arange(200))

    def spy(z, y):
        assert list(z.columns) == ["age", "site"]
        assert set(y) <= set(data.x)
        return lambda new: held_out.append(data.age.isin(new.age)) or np.zeros(len(new))

    fit(data, (spy, None), **design)
    assert (np.sum(held_out, axis=0) == 1).all()
    for rows in held_out:
        whole = rows.groupby(data.ward).nunique().eq(1).all()
        assert whole if "groups" in design else (rows != rows.shift()).sum() < rows.sum() / 2


def test_a_classifier_serves_for_categories(data):
    res = fit(data, (LogisticRegression(), LinearRegression()), "y ~ arm | age")
    chances = res._run.outcome.details.x.learned
    assert chances.shape == (200, 3)
    assert chances.sum(axis=1) == pytest.approx(1)
    assert "LogisticRegression for X and LinearRegression for Y" in str(res.summary())


def test_an_exact_test_says_that_it_needed_none(data):
    res = fit(data, DummyRegressor(), "y ~ x | site")
    assert res.pvalue == fit(data, None, "y ~ x | site").pvalue
    assert "not needed" in dict(res.summary().rows)["Learner"]


def returning(make):
    def faulty(z, y):
        return lambda new: make(len(new))

    return faulty


@pytest.mark.parametrize(
    ("learner", "error", "message"),
    [
        (returning(lambda n: np.full(n, np.nan)), ValueError, "faulty failed .*'x'.*40 NaN"),
        (returning(lambda n: np.zeros((n, 2))), ValueError, r"faulty .*shape \(40, 2\)"),
        (returning(lambda n: ["high"] * n), ValueError, "faulty .*not numbers"),
        (lambda z, y: 1, ValueError, "must return a function"),
        (LinearRegression(), ValueError, "LinearRegression failed .*could not convert"),
        (LogisticRegression(), ValueError, "LogisticRegression .*a pair of learners"),
        (LinearRegression, TypeError, r"not its class: LinearRegression\(\)"),
        ("forest", TypeError, "learner must be a model"),
        ([LinearRegression()] * 3, TypeError, "a pair"),
    ],
)
def test_a_faulty_learner_is_named(data, learner, error, message):
    with pytest.raises(error, match=message):
        fit(data, learner)


def test_batches_and_searches_use_it():
    x, y, z = board(1)
    table = pd.DataFrame(z, columns=list("uvw")).assign(x=x, y=y)
    asked = [("x", "y", list("uvw")), ("y", "x", list("uvw"))]
    for learner in (KNOWS_THE_BOARD, (KNOWS_THE_BOARD, None)):
        assert (nnscit.ci_test_many(table, asked, learner=learner, rng=0).pvalue > 0.01).all()
    assert PairTester(table, learner=KNOWS_THE_BOARD)("x", "y", "uvw").pvalue > 0.01
    with pytest.raises(ValueError, match="one learner and not a pair"):
        PairTester(table, learner=(KNOWS_THE_BOARD, None))


def test_tigramite_uses_it():
    x, y, z = board(1)
    test = nnscit.interop.tigramite.NNSCIT(learner=KNOWS_THE_BOARD)
    assert test.run_test_raw(x[:, None], y[:, None], z)[1] > 0.01
