"""ci_test_many and screen_features."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal
from statsmodels.stats.multitest import multipletests

import nnscit
from nnscit import NNSCITWarning, ci_test_many, screen_features
from nnscit.engine import analysis
from nnscit.engine.cache import FitCache
from nnscit.engine.families import normal
from nnscit.many import tester
from tests.validity import assert_level

N = 200
RESULTS = ["nobs", "statistic", "pvalue", "n_resamples"]
FAMILY = [
    ("x", "y", ["a", "b"]),
    "y ~ w | a + b",
    ("x", "y"),
    (["x", "w"], "y", "g"),
    "y ~ np.abs(x) | a + C(g)",
]


@pytest.fixture
def data():
    """X and Y share the causes a and b, and w acts on Y."""
    rng = np.random.default_rng(0)
    a, b, w, u, v = rng.normal(size=(5, N))
    columns = {"a": a, "b": b, "w": w, "x": a + b + u, "y": a + b + w + v}
    return pd.DataFrame(columns | {"g": rng.choice(["p", "q", "r"], N)})


def run(data, hypotheses, **options):
    return ci_test_many(data, hypotheses, **{"n_resamples": 499, "rng": 0} | options)


def assert_same(first, second):
    first, second = (table[RESULTS].reset_index(drop=True) for table in (first, second))
    assert_frame_equal(first, second, check_exact=True)


@pytest.fixture
def fits(monkeypatch):
    """The names of the variables that get fitted."""
    names, adjust = [], normal.adjust
    for module in (analysis, normal):
        monkeypatch.setattr(
            module, "adjust", lambda v, *rest: names.extend(v.names) or adjust(v, *rest)
        )
    return names


def test_the_table_has_a_row_for_each_hypothesis(data):
    table = run(data, iter(FAMILY), alpha=0.02)
    assert list(table) == [
        *("x", "y", "z", "nobs", "statistic", "pvalue"),
        *("pvalue_adjusted", "reject", "n_resamples", "note", "pvalue_approx", "correlation"),
    ]
    assert table["x"].tolist() == ["x", "w", "x", "x, w", "np.abs(x)"]
    assert table["z"].tolist() == ["a, b", "a, b", "", "g", "a, C(g)"]
    assert table["reject"][:4].tolist() == [False, True, True, True]
    assert set(table["nobs"]) == {N}
    assert table["note"][0] == ""
    empty = run(data, [])
    assert empty.empty
    assert empty.dtypes.equals(table.dtypes)


@pytest.mark.parametrize("correction", ["holm", "fdr_bh", None])
def test_corrections_are_those_of_statsmodels(data, correction):
    table = run(data, FAMILY, correction=correction, alpha=0.1)
    p = table["pvalue"].to_numpy()
    reject, adjusted = multipletests(p, 0.1, correction)[:2] if correction else (p <= 0.1, p)
    assert table["pvalue_adjusted"].tolist() == adjusted.tolist()
    assert table["reject"].tolist() == reject.tolist()


def test_one_signal_among_500_is_found_under_holm_and_the_nulls_keep_their_level():
    rng = np.random.default_rng(1)
    z = rng.normal(size=N)
    data = pd.DataFrame(z[:, None] + rng.normal(size=(N, 501))).assign(z=z)
    data["y"] = data[7] + z + rng.normal(size=N)
    table = ci_test_many(data, [(j, "y", "z") for j in range(501)], progress=False, rng=0)
    assert table["reject"][7]
    assert table["pvalue"][7] == 1 / 20_001
    nulls = table.drop(7)
    assert nulls["reject"].sum() <= 2
    assert_level(nulls["pvalue"].to_numpy())
    assert nulls["n_resamples"].median() < 60


def test_a_result_depends_on_the_seed_and_its_hypothesis_alone(data):
    table = run(data, FAMILY)
    assert_same(run(data, FAMILY[::-1])[::-1], table)
    assert_same(pd.concat([run(data, [hypothesis]) for hypothesis in FAMILY]), table)
    assert_same(run(data.iloc[:, ::-1].assign(w=np.nan), FAMILY[:1]), table[:1])
    assert_same(run(data, FAMILY + FAMILY)[len(FAMILY) :], table)
    reseeded = run(data, FAMILY, rng=1)
    assert reseeded["statistic"].equals(table["statistic"])
    assert not reseeded["pvalue"].equals(table["pvalue"])


def test_the_way_a_hypothesis_is_written_does_not_matter(data):
    forms = [
        "y ~ x | a + b",
        "x ~ y | b + a",
        ("y", "x", {"b", "a"}),
        ["x", ["y"], ("b", "a", "b")],
    ]
    assert len(run(data, forms)[RESULTS].drop_duplicates()) == 1


def test_the_cache_changes_no_result(data, monkeypatch, fits):
    table, count = run(data, FAMILY), len(fits)
    monkeypatch.setattr(FitCache, "get", lambda self, key, make: make())
    assert_same(run(data, FAMILY), table)
    assert len(fits) > 2 * count


def test_each_variable_is_fitted_once_for_each_z(data, fits):
    run(data, [("x", "y", "a"), ("x", "y", "b"), ("y", "w", "a"), "w ~ x | a", ("w", "y", "b")])
    assert sorted(fits) == ["w", "w", "x", "x", "y", "y"]


def test_a_drawn_seed_replays_the_batch_and_global_state_is_left_alone(data):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    table = run(data, FAMILY, rng=None)
    assert_same(run(data, FAMILY, rng=table.attrs["seed"]), table)
    assert np.array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_a_batch_agrees_with_a_single_test_where_z_is_discrete(data):
    single = nnscit.ci_test(data["a"], data["w"], data["g"], n_resamples=4999, rng=0)
    row = run(data, [("a", "w", "g")]).iloc[0]
    assert row["statistic"] == pytest.approx(single.statistic, abs=1e-6)
    assert row["pvalue"] == pytest.approx(single.pvalue, rel=0.7)


def test_other_containers_give_the_same_results(data):
    numbers, family = data.drop(columns="g"), [("x", "y", ["a", "b"])]
    columns = {name: numbers[name].to_numpy() for name in numbers}
    for table in (columns, pl.DataFrame(columns)):
        assert_same(run(table, family), run(numbers, family))
    assert_same(
        run(numbers.to_numpy(), [(3, 4, [0, 1])]), run(numbers.to_numpy(), [("3", 4, [1, 0])])
    )


def test_formulas_see_the_callers_functions(data):
    def twice(values):
        return 2 * values

    assert ci_test_many(data, ["y ~ twice(w) | a"], n_resamples=99, rng=0)["reject"][0]


@pytest.mark.parametrize(
    ("hypothesis", "error", "message"),
    [
        (("x", "y", ["a", "bb"]), ValueError, "no column 'bb'. Did you mean 'b'"),
        ("y ~ xx | a", ValueError, "no column 'xx'"),
        ("y ~ np.exp(xx)", ValueError, "xx"),
        ("y | x", ValueError, "Cannot read the formula"),
        (("x",), TypeError, "A hypothesis must be"),
        (("x", "y", "a", "b"), TypeError, "A hypothesis must be"),
        (([], "y"), ValueError, "needs a column"),
        (("x", "y", [["a"]]), TypeError, "name of a column"),
    ],
)
def test_a_bad_hypothesis_is_refused_before_any_work(data, fits, hypothesis, error, message):
    with pytest.raises(error, match=message):
        run(data, [*FAMILY, hypothesis])
    assert not fits


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "best"}, ValueError, "'adaptive', 'original', 'crt'"),
        ({"k": 3}, TypeError, "no option 'k'"),
        ({"method": "crt", "statistic": "knn"}, ValueError, "statistic must be"),
        ({"correction": "bh"}, ValueError, "'fdr_bh'"),
        ({"alpha": 5}, ValueError, "alpha must be"),
        ({"alpha": "0.05"}, ValueError, "alpha must be"),
        ({"n_resamples": 0}, ValueError, "positive integer"),
        ({"missing": "omit"}, ValueError, "'raise', 'drop'"),
        ({"n_jobs": 0}, ValueError, "n_jobs must be"),
        ({"n_jobs": 1.5}, TypeError, "n_jobs must be"),
        ({"progress": "yes"}, TypeError, "progress must be"),
        ({"rng": -1}, ValueError, "rng must be"),
    ],
)
def test_a_bad_option_is_refused_before_any_work(data, fits, options, error, message):
    with pytest.raises(error, match=message):
        run(data, FAMILY, **options)
    assert not fits


def test_a_lone_formula_is_not_read_letter_by_letter(data):
    with pytest.raises(TypeError, match="hypotheses must be a list"):
        run(data, "y ~ x")


def test_what_cannot_be_tested_gets_a_note_and_spares_the_rest(data):
    data = data.assign(
        far=np.inf, name=[f"row{i}" for i in range(N)], rare=data["x"].where(data.index < 3)
    )
    bad = [("far", "y"), ("x", "y", "name"), ("rare", "y")]
    with pytest.warns(NNSCITWarning, match="3 of 8 hypotheses could not be tested"):
        table = run(data, bad + FAMILY, missing="drop")
    for note, reason in zip(table["note"], ["Infinite", "'name'", "Too few rows"], strict=False):
        assert reason in note
    assert table[:3][["pvalue", "pvalue_adjusted"]].isna().all(axis=None)
    assert table["nobs"][2] == 3
    assert not table["reject"][:3].any()
    assert_frame_equal(table[3:].reset_index(drop=True), run(data, FAMILY))


def test_a_trivial_null_has_p_of_one_and_says_why(data):
    data = data.assign(one=1.0, total=data["a"] + data["b"])
    with pytest.warns(nnscit.NNSCITWarning, match="3 of the tests could not have found an effect"):
        table = run(data, [("one", "y"), ("a", "y", "a"), ("total", "y", ["a", "b"])])
    assert table["pvalue"].tolist() == [1, 1, 1]
    for note, reason in zip(table["note"], ["constant", "copy", "99.99% or more"], strict=True):
        assert reason in note


@pytest.mark.filterwarnings("ignore:1 of the results may be false")
@pytest.mark.parametrize("method", ["adaptive", "crt"])
def test_notes_carry_the_cheap_diagnostics(data, method):
    data = data.assign(s=data["a"].cumsum(), t=data["b"].cumsum(), near=data["a"] + data["w"] / 50)
    options = {"method": method, "n_resamples": 99}
    notes = run(data, [("s", "t"), ("near", "x", "a"), ("x", "near", "a")], **options)["note"]
    assert "Neighbouring rows are alike" in notes[0]
    assert "variance of X" in notes[1]
    assert "variance of Y" in notes[2]
    assert "distinct" in run(pd.concat([data] * 2), [("a", "b")], **options)["note"][0]


def test_missing_values_are_dropped_test_by_test(data, fits):
    data.loc[:9, "x"] = np.nan
    data.loc[10:19, "w"] = np.nan
    family = [("x", "y", "a"), ("w", "y", "a"), ("b", "y", "a"), ("x", "w", "g")]
    with pytest.raises(ValueError, match=r"'x' \(10\), column 'w' \(10\).*missing=\"drop\""):
        run(data, family)
    assert not fits
    table = run(data, family, missing="drop")
    assert table["nobs"].tolist() == [N - 10, N - 10, N, N - 20]
    assert_same(pd.concat([run(data[list(h)].dropna(), [h]) for h in family]), table)


@pytest.mark.parametrize("method", ["original", "crt"])
def test_other_methods_run_in_batches(data, method):
    data["near"] = data["y"] + 0.1 * data["w"]
    family = [("near", "y", ["b", "a"]), ("a", "w", "b")]
    table = run(data, family, method=method, n_resamples=599, alpha=0.01)
    assert table["reject"].tolist() == [True, False]
    assert table["n_resamples"].tolist() == [599, 500]
    alone = run(data, [("near", "y", ["a", "b"])], method=method, n_resamples=599)
    assert_same(alone, table[:1])


def test_callables_see_z_in_the_users_order_and_their_failures_become_notes(data):
    def statistic(x, y, z):
        if z.shape[1] != 2:
            raise KeyError("age")
        return z[0, 0]

    with pytest.warns(NNSCITWarning, match="KeyError"):
        table = run(
            data,
            [("x", "y", ["b", "a"]), ("x", "y", ["a", "b"]), ("x", "y", "a")],
            method="crt",
            sampler=lambda z, rng: rng.normal(size=len(z)),
            statistic=statistic,
        )
    assert table["statistic"][:2].tolist() == [data["b"][0], data["a"][0]]


def test_an_interruption_is_not_swallowed(data, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(tester.Tester, "test", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run(data, FAMILY)


def test_long_runs_show_progress(data, capsys, monkeypatch):
    def shown(delay, progress):
        monkeypatch.setattr("nnscit._support.progress.DELAY", delay)
        run(data, FAMILY[:2], progress=progress)
        return "/2" in capsys.readouterr().err

    assert shown(0, None)
    assert shown(600, True)
    assert not shown(600, None)
    assert not shown(0, False)


def test_screening_tests_each_column_given_all_the_others(data):
    table = screen_features(data, "y", n_resamples=999, alpha=0.01, rng=0)
    assert table["x"].tolist() == ["a", "b", "w", "x", "g"]
    assert table["z"][0] == "b, w, x, g"
    assert table["reject"].tolist() == [True, True, True, False, False]
    assert table.attrs["correction"] == "fdr_bh"
    assert_same(table[3:4], run(data, ["y ~ x | ."], n_resamples=999))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"features": ["x", "w"]}, [("x", "w"), ("w", "x")]),
        ({"features": ["x", "w"], "given": []}, [("x", ""), ("w", "")]),
        ({"features": ["x", "a"], "given": ["a", "b"]}, [("x", "a, b"), ("a", "b")]),
        ({"given": ["a", "b", "g"]}, [("w", "a, b, g"), ("x", "a, b, g")]),
    ],
)
def test_screening_chosen_features_given_chosen_columns(data, options, expected):
    table = screen_features(data, "y", n_resamples=99, rng=0, **options)
    assert list(zip(table["x"], table["z"], strict=True)) == expected


def test_screening_refuses_a_bad_target(data):
    with pytest.raises(ValueError, match="no column 'yy'"):
        screen_features(data, "yy")
    with pytest.raises(ValueError, match="'y' cannot also be"):
        screen_features(data, "y", features=["x", "y"])
    with pytest.raises(ValueError, match="2 columns named 'a'"):
        screen_features(data.rename(columns={"b": "a"}), "y")


@pytest.mark.parametrize(("width", "noted"), [(24, False), (25, True)])
def test_a_z_that_is_too_wide_is_noted_as_in_a_single_test(width, noted):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2 + width)))
    note = run(table, [(0, 1, list(table.columns[2:]))])["note"][0]
    single = nnscit.ci_test(table[0], table[1], table.iloc[:, 2:], rng=0).summary().notes
    assert ("too many to allow for" in note) == noted
    assert ("too many to allow for" in " ".join(single)) == noted


@pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")
@pytest.mark.parametrize("method", ["adaptive", "crt"])
@pytest.mark.parametrize(
    "formula", ["y ~ w", "s ~ t | flat + a", "y ~ a | a + b", "y ~ total | a + b", "y ~ w + flat"]
)
def test_a_batch_gives_the_notes_of_a_single_test(data, formula, method):
    data = data.assign(s=data.a.cumsum(), t=data.a.cumsum() + data.b, total=data.a + data.b, flat=1)
    data["y"] += 3 * data["w"]
    options = {"method": method, "n_resamples": 199}
    notes = nnscit.CITest.from_formula(formula, data).fit(rng=0, **options).summary().notes
    assert notes
    notes = [note for note in notes if "plot this result" not in note]  # A batch has no plots.
    assert run(data, [formula], **options)["note"][0] == " ".join(notes)
