"""Diagnostics, plots and effects of a result that R holds.

R's result is plain data, without the fits that these need. The test is run again from its inputs
and its seed, which works as well in a new process as in the one that made it.
"""

import warnings
from dataclasses import astuple, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from nnscit._storage.version import VERSION
from nnscit._support.options import check_alpha, check_choice
from nnscit._support.warn import warn
from nnscit.data import simplify
from nnscit.diagnostics.problems import Problem
from nnscit.exceptions import NNSCITWarning
from nnscit.interop._r.htest import chart_list, effect_list, information_htest, pooled_htest
from nnscit.interop._r.reading import Arguments, roles_in
from nnscit.interop._r.robject import RObject
from nnscit.interop._r.wording import reword
from nnscit.methods import check_method
from nnscit.model import CITest, run_test
from nnscit.mutual_info import estimate_information
from nnscit.partial_effect import estimate_effect
from nnscit.pooling import Imputed, PooledResults, pool_tables
from nnscit.report.charts import CHARTS, chart
from nnscit.results import CITestResults
from nnscit.sample import Sample

# A repeat is the same test if its statistics agree to this share of the largest. Another machine
# rounds differently, and other draws differ by far more.
TOLERANCE = 1e-3


def make_model(data: Arguments, missing: str = "raise") -> CITest:
    """Take a test's variables and roles from the data that R sent."""
    return CITest(*(data[name] for name in "xyz"), missing=missing, **roles_in(data))


def effect_size(data: Arguments, options: Arguments) -> RObject:
    """Estimate the information in the rows that a test used."""
    sample = make_model(data)._sample
    names = sample.x.names, sample.y.names, (sample.z_given or sample.z).names
    found = estimate_information(simplify(sample), names, "adaptive", options["rng"], {})
    return information_htest(found, options["conf.level"])


def partial_effect(data: Arguments, options: Arguments) -> RObject:
    """Estimate the effect in the rows that a test used. `by` is a name, or comes with the data."""
    sample = simplify(_sample(data, options))
    by = data.get("by", options["by"])
    scale, average = options.get("scale"), options.get("average")
    effect = estimate_effect(sample, by, options["p.value"], [], scale, average)
    return effect_list(effect, sample.nobs)


def pool(data: Arguments, options: Arguments) -> RObject:
    """Pool the tests of several tables. R has compared their options."""
    return pooled_htest(_pooled(data, options))


def pooled_effect(data: Arguments, options: Arguments) -> RObject:
    """Pool their effects."""
    pooled, by = _pooled(data, options), data.get("by", options["by"])
    effect = pooled.partial_effect(by, scale=options.get("scale"), average=options.get("average"))
    return effect_list(effect, pooled.nobs)


def _pooled(data: Arguments, options: Arguments) -> PooledResults:
    """The data of table k have names that begin with "k/"."""
    tables = []
    for k, pvalue in enumerate(data["p.values"], 1):
        mine = (name for name in data if name.startswith(f"{k}/"))
        own = {name.partition("/")[2]: data[name] for name in mine}
        tables.append(Imputed(_sample(own, options), {}, float(pvalue), ()))
    return pool_tables(tables)


def _sample(data: Arguments, options: Arguments) -> Sample:
    """The sample of a test as it stood afterwards, with the predictions of any learner."""
    sample = make_model(data)._sample
    if (learner := options.get("learner")) is not None:
        learner = check_method("adaptive", {"learner": learner})
        sample = run_test(sample, "adaptive", 0, learner | {"n_resamples": 1}).given
    return replace(
        sample,
        n_dropped=options["n.dropped"],
        index=None,  # R pairs rows by position.
        flexible=options.get("adjust") != "linear",
        layout=replace(sample.layout, n_lost=options["n.lost"]),
    )


def diagnose(data: Arguments, options: Arguments) -> dict[str, Any]:
    """Return the fields of R's diagnostics."""
    alpha = check_alpha(options.pop("alpha"))
    found = _repeat(data, options).diagnose(alpha)
    types = {field.name: field.type for field in fields(Problem)}
    problems = pd.DataFrame(map(astuple, found.problems), columns=list(types)).astype(types)
    for column in ("message", "advice"):
        problems[column] = problems[column].map(reword).astype(str)
    return {
        "ok": found.ok,
        "problems": problems,
        "checks": found.checks,
        "alpha": alpha,
        "findings": dict(found.summary().rows),
        "plot.kind": found._default_kind,
    }


def describe_plot(data: Arguments, options: Arguments) -> dict[str, Any]:
    """Return what R's ``draw_chart`` takes."""
    kind = options.pop("kind")
    check_choice("kind", kind, CHARTS)
    return chart_list(chart(_repeat(data, options)._run, kind))


def _repeat(data: Arguments, options: Arguments) -> CITestResults:
    """Run a test again, and warn unless it gives the statistics that R has kept."""
    made_by = options.pop("made_by")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NNSCITWarning)  # The first run gave them.
        res = make_model(data).fit(**options)
    kept, again = data["statistics"], np.append(res.statistic, res.null_distribution)
    margin = TOLERANCE * np.abs(kept[np.isfinite(kept)]).max(initial=0.0)
    if len(kept) != len(again) or not np.allclose(again, kept, rtol=0, atol=margin):
        cause = (
            "Has something changed that your sampler or statistic uses?"
            if made_by == VERSION
            else f"The result was made by nnscit {made_by}, and this is {VERSION}."
        )
        warn(
            f"Running the test again gave other statistics, with p = {res.pvalue:.3g}, and that "
            f"run is the one described. {cause}",
            "replay",
        )
    return res
