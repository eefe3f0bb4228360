"""The conditional independence test: takes the data, and picks the method."""

import sys
from collections import ChainMap, Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from nnscit._storage import Stored
from nnscit._support.seeds import resolve_seed
from nnscit._support.warn import TRIVIAL, warn
from nnscit.data import (
    Dataset,
    convert_arguments,
    degeneracy,
    is_flat,
    make_sample,
    simplify,
)
from nnscit.data.description import layout_notes
from nnscit.data.events import split_record
from nnscit.data.foreign import native_option
from nnscit.data.roles import roles_among, roles_of
from nnscit.data.rows import require_indicators
from nnscit.diagnostics import ALPHA, CHECKS, cheap_problems
from nnscit.diagnostics.residuals import adaptive_fit
from nnscit.diagnostics.run import Run
from nnscit.methods import check_method, run_method
from nnscit.methods.plan import ALONE, Plan
from nnscit.resampling.outcome import Outcome
from nnscit.results import CITestResults
from nnscit.sample import Sample
from nnscit.summary import list_names


class CITest(Stored):
    """Test whether X is independent of Y given Z.

    Parameters
    ----------
    x, y : array_like of shape (n,) or (n, p)
        The two variables. Lists, NumPy arrays, torch tensors and pandas, polars and Arrow objects
        are accepted, holding numbers, booleans, categories, text labels, dates or durations.
    z : array_like of shape (n,) or (n, d), optional
        The variables to condition on. Without them the test is of plain independence.
    missing : {"raise", "drop"}
        Whether a missing value is an error, or its row is left out.
    groups : array_like of shape (n,) or (n, k), or a list of columns, optional
        Labels of any type. Rows of one group, such as a school or a patient, may depend on each
        other. There must be at least 6 groups, and it is their number that gives power. Two columns
        may be crossed, as subjects and items are, and should then have 20 levels each. Of nested
        columns the outer one counts. With `time` or lags, the first column names the series.
    time : array_like of shape (n,), optional
        Numbers, dates, periods, or text such as ``"2021-03-15"`` or ``"2021Q1"``, in any order.
        Rows near in time may depend on each other. With `groups`, each group is one series of a
        panel.
    freq_weights : array_like of shape (n,), optional
        How often each row was observed. The result is that of the table with its rows repeated.
    absorb : array_like of shape (n,) or (n, k), or a list of columns, optional
        Factors, with labels of any type, whose effects are removed from X and Y as fixed effects
        are. That assumes that they add up, in the units given, with each other and with any
        function of Z. A row that is alone in its level is left out, and counted in the summary.
        Rows of one level still count as independent, so in a panel pass its units as `groups` too.
    survey_weights : array_like of shape (n,), optional
        How many members of a population each row stands for, on any scale. The null hypothesis is
        then about that population. Pass the primary sampling units as `groups`. Rows with a weight
        of 0 are left out, and counted in the summary. Their units still count in the errors, so
        that is how to analyse a domain.
    survey_strata : array_like of shape (n,), optional
        The strata within which a survey's units were drawn, and may be numbered. Each needs two
        units. They narrow the errors of effects; the test does without that gain.
    event : array_like of shape (n,), optional
        Marks Y as a time to an event: 1 or True where the event was seen, and 0 or False where
        follow-up ended first. The null hypothesis is then about the true time. Censoring may depend
        on X and Z, but given those it must be independent of that time. With `absorb`, each level
        has a baseline hazard of its own. scikit-survival's record array as `y` holds both.
    entry : array_like of shape (n,), optional
        With `event`, the time after which each row is at risk, on Y's clock. If X or Z changes,
        give a person a row for each spell, and pass the people as `groups`. The null hypothesis is
        then that the hazard does not depend on the current X, given the current Z.
    exposure : array_like of shape (n,), optional
        What Y was counted over, such as years at risk. The null hypothesis is then about Y's rate.
    trials : array_like of shape (n,), optional
        The trials of which Y counts the successes. The null hypothesis is then about their chance.
        Neither this nor `exposure` assumes anything of Y's variance.

    See Also
    --------
    ci_test : The model and its fit in one call.

    Notes
    -----
    The data is copied, and never changed. Constant and repeated columns are ignored. If X or Y is
    constant or a copy of a column of Z, the null hypothesis holds trivially: p is 1, with a
    warning.

    A factor of over 60 levels in Z is absorbed too, unless Z has so few distinct rows that the test
    is exact. Its effects then need only add up on some scale, as those on a chance or a count do,
    and the slopes of a few columns may differ by level. With `event` its levels are strata.

    Examples
    --------
    >>> import numpy as np, nnscit
    >>> x, z, noise = np.random.default_rng(0).normal(size=(3, 200))
    >>> nnscit.CITest(x, x + z + noise, z).fit(n_resamples=99, rng=0).pvalue
    0.01
    """

    def __init__(
        self,
        x: Any,
        y: Any,
        z: Any = None,
        *,
        missing: str = "raise",
        groups: Any = None,
        time: Any = None,
        freq_weights: Any = None,
        absorb: Any = None,
        survey_weights: Any = None,
        survey_strata: Any = None,
        event: Any = None,
        entry: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> None:
        y, event = split_record(y, event)
        given = convert_arguments(x=x, y=y, z=z, **roles_among(locals()))
        self._sample = make_sample(given, missing, flat_z=len(given["z"]) == 1 and is_flat(z))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        missing: str = "raise",
        groups: Any = None,
        time: Any = None,
        freq_weights: Any = None,
        absorb: Any = None,
        survey_weights: Any = None,
        survey_strata: Any = None,
        event: Any = None,
        entry: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> Self:
        """Make the test from a formula such as ``"y ~ x | a + b"`` and a table.

        Parameters
        ----------
        formula : str
            Y, then X, then after an optional bar Z, each a sum of terms. A term is a column, with
            backticks round an unusual name, or an expression such as ``np.log(a)``, ``I(a / b)``
            or ``C(a)``, which marks categories. After the bar, ``.`` is all other columns.
            Contrasts and interactions are coded as formulaic codes the model of Z and X.
        data : data frame or mapping
            The columns.
        missing : {"raise", "drop"}
            Whether a missing value in a column that is used is an error, or its row is left out.
        groups, time, freq_weights, survey_weights, survey_strata : name or array_like, optional
            As for `CITest`, or the name of a column or of a level of the index. A dot leaves out
            the columns that have these roles. Crossed groups are a list, as in
            ``["subject", "item"]``.
        event, entry, exposure, trials : name or array_like, optional
            Likewise.
        absorb : name, list of names or array_like, optional
            Likewise, the factors whose fixed effects are removed, as in ``["state", "year"]``.
            ``"region:year"`` or ``"region^year"``, or in a list ``("region", "year")``, has a level
            for each combination.

        Notes
        -----
        ``lag(x, k)`` is x as it was k steps earlier in the same group, ``lag(x, [1, 2])`` gives a
        column for each lag, and ``diff(x, k)`` is x less ``lag(x, k)``. By default k is 1. Rows
        that have no such predecessor are left out, and counted in the summary. A step is the most
        common gap between times, counted in months or working days where the dates are such.
        Numbers such as 20214, 202112 and 20211231 count as the quarters, months and days that they
        spell. Without `time`, a step is one row of the group. Without `groups` either, the first
        rows of a ``lag`` count as missing.

        pandas' ``x.shift()``, ``x.diff()``, ``x.pct_change()``, ``x.cumsum()`` and windows such as
        ``x.rolling(3).mean()`` run on each group's rows in order of time. Any other term that looks
        at a neighbouring row draws a warning if it crosses groups, or goes against time.

        Expressions run as Python and see the caller's variables, so use only formulas that you
        trust. The names of columns are never run. An expression is missing wherever a column in it
        is, unless it deals with that itself, as ``a.fillna(0)`` does.

        Examples
        --------
        >>> import nnscit
        >>> from statsmodels.datasets import anes96
        >>> data = anes96.load_pandas().data
        >>> model = nnscit.CITest.from_formula("vote ~ selfLR | age + C(educ)", data)
        >>> model.fit(n_resamples=99, rng=0).pvalue
        0.01
        """
        from nnscit.data.terms import formula_sample  # formulaic is slow to import.

        if not isinstance(formula, str):
            raise TypeError(
                f'formula must be text such as "y ~ x | a", not {type(formula).__name__}.'
            )
        caller = sys._getframe(1)
        scope = ChainMap(caller.f_locals, caller.f_globals)
        dataset = Dataset(data, **roles_among(locals()))
        model = cls.__new__(cls)
        model._sample = formula_sample(formula, dataset, scope, missing)
        return model

    def fit(self, *, method: str = "adaptive", rng: Any = None, **options: Any) -> CITestResults:
        """Run the test.

        Parameters
        ----------
        method : {"adaptive", "original", "crt"}
            ``"adaptive"`` resamples among neighbours in a metric that it learns. ``"original"`` is
            Algorithm 2 of Li et al. (2023). ``"crt"`` joins any sampler to any statistic.
        rng : int, numpy.random.Generator or SeedSequence, optional
            The source of randomness. The result's `seed` replays it, whatever form it took.
        **options
            The method's options. All take `n_resamples`; the smallest possible p-value is
            1 / (1 + `n_resamples`). Without it ``"adaptive"`` resamples until a p-value between
            0.001 and 0.2 has a Monte Carlo error under a tenth of itself. It takes `progress`,
            which by default shows a bar for long runs only, and `adjust` and `learner`: see the
            notes.
            ``"original"`` and ``"crt"`` take `k`, the number of neighbours in the estimate of
            information. ``"crt"`` takes `sampler`, which is ``"nearest"`` or a function
            ``(z, rng) -> x``, and `statistic`, which is
            ``"classifier_cmi"``, ``"knn_mi"``, ``"knn_cmi"`` or a function ``(x, y, z) -> float``.

        Returns
        -------
        CITestResults

        Warns
        -----
        NNSCITWarning
            If the null holds trivially, or no effect of any size could have been found. Or if the
            p-value may be wrong: the rows seem dependent, copied or a table of counts; X and Y
            share a trend, a cycle, shocks in time or a pattern in Z that the default method cannot
            remove; a lagged outcome, or an X that responds to Y, stands beside fixed effects in a
            short panel; counts look like survey weights; a few rows hold most of the weight; or
            there are very few events.

        Notes
        -----
        ``adjust="linear"`` is the prespecified analysis of a protocol: Z's terms enter as written,
        and no others, and the test is the robust score test of X's terms as written. Its effects
        are those of regression. The default, ``"flexible"``, lets Z act in any way.

        `learner` is a scikit-learn regressor or pipeline, or a function ``(z, y)`` that returns a
        function of new rows of Z. A pair gives one for X and one for Y, of which either may be
        None, and a classifier serves for a side with categories or few values. Copies of it are
        fitted in five folds, which keep groups and time blocks whole. A splitter such as
        ``GroupKFold`` is given those as numbers, and so is a function with an argument `groups`.
        A `random_state` of None is set to 0, and the global generators are seeded for the fits and
        then put back, so threads take turns at them.

        A learner sees Z with its own names and types, as a data frame if it had names or labels.
        ``C(code)`` is the categorical column ``code``, and other terms have underscores for the
        signs that LightGBM refuses: ``a:b`` is ``a_b``. If it fails on that table, it is given text
        as categories, and then the terms' names as the formula spells them.

        The predictions join the method's own fits where they improve them, and all its checks
        still run. So a poor learner costs little but time. None is needed, and none is run, where Z
        has so few distinct rows that the test is exact.
        """
        options = check_method(method, options, roles_of(self._sample.layout))
        run = run_test(self._sample, method, resolve_seed(rng), options)
        if run.trivial:
            warn(run.notes[-1])
        for problem in run.problems:
            if CHECKS[problem.code].warns:
                warn(str(problem))
        given = self._sample
        names = given.x.names, given.y.names, (given.z_given or given.z).names
        return CITestResults(method, run.seed, *names, run)


def ci_test(
    x: Any,
    y: Any,
    z: Any = None,
    *,
    method: str = "adaptive",
    missing: str = "raise",
    groups: Any = None,
    time: Any = None,
    freq_weights: Any = None,
    absorb: Any = None,
    survey_weights: Any = None,
    survey_strata: Any = None,
    event: Any = None,
    entry: Any = None,
    exposure: Any = None,
    trials: Any = None,
    rng: Any = None,
    **options: Any,
) -> CITestResults:
    """Test whether X is independent of Y given Z. Short for ``CITest(x, y, z).fit()``.

    Parameters
    ----------
    x, y : array_like of shape (n,) or (n, p)
        The two variables, of any type that `CITest` takes.
    z : array_like of shape (n,) or (n, d), optional
        The variables to condition on.
    method : {"adaptive", "original", "crt"}
        The test to run; see `CITest.fit`.
    missing : {"raise", "drop"}
        Whether a missing value is an error, or its row is left out.
    groups, time, freq_weights : array_like of shape (n,), optional
        Each row's group, time and count, for rows that are not independent; see `CITest`.
    absorb : array_like of shape (n,) or (n, k), optional
        Factors whose additive effects are removed from X and Y, as fixed effects; see `CITest`.
    survey_weights, survey_strata : array_like of shape (n,), optional
        Each row's weight and stratum in a sample of a population; see `CITest`.
    event, entry : array_like of shape (n,), optional
        Whether each Y is the time of an event, and when its row came under risk; see `CITest`.
    exposure, trials : array_like of shape (n,), optional
        What each Y was counted over, or out of; see `CITest`.
    rng : int, numpy.random.Generator or SeedSequence, optional
        The source of randomness.
    **options
        The method's options, such as `n_resamples`; see `CITest.fit`.

    Returns
    -------
    CITestResults
        A small `pvalue` is evidence that X tells us something about Y that Z does not.

    References
    ----------
    S. Li, Z. Chen, H. Zhu, C. D. Wang and W. Wen, "Nearest-Neighbor Sampling Based Conditional
    Independence Testing", AAAI 2023, arXiv:2304.04183.

    Examples
    --------
    X and Y share the cause Z, and nothing else:

    >>> import numpy as np, nnscit
    >>> z, u, v = np.random.default_rng(0).normal(size=(3, 300))
    >>> x, y = z + u, z + v
    >>> nnscit.ci_test(x, y, rng=0).pvalue < 0.01
    True
    >>> nnscit.ci_test(x, y, z, rng=0).pvalue < 0.01
    False
    """
    model = CITest(x, y, z, missing=missing, **roles_among(locals()))
    return model.fit(method=method, rng=rng, **options)


def run_test(
    given: Sample,
    method: str,
    seed: int,
    options: Mapping[str, Any],
    plan: Plan = ALONE,
    alpha: float = ALPHA,
) -> Run:
    """Run one test, alone or in a batch, with checked options. The notes judge p at `alpha`."""
    options = {name: native_option(value, given) for name, value in options.items()}
    given = replace(given, flexible=False) if options.get("adjust") == "linear" else given
    # The user's own functions find columns by position, so they must see every one.
    sample = given if method == "crt" and any(map(callable, options.values())) else simplify(given)
    notes = _note_ignored_columns(given, sample)
    if reason := degeneracy(sample):
        notes.append(f"The null hypothesis holds trivially, so p = 1: {reason}. {TRIVIAL}")
        approximate = 1.0 if method == "adaptive" else np.nan
        outcome = Outcome(
            0.0, np.empty(0), sampler=None, settings={}, enumerated=True, pvalue_approx=approximate
        )
    else:
        if method != "adaptive":
            require_indicators(sample.z, "z")
        notes += layout_notes(sample.layout)
        outcome = run_method(method, sample, seed, options, plan)
    if (fit := adaptive_fit(outcome)) and fit.learned is not None:
        given, sample = (replace(each, learned=fit.learned) for each in (given, sample))
    if fit and sample.flexible and (moved := [sample.z.names[j] for j in fit.moved]):
        notes.append(
            f"Absorbed for having many levels: {list_names(moved)}. Such a factor may shift X and "
            "Y, and change a few slopes, but is taken not to act on the rest of Z in other ways."
        )
    problems = cheap_problems(sample, outcome, alpha)
    return Run(
        method, seed, options, given, sample, outcome, (*notes, *map(str, problems)), problems
    )


def _note_ignored_columns(given: Sample, used: Sample) -> list[str]:
    ignored = [
        name
        for before, after in ((given.y, used.y), (given.x, used.x), (given.z_given, used.z))
        if before is not None and before is not after
        for name in (Counter(before.names) - Counter(after.names)).elements()
    ]
    return [f"Ignored as constant or repeated: {list_names(ignored)}."] if ignored else []
