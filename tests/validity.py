"""Pieces for testing that a p-value is valid, shared by the tests of every method."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.stats import binom

# A correct test trips one bound about this often.
FALSE_ALARM = 1e-3
# With so many runs, a true level of 0.10 trips the bound at 0.05 nine times in ten.
ENOUGH = 500

LINKS = {"linear": lambda v: v, "tanh": np.tanh, "square": lambda v: v**2 / 2, "sine": np.sin}
NOISES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "uniform": lambda rng, n: rng.uniform(-1.7, 1.7, n),
    "skewed": lambda rng, n: rng.exponential(size=n) - 1,
    "heavy": lambda rng, n: rng.standard_t(3, n) / 1.7,
}
KINDS = {
    "continuous": lambda v: v,
    "rounded": np.round,
    "censored": lambda v: np.maximum(v, 0),
    "binary": lambda v: v > 0.3,
    "labels": lambda v: np.array(["low", "middle", "high"])[np.digitize(v, [-0.4, 0.6])],
}
LABEL_EFFECTS = {"low": -1.0, "middle": 1.0, "high": 0.0}


def most_rejections(trials, alpha=0.05, false_alarm=FALSE_ALARM):
    """Return the count that a test of level alpha exceeds with that small probability."""
    return int(binom.isf(false_alarm, trials, alpha))


def rejections(pvalues, alpha=0.05):
    return int(np.sum(np.asarray(pvalues) <= alpha))


def assert_level(pvalues, alphas=(0.05, 0.2, 0.5)):
    """Fail if independent null p-values are small too often, at any of the levels."""
    assert len(pvalues) >= ENOUGH, "too few to tell a level of 0.10 from 0.05"
    assert all(0 < p <= 1 for p in pvalues)
    for alpha in alphas:
        count, most = rejections(pvalues, alpha), most_rejections(len(pvalues), alpha)
        assert count <= most, f"{count} of {len(pvalues)} rejected at {alpha}; the bound is {most}"


def assert_unbroken(pvalues, name=""):
    """Fail if a few null p-values show a gross fault. This is no test of the level."""
    count, most = rejections(pvalues), most_rejections(len(pvalues), false_alarm=FALSE_ALARM / 100)
    assert count <= most < len(pvalues), f"{name}: {count} of {len(pvalues)} rejected"


def assert_exact(pvalues):
    """Fail unless, of p-values over equally likely outcomes, at most a share alpha are <= alpha."""
    ordered = np.sort(pvalues)
    share = ordered.searchsorted(ordered, side="right") / len(ordered)
    assert np.all(share <= ordered + 1e-12), "too many small p-values"


@dataclass(frozen=True)
class Side:
    """How one of X and Y is made from a signal in Z and noise."""

    link: str
    noise: str
    kind: str

    def make(self, signal, noise):
        return KINDS[self.kind](LINKS[self.link](signal) + noise)


@dataclass(frozen=True)
class NullModel:
    """X and Y that both follow the first two columns of Z, and are independent given Z."""

    x: Side
    y: Side
    z_kinds: tuple[str, ...]
    strength: float

    def draw(self, n, rng, *, dependent=False):
        """Return x, y and the frame z. With `dependent`, Y reuses the noise of X."""
        columns = {f"z{j}": KINDS[kind](rng.normal(size=n)) for j, kind in enumerate(self.z_kinds)}
        z = pd.DataFrame(columns, index=range(n))
        e, f = NOISES[self.x.noise](rng, n), NOISES[self.y.noise](rng, n)
        signal = self._signal(z.to_numpy())
        return self.x.make(signal, e), self.y.make(signal, e + f / 4 if dependent else f), z

    def sample_x(self, z, rng):
        """Draw from the true distribution of X given Z."""
        return self.x.make(self._signal(z), NOISES[self.x.noise](rng, len(z)))

    def _signal(self, z):
        columns = [
            sum(effect * (column == label) for label, effect in LABEL_EFFECTS.items())
            if kind == "labels"
            else column.astype(float)
            for kind, column in zip(self.z_kinds[:2], np.asarray(z).T, strict=False)
        ]
        return self.strength * sum(columns, np.zeros(len(z))) / np.sqrt(2)


def null_models(*, min_d=0, max_d=6, kinds=tuple(KINDS), strengths=(0.0, 0.5, 1.0)):
    """A strategy for null models: links, noise, dimension, ties and column types."""
    kind = st.sampled_from(kinds)
    side = st.builds(Side, st.sampled_from(list(LINKS)), st.sampled_from(list(NOISES)), kind)
    z_kinds = st.lists(kind, min_size=min_d, max_size=max_d).map(tuple)
    return st.builds(NullModel, side, side, z_kinds, st.sampled_from(strengths))


def pooled_pvalues(test, models, trials):
    """Return ``test(model, rng)`` for that many drawn models, each with a generator of its own.

    They are judged together afterwards, since Hypothesis would shrink and replay a chance
    rejection inside ``@given``.
    """
    drawn = []

    @settings(max_examples=trials, phases=[Phase.generate])
    @given(models)
    def collect(model):
        drawn.append(model)

    collect()
    return [test(drawn[i % len(drawn)], np.random.default_rng(i)) for i in range(trials)]
