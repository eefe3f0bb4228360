"""Effects beside absorbed factors: least squares' estimate, with an interval that covers."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols

import nnscit
from benchmarks import panels
from tests.validity import most_rejections


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    unit, year = np.indices((60, 8)).reshape(2, -1)
    law = panels.placebo_law(rng, unit, year, True)
    y = 30 * rng.normal(size=60)[unit] + year + (1 + unit % 2) * law + rng.normal(size=480) / 2
    return pd.DataFrame({"y": y, "law": law, "unit": unit, "year": year, "odd": unit % 2})


def effect_of(data, formula="y ~ law", by=None):
    model = nnscit.CITest.from_formula(formula, data, groups="unit", absorb=["unit", "year"])
    return model.fit(rng=0).partial_effect(by)


def test_without_z_it_is_two_way_fixed_effects(data):
    peer = ols("y ~ law + C(unit) + C(year)", data).fit("pinv", "cluster", {"groups": data.unit})
    effect = effect_of(data)
    assert effect.params["law"] == pytest.approx(peer.params["law"], rel=1e-6)
    # statsmodels also charges a degree of freedom for each unit.
    assert effect.bse["law"] == pytest.approx(peer.bse["law"], rel=0.1)
    assert dict(effect.summary().rows)["Absorbed"] == "unit, year"
    assert "assumed to add up" in " ".join(effect.summary().notes)
    assert "99%" not in " ".join(effect.summary().notes)


def test_each_subgroup_has_its_own_fixed_effects(data):
    effect = effect_of(data, "y ~ law | odd", by="odd")
    parts = (ols("y ~ law + C(unit) + C(year)", part).fit() for _, part in data.groupby("odd"))
    assert effect.params.tolist() == pytest.approx([fit.params["law"] for fit in parts], rel=1e-6)


def test_effects_of_any_size_leave_the_estimate_alone(data):
    moved = data.assign(y=data.y + 1e5 * np.sin(data.unit), law=data.law + 1e4 * data.year)
    pd.testing.assert_series_equal(effect_of(moved).params, effect_of(data).params, rtol=1e-5)


@pytest.mark.filterwarnings("ignore:Absorbing removes X")
def test_a_trait_of_the_units_has_no_effect_to_estimate(data):
    with pytest.raises(ValueError, match="absorbed factors determine 'odd'"):
        effect_of(data, "y ~ odd")


@pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")
@pytest.mark.parametrize("model", ["eight_people", "selected", "two_periods", "postcodes"])
def test_intervals_cover_and_are_about_as_wide_as_they_need_be(model):
    draw, effect, in_z = panels.MODELS[model]
    frames = []
    for seed in range(25):
        test = panels.as_test(*draw(np.random.default_rng(seed), effect), in_z)
        frames.append(test.fit(n_resamples=19, rng=0).partial_effect().summary_frame())
    found = pd.concat(frames)
    assert ((found.low > effect) | (found.high < effect)).sum() <= most_rejections(25)
    assert 0.7 < found.std_error.mean() / ((found.estimate - effect) ** 2).mean() ** 0.5 < 1.6
