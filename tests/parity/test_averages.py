"""With adjust="linear", an average effect is augmented inverse probability weighting."""

import numpy as np
import pytest
from statsmodels.formula.api import logit, ols
from statsmodels.treatment.treatment_effects import TreatmentEffect

from benchmarks.textbook import NHEFS, Model

pytestmark = pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")

MODELS = [
    Model("causaldata/nhefs_complete", f"wt82_71 ~ qsmk | {NHEFS}"),
    Model("MASS/birthwt", "bwt ~ smoke | age + lwt + C(race)"),
    Model("causaldata/nsw_mixtape", "re78 ~ treat | age + educ + black + marr + re75"),
]


def ours(model, average):
    return model.fit(adjust="linear", n_resamples=1, rng=0).partial_effect(average=average)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_effect_on_all_as_statsmodels(model):
    data, effect = model.data(), ours(model, "all")
    selection = logit(f"{model.x} ~ {model.z}", data).fit(disp=False)
    outcomes = ols(f"{model.y} ~ {model.z}", data)
    peer = TreatmentEffect(outcomes, data[model.x].to_numpy(), results_select=selection)
    found = [effect.params.iloc[0], *effect.curve().estimate]
    np.testing.assert_allclose(found, peer.aipw(return_results=False), rtol=1e-6)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_effect_on_the_treated_as_its_efficient_score(model):
    """The score is Hahn's (1998). Its plain error ignores leverage, and so is a little smaller."""
    data, effect = model.data(), ours(model, "treated")
    x, chance = data[model.x], logit(f"{model.x} ~ {model.z}", data).fit(disp=False).predict(data)
    residual = data[model.y] - ols(f"{model.y} ~ {model.z}", data[x == 0]).fit().predict(data)
    scores = (x - chance) / (1 - chance) * residual / x.sum()
    assert effect.params.iloc[0] == pytest.approx(scores.sum(), rel=1e-6)
    error = np.linalg.norm(scores - x * scores.sum() / x.sum())
    assert effect.bse.iloc[0] == pytest.approx(error, rel=0.1)
