"""The result of a conditional independence test."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nnscit._storage import Stored
from nnscit._storage.version import VERSION
from nnscit._support.options import check_alpha
from nnscit.data import foreign, simplify
from nnscit.data.description import assumptions, hypothesis, layout_rows
from nnscit.diagnostics import ALPHA, CHECKS, diagnose
from nnscit.diagnostics.run import Run
from nnscit.mutual_info import MutualInfoResults, estimate_information
from nnscit.neighbor_sampler import SamplerResults
from nnscit.partial_effect import PartialEffectResults, estimate_effect
from nnscit.report.advice import suggest_absorbing, suggest_lags
from nnscit.report.charts import chart
from nnscit.report.findings import approximation, correlation, findings, how_found, pointers
from nnscit.report.plots import draw
from nnscit.report.verdict import Diagnostics
from nnscit.sample import Floats
from nnscit.summary import Summary, row_counts, setting_rows


@dataclass(frozen=True, eq=False, repr=False)
class CITestResults(Stored):
    """The immutable result of `CITest.fit` and `ci_test`.

    Attributes
    ----------
    method : str
        The method that was run.
    seed : int
        Pass it as `rng`, with the same data and options, to get this result again.
    x_names, y_names, z_names : tuple of str
        The columns in the hypothesis, as they were given.

    Notes
    -----
    A result can be pickled, provided that any function among its options can. Every later version
    of nnscit opens the file.

    Examples
    --------
    >>> import numpy as np, nnscit
    >>> x, z, noise = np.random.default_rng(0).normal(size=(3, 200))
    >>> res = nnscit.ci_test(x, x + z + noise, z, n_resamples=99, rng=0)
    >>> res.pvalue, res.nobs, res.null_distribution.shape
    (0.01, 200, (99,))
    """

    method: str
    seed: int
    x_names: tuple[str, ...]
    y_names: tuple[str, ...]
    z_names: tuple[str, ...]
    _run: Run
    _version: str = VERSION

    @property
    def statistic(self) -> float:
        """The statistic of the observed data. Larger is stronger evidence of dependence."""
        return float(self._run.outcome.statistic)

    @property
    def pvalue(self) -> float:
        """The p-value to report: the share of the resamples that reach the statistic.

        With `n_resamples` it is (1 + those that do) / (1 + all). Without, the default method draws
        until 100 do, and seeks no digits below 0.001.
        """
        return self._run.outcome.pvalue

    @property
    def pvalue_se(self) -> float:
        """The Monte Carlo standard error of the p-value, which more resamples reduce."""
        if self._run.outcome.enumerated:
            return 0.0
        # A p-value of 1 is no more certain than one at the floor.
        p = min(self.pvalue, self.n_resamples / (self.n_resamples + 1))
        return math.sqrt(p * (1 - p) / self.n_resamples)

    @property
    def pvalue_approx(self) -> float:
        """An approximation of the p-value that reaches far below 1 / (1 + `n_resamples`).

        Where 20 or more resamples reached the statistic, it is `pvalue`. Beyond, it does not depend
        on the seed, and serves to rank strong results: read only its order of magnitude. It is NaN
        unless the method is ``"adaptive"``.
        """
        return self._run.outcome.pvalue_approx

    @property
    def correlation(self) -> float:
        """The signed correlation of what Z leaves of X and of Y, as the default method tests them.

        That method compresses a skewed or heavy-tailed variable, weights rows by their spread and
        clips outliers, so this can be far from Pearson's. For their own units, see
        `partial_effect`.

        It is NaN where no sign exists: if either has several columns or is an unordered category of
        three or more, if Z determines either, or if another method ran. Of two categories, the
        higher is the later among the declared levels, or else in sorted order.
        """
        return correlation(self._run)

    @property
    def null_distribution(self) -> Floats:
        """The statistic of each resample, read-only. Empty if X or Y cannot vary given Z."""
        null = np.asarray(self._run.outcome.null_distribution, dtype=float)
        null.flags.writeable = False
        return null

    @property
    def n_resamples(self) -> int:
        """The number of resamples behind the p-value."""
        return len(self._run.outcome.null_distribution)

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._run.sample.nobs

    @property
    def n_dropped(self) -> int:
        """The number of rows left out for their missing values."""
        return self._run.sample.n_dropped

    @property
    def sampler(self) -> Any:
        """The fitted sampler behind the null distribution.

        This is a `SamplerResults`, or your own function, or None if no values of X were drawn,
        as with groups, time, absorbed factors, survey weights or a censored time.
        """
        sampler, sample = self._run.outcome.sampler, self._run.sample
        if sampler is None or callable(self._run.options.get("sampler")):
            return None if sampler is None else self._run.options["sampler"]
        return SamplerResults(
            sampler, self._run.given.x, sample.z_given or sample.z, self.n_dropped
        )

    def summary(self) -> Summary:
        """Return a table that prints as text, and has ``as_html()`` and ``as_latex()``."""
        run, layout = self._run, self._run.sample.layout
        answer = [("p-value", self.pvalue), *how_found(run)]
        # Results of earlier releases print as they did then.
        earlier = self._version in ("0.1.0", "0.2.0", "0.3.0")
        rows = [
            *([] if earlier else answer),
            ("Null hypothesis", hypothesis(run.given)),
            ("Method", self.method),
            row_counts(self.nobs, self.n_dropped, layout.n_lost),
            *layout_rows(layout),
            *setting_rows(run.outcome.settings.items()),
            ("Statistic", self.statistic),
            *(answer[:1] if earlier else []),
            *approximation(run),
            ("Monte Carlo error", f"{self.pvalue_se:.2g}"),
            ("Resamples", self.n_resamples),
            *findings(run, self._version),
            ("Seed", str(self.seed)),
        ]
        advice = (
            *pointers(run),
            *assumptions(run.sample),
            *suggest_absorbing(run),
            *suggest_lags(run),
        )
        return Summary("Conditional independence test", rows, (*self._run.notes, *advice))

    def partial_effect(
        self, by: Any = None, *, scale: str | None = None, average: str | None = None
    ) -> PartialEffectResults:
        """Estimate how much Y changes with X, in their own units, with Z adjusted for flexibly.

        A numeric X gets a slope, and a categorical one a contrast of each level with the first.
        For a censored time these are log hazard ratios. The errors follow the test's groups,
        time, counts and weights, and absorbed factors have fixed effects. The result is the same
        whichever method and seed made the test. After ``adjust="linear"`` it is regression's.

        Parameters
        ----------
        by : str or array_like of shape (nobs,), optional
            The name of a column of Z, or a label for each row. A Series is matched to pandas data
            by its index. Each subgroup is fitted by itself, and the summary tests whether they
            differ.
        scale : {"difference", "ratio", "odds"}, optional
            A difference in means or probabilities, which is the default unless there is an
            `exposure`; a ratio of means, risks or rates, for any Y that is not negative; or an odds
            ratio. A ratio is conditional on Z, and its `params` are logarithms. With `absorb`, odds
            are those of the conditional likelihood.
        average : {"treated", "all"}, optional
            For an X that is binary or has a few arms, the mean effect of each arm against the
            first: among the rows of that arm, or among all. It may vary with Z in any way. The
            estimator is doubly robust, and a ratio is then that of the adjusted means. It takes
            neither `absorb` nor `event`.

        Returns
        -------
        PartialEffectResults

        Raises
        ------
        ValueError
            If Y has several columns or over two unordered labels, or if Z determines X or Y. For a
            ratio, also if a level of X has no cases, or X separates Y.

        Warns
        -----
        NNSCITWarning
            If a few rows that lie far out in X decide a slope, or the test warned that its p-value
            may be wrong, as the interval then is too. For an `average`, if many rows have no
            counterpart in another arm. Without one, if a treatment's effect varies much with Z.

        Notes
        -----
        The model is Y = f(X) + g(Z) + noise, with g fitted as in the default test. If f is not a
        line, the slope is a weighted average of its slopes, and ``curve()`` shows f itself. The
        effect is causal only if Z holds all the confounders, and no collider or mediator.

        Examples
        --------
        A unit of x adds 2 to y, and z bends both:

        >>> import numpy as np, nnscit
        >>> z, u, noise = np.random.default_rng(0).normal(size=(3, 1000))
        >>> x = z**2 + u
        >>> y = 2 * x + 3 * z**2 + noise
        >>> effect = nnscit.ci_test(x, y, z, rng=0).partial_effect()
        >>> effect.params.round().to_dict()
        {'x': 2.0}
        >>> effect.curve().columns.tolist()
        ['x', 'estimate', 'low', 'high']
        """
        sample = simplify(self._run.given)
        return estimate_effect(sample, by, self.pvalue, self._cautions, scale, average)

    @property
    def _cautions(self) -> list[str]:
        """The doubts about the data that the test warned of, which hold for an effect too."""
        return [
            str(problem) for problem in self._run.problems if CHECKS[problem.code].kind == "wrong"
        ]

    def effect_size(self) -> MutualInfoResults:
        """Estimate how strong the dependence is, as I(X;Y|Z) in nats.

        This is ``MutualInfo(x, y, z).fit(rng=seed)``, whichever method made the test. It is
        computed when it is asked for, and takes several times as long as the default test. With
        groups or time, its interval allows for them.

        Raises
        ------
        ValueError
            With absorbed factors, survey weights or a censored time. Use `partial_effect` there.

        Examples
        --------
        The partial correlation here is 0.71, which is 0.35 nats:

        >>> import numpy as np, nnscit
        >>> x, z, noise = np.random.default_rng(0).normal(size=(3, 1000))
        >>> info = nnscit.ci_test(x, x + z + noise, z, rng=0).effect_size()
        >>> low, high = info.conf_int()
        >>> low < 0.35 < high, round(info.partial_correlation, 1)
        (True, 0.7)
        """
        names = self.x_names, self.y_names, self.z_names
        sample = replace(simplify(self._run.given), flexible=True)
        return estimate_information(sample, names, "adaptive", self.seed, {})

    def diagnose(self, alpha: float = ALPHA) -> Diagnostics:
        """Look for reasons not to trust the p-value. `Diagnostics` lists the checks.

        Parameters
        ----------
        alpha : float
            The level at which the p-value will be judged.

        Examples
        --------
        Two random walks that have nothing to do with each other:

        >>> import warnings, numpy as np, nnscit
        >>> x, y = np.random.default_rng(0).normal(size=(2, 300)).cumsum(axis=1)
        >>> with warnings.catch_warnings(action="ignore"):  # The test warns too.
        ...     res = nnscit.ci_test(x, y, rng=0)
        >>> res.diagnose().problems[0].code
        'serial_correlation'
        """
        return Diagnostics(*diagnose(self._run, check_alpha(alpha)), self._run)

    def plot(self, ax: Any = None, *, kind: str = "null") -> Any:
        """Draw on matplotlib axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        kind : {"null", "sampler", "conditional", "residuals", "curve"}
            ``"null"`` sets the statistic against those of the resamples. ``"sampler"`` overlays
            histograms of the real X and of one resample, as in Figure 1 of Li et al. (2023).
            ``"conditional"`` sets both against what Z predicts, which shows faults that histograms
            hide. ``"residuals"`` sets what Z leaves of Y against what it leaves of X.
            ``"curve"`` sets Y, adjusted for Z, against X itself, in their own units, with a fitted
            curve and a simultaneous band. If the test found a curve in Y, the two change places.
            For a censored time it shows adjusted survival curves.

        Notes
        -----
        Of several columns, ``"residuals"`` shows the most correlated pair, and ``"curve"`` the
        one in which the test found a curve. Otherwise the first is shown. A scatter shows at most
        2,000 random rows; its line is from all of them.
        With groups or time a resample flips the residuals of some groups or time blocks. That needs
        a continuous X, and ``"residuals"`` also shows the mean of each.

        Examples
        --------
        >>> import numpy as np, nnscit
        >>> from matplotlib.figure import Figure
        >>> x, z, noise = np.random.default_rng(0).normal(size=(3, 200))
        >>> res = nnscit.ci_test(x, x**2 + z + noise, z, rng=0)
        >>> res.plot(Figure().subplots(), kind="residuals").get_xlabel()
        'Residual of x'
        """
        return draw(chart(self._run, kind), ax)

    def summary_frame(self) -> pd.DataFrame:
        """Return the result as a data frame of one row, to stack with `pandas.concat`."""
        row = {
            "x": ", ".join(self.x_names),
            "y": ", ".join(self.y_names),
            "z": ", ".join(self.z_names),
            "method": self.method,
            "nobs": self.nobs,
            "n_dropped": self.n_dropped,
            "statistic": self.statistic,
            "pvalue": self.pvalue,
            "pvalue_se": self.pvalue_se,
            "n_resamples": self.n_resamples,
            "seed": self.seed,
            "pvalue_approx": self.pvalue_approx,
            "correlation": self.correlation,
        }
        return pd.DataFrame([row])

    def to_r(self) -> Any:
        """Return the result as the R package's ``htest`` object. This needs R and rpy2."""
        return foreign.R.load().to_htest(self)

    def __repr__(self) -> str:
        return (
            f"CITestResults(statistic={self.statistic:.4g}, pvalue={self.pvalue:.4g}, "
            f"method={self.method!r}, nobs={self.nobs}, seed={self.seed})"
        )
