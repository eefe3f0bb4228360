"""Run a family of tests on one table, and correct for their number."""

import sys
from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, compress
from typing import Any

import numpy as np
import pandas as pd

from nnscit._support.options import check_choice
from nnscit._support.seeds import resolve_seed
from nnscit._support.warn import see, warn
from nnscit.data import Dataset, complete_rows
from nnscit.data.groups import counting_units
from nnscit.data.layout import make_layout
from nnscit.data.roles import OF_OUTCOME, roles_among
from nnscit.data.rows import without_singletons
from nnscit.effects import SCALES
from nnscit.many.correction import Correction
from nnscit.many.graphs.reading import read_graph
from nnscit.many.parallel import attempt_all, check_execution
from nnscit.many.screens import crowding, each_feature, redundancy
from nnscit.many.table import FORMS, Hypothesis, Reader, Table, check_missing
from nnscit.many.tester import EFFECT_COLUMNS, Tester, Verdict
from nnscit.methods import check_method


def ci_test_many(
    data: Any,
    hypotheses: Iterable[Any],
    *,
    method: str = "adaptive",
    correction: str | None = "holm",
    alpha: float = 0.05,
    n_resamples: int | None = None,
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
    partial_effect: bool = False,
    scale: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    rng: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Test many hypotheses about one table, with a correction for their number.

    Parameters
    ----------
    data : data frame, mapping or array of shape (n, p)
        The columns, of any type that `CITest` takes. Those of an array are named 0, 1, ...
    hypotheses : iterable
        Each is a formula such as ``"y ~ x | a + b"``, as in `CITest.from_formula`, or a tuple
        ``(x, y)`` or ``(x, y, z)`` in which each entry is a column's name or a list of names.
    method : {"adaptive", "original", "crt"}
        The test to run; see `CITest.fit`. Only ``"adaptive"`` shares fits among tests.
    correction : str or None
        A method of `statsmodels.stats.multitest.multipletests`. ``"holm"`` bounds the chance of
        any false rejection. ``"fdr_bh"`` bounds their expected share if the tests are independent
        or positively dependent, and ``"fdr_by"`` in every case. None leaves p-values as they are.
    alpha : float
        The level of the correction.
    n_resamples : int, optional
        The most resamples that a test draws. By default 20,000 for ``"adaptive"`` and 500 for the
        other methods, or more if the correction needs more to reject one hypothesis alone.
    missing : {"raise", "drop"}
        Whether a missing value is an error, or each test leaves out the rows that it lacks.
    groups, time, freq_weights, survey_weights, survey_strata : name or array_like, optional
        Each row's groups, time, count, weight and stratum, as in `CITest.from_formula`.
    event : name or array_like, optional
        Marks Y as a censored time, as in `CITest`. All the hypotheses must then have that Y, and
        any `estimate` is a log hazard ratio.
    entry, exposure, trials : name or array_like, optional
        When each row comes under risk, or what every Y was counted over or out of, as in `CITest`.
    absorb : name, list of names or array_like, optional
        Factors whose fixed effects are removed in every test, as in `CITest.from_formula`.
    partial_effect : bool
        Whether to add the columns `estimate`, `low` and `high`: the change in Y for a unit of X, as
        from `CITestResults.partial_effect`, and its interval of level 1 - `alpha`, which is not
        corrected for the number of tests. Where X has several terms they are missing, and `note`
        lists the terms. ``pandas.DataFrame(table.attrs["effects"])`` has a row for every term,
        with `x`, `y`, `z`, `term`, those three, and the term's own `std_error`, `df` and `pvalue`.
    scale : {"difference", "ratio", "odds"}, optional
        That of the effects, as in `CITestResults.partial_effect`. Ratios come as logarithms.
    n_jobs : int, optional
        The number of joblib's workers; -1 is one for each core. Within
        ``joblib.parallel_config(backend="dask")`` the tests run on the cluster.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after a few seconds.
    rng : int, numpy.random.Generator or SeedSequence, optional
        The source of randomness. The result's ``attrs["seed"]`` replays it.
    **options
        The method's options; see `CITest.fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each hypothesis, in their order, with the columns `x`, `y`, `z`, `nobs`,
        `statistic`, `pvalue`, `pvalue_adjusted`, `reject`, `n_resamples`, `note`, `pvalue_approx`
        and `correlation`. The last two are as in `CITestResults`. A hypothesis
        that cannot be tested has a missing p-value and its reason in `note`, and does not count in
        the correction. Otherwise `note` has the notes of a single test's summary. ``attrs`` holds
        the seed and the settings.

    See Also
    --------
    screen_features, check_graph

    Notes
    -----
    A test stops once 20 resamples have reached its statistic (Besag and Clifford, 1991), so only
    small p-values are costly. Every p-value is valid, with a Monte Carlo error of up to a fifth of
    its size, or more within 20 times the floor of 1 / (1 + `n_resamples`). The other methods start
    with 500 resamples, and run again with ten times as many while p is that close to their floor.

    A test's randomness comes from the seed and the names in its hypothesis. Its result is the same
    whatever the order of the hypotheses or of Z's columns, the other columns, and the number of
    workers. So is it whatever the number of hypotheses, until that raises the default
    `n_resamples` and lowers the floor: under Holm at 0.05, past 1,000 adaptive tests. It agrees
    with `ci_test` up to Monte Carlo error.

    References
    ----------
    J. Besag and P. Clifford, "Sequential Monte Carlo p-values", Biometrika 78, 1991.

    Examples
    --------
    In the chain a → b → c, a and c are dependent until b is known:

    >>> import numpy as np, pandas as pd, nnscit
    >>> steps = np.random.default_rng(0).normal(size=(300, 3))
    >>> data = pd.DataFrame(steps.cumsum(axis=1), columns=["a", "b", "c"])
    >>> hypotheses = [("a", "c"), "c ~ a | b"]
    >>> table = nnscit.ci_test_many(data, hypotheses, alpha=0.01, rng=0)
    >>> table[["x", "y", "z", "reject"]]
       x  y  z  reject
    0  a  c       True
    1  a  c  b   False
    """
    if isinstance(hypotheses, str) or not isinstance(hypotheses, Iterable):
        raise TypeError(f"hypotheses must be a list, of which each entry is {FORMS}.")
    caller = sys._getframe(1)
    dataset = Dataset(data, **roles_among(locals()))
    reader = Reader(dataset, ChainMap(caller.f_locals, caller.f_globals))
    family = [reader.hypothesis(given) for given in hypotheses]
    settings = method, Correction(correction, alpha), n_resamples, missing, n_jobs, progress, rng
    return _test_family(reader, family, *settings, partial_effect, scale, options)[0]


def screen_features(
    data: Any,
    target: Any,
    *,
    features: Any = None,
    given: Any = None,
    method: str = "adaptive",
    correction: str | None = "fdr_bh",
    alpha: float = 0.05,
    n_resamples: int | None = None,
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
    partial_effect: bool = False,
    scale: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    rng: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Find the features that tell us something about a target that the others do not.

    Parameters
    ----------
    data : data frame, mapping or array of shape (n, p)
        The features and the target.
    target : name or list of names
        The column or columns to be explained.
    features : list of names, or mapping, optional
        The columns to test. By default, all that have no other role. Named sets, as in
        ``{"size": ["length", "width"], "age": "age"}``, are each tested as a whole.
    given : list of names, optional
        What each feature is tested given, less that feature itself. By default, all the features.
        An empty list tests each feature alone.
    groups, time, freq_weights, absorb, survey_weights, survey_strata
        As in `ci_test_many`.
    event, entry, exposure, trials, partial_effect, scale
        As in `ci_test_many`.
    method, correction, alpha, n_resamples, missing, n_jobs, progress, rng, **options
        As in `ci_test_many`, but the default correction bounds the false discovery rate.

    Returns
    -------
    pandas.DataFrame
        As from `ci_test_many`, with a row for each feature or set, and its name in `x`.

    Notes
    -----
    Two features that are nearly copies hide each other: neither adds to what the other says. Put
    them in one set. A warning says so before the tests, if the features are related and over half
    as many as the rows. Otherwise one follows if nothing is found, though together they predict the
    target.

    Examples
    --------
    >>> import numpy as np, pandas as pd, nnscit
    >>> a, u, c, noise = np.random.default_rng(0).normal(size=(4, 400))
    >>> data = pd.DataFrame({"a": a, "proxy": a + u, "c": c, "y": a + c**2 + noise})
    >>> table = nnscit.screen_features(data, "y", alpha=0.01, rng=0)
    >>> table.query("reject").x.tolist()
    ['a', 'c']
    """
    reader = Reader(Dataset(data, **roles_among(locals())))
    family = each_feature(reader, target, features, given)
    settings = method, Correction(correction, alpha), n_resamples, missing, n_jobs, progress, rng
    sets = [*map(str, features)] if isinstance(features, Mapping) else []
    if crowded := not sets and crowding(reader.table, family):
        warn(crowded, "related_features")
    frame, tester = _test_family(reader, family, *settings, partial_effect, scale, options, sets)
    if not crowded and not frame["reject"].any() and (reason := redundancy(tester, family)):
        warn(reason, "hidden_features")
    return frame


def check_graph(
    data: Any,
    graph: Any,
    *,
    method: str = "adaptive",
    correction: str | None = "holm",
    alpha: float = 0.05,
    n_resamples: int | None = None,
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
    partial_effect: bool = False,
    scale: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    rng: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Test the independencies that a directed acyclic graph implies.

    Each pair of nodes that no edge joins is tested given the parents of both. If some nodes are
    latent, each pair of measured nodes is tested given a minimal measured set that separates it,
    where there is one. A rejection is evidence against the graph: an edge or a common cause is
    missing, or an arrow is reversed.

    Parameters
    ----------
    data : data frame, mapping or array of shape (n, p)
        A column for each measured node. Other columns are not used.
    graph : str, iterable of (parent, child), or a graph of networkx or pgmpy
        Nodes are the names of columns. Text is dagitty's, in which ``u [latent]`` marks a node as
        unmeasured and ``a <-> b`` is an unmeasured common cause. pgmpy's graphs bring their
        `latents`, and a node of networkx is latent if it has the attribute ``latent=True``.
    groups, time, freq_weights, absorb, survey_weights, survey_strata, partial_effect, scale
        As in `ci_test_many`.
    event, entry, exposure, trials : None
        A censored or counted node is refused, since the tests would have to condition on it.
    method, correction, alpha, n_resamples, missing, n_jobs, progress, rng, **options
        As in `ci_test_many`.

    Returns
    -------
    pandas.DataFrame
        As from `ci_test_many`, with a row for each pair. ``attrs["pvalue"]`` is one p-value for the
        whole graph, or NaN if nothing was tested. ``attrs["inseparable"]`` lists the pairs that no
        measured set separates, of which the graph says nothing that is tested here.

    Notes
    -----
    The graph's p-value is the smallest of the m p-values times m. That is valid however the tests
    depend on each other, whatever the `correction`.

    A node that dagitty marks as ``selected``, and that does not vary in the data, is taken to have
    chosen the rows: every independence is then conditional on it. One that varies has chosen the
    rows of each test in which missing values leave none with one of its values.

    A graph that passes is not thereby true. Graphs with the same independencies pass alike, and
    no test here objects to an edge too many.

    Examples
    --------
    >>> import numpy as np, pandas as pd, nnscit
    >>> steps = np.random.default_rng(0).normal(size=(300, 3))
    >>> data = pd.DataFrame(steps.cumsum(axis=1), columns=["a", "b", "c"])
    >>> table = nnscit.check_graph(data, [("b", "a"), ("a", "c")], rng=0)
    >>> table[["x", "y", "z", "reject"]]
       x  y  z  reject
    0  b  c  a    True

    If b is not measured, nothing separates a from c:

    >>> table = nnscit.check_graph(data, "dag { b [latent]; a -> b -> c }")
    >>> table.attrs["inseparable"]
    [('a', 'c')]
    """
    from nnscit.many.graphs.implied import implied_hypotheses  # networkx is slow to import.

    roles = roles_among(locals())
    for role in roles.keys() & OF_OUTCOME:
        raise ValueError(
            f"check_graph does not take {role}=, since that describes Y, and a node has no fixed "
            "side. Pass the hypotheses in which it is Y to ci_test_many."
        )
    reader = Reader(Dataset(data, **roles))
    family, inseparable = implied_hypotheses(read_graph(graph), reader)
    settings = method, Correction(correction, alpha), n_resamples, missing, n_jobs, progress, rng
    frame = _test_family(reader, family, *settings, partial_effect, scale, options)[0]
    pvalue = frame["pvalue"].min() * frame["pvalue"].count()
    frame.attrs |= {"pvalue": float(min(pvalue, 1)), "inseparable": inseparable}
    return frame


def _test_family(
    reader: Reader,
    family: Sequence[Hypothesis],
    method: str,
    correction: Correction,
    n_resamples: int | None,
    missing: str,
    n_jobs: int | None,
    progress: bool | None,
    rng: Any,
    partial_effect: bool,
    scale: str | None,
    options: dict[str, Any],
    x_names: Sequence[str] = (),
) -> tuple[pd.DataFrame, Tester]:
    """Check everything that can be checked at once, then test, then correct."""
    table, design = reader.table, reader.dataset.columns
    options = check_method(method, options, design)
    check_execution(n_jobs, progress)
    if not isinstance(partial_effect, bool | np.bool_):
        raise TypeError(f"partial_effect must be True or False, not {partial_effect!r}.")
    if scale is not None:
        check_choice("scale", scale, SCALES)
        if not partial_effect:
            raise ValueError("scale is that of the effects. Pass partial_effect=True too.")
    if "event" in design and len({hypothesis.y for hypothesis in family}) > 1:
        raise ValueError("With event=, every hypothesis must have the same Y: the censored time.")
    keys = sorted({key for hypothesis in family for key in hypothesis.keys})
    used = chain(*(table[key].columns for key in keys), *design.values())
    check_missing(used, missing, design.get("survey_weights", ()))
    if design:  # This raises if no test could use it.
        make_layout(without_singletons(complete_rows(counting_units(design), "drop")[0])[0], None)
    cap = correction.choose_cap(n_resamples, method, len(family))
    tester = Tester(
        table,
        method,
        cap,
        resolve_seed(rng),
        options,
        correction.alpha,
        design,
        partial_effect=partial_effect,
        scale=scale,
    )

    found = attempt_all(tester, family, n_jobs, progress)
    verdicts = [found[hypothesis] for hypothesis in family]
    frame = _tabulate(table, family, verdicts, correction)
    if x_names:
        frame["x"] = pd.Series(x_names, dtype=str)
    frame.attrs = {
        "seed": tester.seed,
        "method": method,
        "correction": correction.name,
        "alpha": correction.alpha,
        "n_resamples": cap,
    }
    if partial_effect:
        _add_effects(frame, verdicts)
    if len(reasons := frame["note"][frame["pvalue"].isna()]):
        warn(
            f"{len(reasons):,} of {len(frame):,} hypotheses could not be tested; the column "
            f'"note" says why.{see("not_tested")} The first note is: {reasons.iloc[0]}'
        )
    # A table of counts that is taken for observations gives p = 1. Other faults cause rejections.
    # An effect is read whatever its p-value.
    decided = compress(verdicts, frame["reject"] | (frame["pvalue"] == 1) | partial_effect)
    if doubts := [verdict.caution for verdict in decided if verdict.urgent]:
        warn(
            f'{len(doubts):,} of the results may be false; the column "note" says which. Of the '
            f"first: {doubts[0]}"
        )
    if empty := [verdict.note for verdict in verdicts if verdict.empty]:
        warn(
            f'{len(empty):,} of the tests could not have found an effect; the column "note" says '
            f"which. The first note is: {empty[0]}"
        )
    return frame, tester


def _tabulate(
    table: Table, family: Sequence[Hypothesis], verdicts: list[Verdict], correction: Correction
) -> pd.DataFrame:
    frame = pd.DataFrame(verdicts, columns=Verdict._fields)
    frame = frame.drop(columns=["caution", "urgent", "empty", "effects"])
    frame = frame.astype({name: Verdict.__annotations__[name] for name in frame})
    for position, side in enumerate("xyz"):
        names = [", ".join(table[key].name for key in getattr(h, side)) for h in family]
        frame.insert(position, side, pd.Series(names, dtype=str))
    adjusted, reject = correction.apply(frame["pvalue"].to_numpy())
    after = frame.columns.get_loc("pvalue") + 1
    frame.insert(after, "pvalue_adjusted", adjusted)
    frame.insert(after + 1, "reject", reject)
    return frame


def _add_effects(frame: pd.DataFrame, verdicts: list[Verdict]) -> None:
    """Add columns for the hypotheses whose X has one term, and list every term."""
    single = [v.effects[0][1:4] if len(v.effects) == 1 else [np.nan] * 3 for v in verdicts]
    frame[EFFECT_COLUMNS[:3]] = np.reshape(single, (-1, 3))
    frame.attrs["effects"] = [
        dict(zip(["x", "y", "z", "term", *EFFECT_COLUMNS], (*names, *effect), strict=True))
        for names, verdict in zip(frame[["x", "y", "z"]].to_numpy(), verdicts, strict=True)
        for effect in verdict.effects
    ]
