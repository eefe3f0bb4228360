"""Results as R's ``htest`` objects: the one definition, for the bridge and the R package alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nnscit.data.description import layout_rows
from nnscit.data.groups import UNITS
from nnscit.data.roles import ROLES, roles_of
from nnscit.data.typed import typed_frame
from nnscit.interop._r.callback import RFunction, shaped
from nnscit.interop._r.robject import RObject
from nnscit.interop._r.wording import reword
from nnscit.interop._r.writing import strings, with_attributes, write
from nnscit.mutual_info import MutualInfoResults
from nnscit.partial_effect import PartialEffectResults
from nnscit.pooling import PooledResults
from nnscit.report.charts import chart
from nnscit.report.findings import approximation, findings, how_found
from nnscit.report.layers import Chart
from nnscit.results import CITestResults
from nnscit.summary import Summary, list_names, setting_rows

# The form of the lists that R users save. ``r_wrapper/R/stored.R`` refuses a later one.
R_FORMAT = 2


def independence_htest(res: CITestResults) -> RObject:
    """Describe a test."""
    run = res._run
    settings = *layout_rows(run.sample.layout), *setting_rows(run.outcome.settings.items())
    fields = {
        "statistic": _named({"statistic": res.statistic}),
        "parameter": _named({"rows": res.nobs, "resamples": res.n_resamples}),
        "p.value": res.pvalue,
        "method": f"Conditional independence test ({res.method})",
        "alternative": "conditional dependence" if res.z_names else "dependence",
        "p.value.se": res.pvalue_se,
        "p.value.approx": res.pvalue_approx,
        "correlation": res.correlation,
        "n.lost": res._run.sample.layout.n_lost,
        "null.distribution": res.null_distribution,
        "n.resamples": res.n_resamples,
        "settings": dict(settings),
        "findings": dict(how_found(run) + approximation(run) + findings(run)),
        **_shared_fields(res),
        # Kept, so that the plot which most people want needs no Python.
        "null.chart": chart_list(chart(res._run, "null")) if res.n_resamples else None,
        "inputs": _inputs(res),
    }
    attributes = {"class": ["nnscit", "htest"], **_stamp(res), **_cautions(res)}
    return with_attributes(fields, attributes)


def _cautions(res: CITestResults | PartialEffectResults) -> dict[str, RObject]:
    return {"nnscit.cautions": strings(map(reword, res._cautions))} if res._cautions else {}


def information_htest(res: MutualInfoResults, level: float) -> RObject:
    """Describe an estimate of information, with its interval at the confidence `level`."""
    fields = {
        "estimate": _named({"information (nats)": res.estimate}),
        "stderr": res.std_error,
        "conf.int": with_attributes(res.conf_int(1 - level), {"conf.level": level}),
        "partial.correlation": res.partial_correlation,
        "method": f"Mutual information ({res.method})",
        **_shared_fields(res),
    }
    attributes = {"class": ["nnscit_information", "htest"], "nnscit.power": res._power}
    return with_attributes(fields, attributes | _stamp(res))


def pooled_htest(res: PooledResults) -> RObject:
    """Describe the pooled test of several tables."""
    fields = {"p.value": res.pvalue, "nobs": res.nobs, **_printed(res.summary())}
    return with_attributes(fields, {"class": ["nnscit_pooled"], **_stamp(res)})


def _printed(summary: Summary) -> dict[str, RObject]:
    labels, texts = zip(*summary.rows, strict=True)
    return {
        "lines": with_attributes(strings(map(str, texts)), {"names": strings(labels)}),
        "notes": strings(map(reword, summary.notes)),
    }


def effect_list(effect: PartialEffectResults, nobs: int) -> RObject:
    """Describe a partial effect, with all that R needs to print and draw it."""
    frame = effect.summary_frame()
    columns = {"params": "estimate", "bse": "std_error", "df": "df", "p.value": "pvalue"}
    fields = {
        **{name: _named(frame[column].to_dict()) for name, column in columns.items()},
        "robustness_value": _named(effect.robustness_value.to_dict()),
        "vcov": effect.cov_params().to_numpy(),
        "p.value.difference": effect._difference,
        "curve": effect._curve,
        "nobs": nobs,
        **_printed(effect.summary()),
        "chart": chart_list(effect._chart),
    }
    attributes = {"class": ["nnscit_effect"], **_stamp(effect), **_cautions(effect)}
    return with_attributes(fields, attributes)


def chart_list(described: Chart) -> dict[str, Any]:
    """Give a chart's coordinates a type, which an empty list lacks."""
    layers = [
        {**layer, "x": np.array(layer["x"], float), "y": np.array(layer["y"], float)}
        for layer in described["layers"]
    ]
    return {**described, "layers": layers}


def _stamp(
    res: CITestResults | MutualInfoResults | PartialEffectResults | PooledResults,
) -> dict[str, Any]:
    return {"nnscit.version": res._version, "nnscit.format": R_FORMAT}


def _shared_fields(res: CITestResults | MutualInfoResults) -> dict[str, Any]:
    given = f" given {list_names(res.z_names)}" if res.z_names else ""
    return {
        "data.name": f"{list_names(res.y_names)} and {list_names(res.x_names)}{given}",
        "nobs": res.nobs,
        "n.dropped": res.n_dropped,
        "seed": res.seed,
        "notes": strings(map(reword, res.summary().notes)),
    }


def _inputs(res: CITestResults) -> dict[str, Any]:
    """Return the arguments of R's ``ci_test`` that, with the seed, give this result again."""
    sample = res._run.given
    design = {ROLES[role].in_r: held for role, held in roles_of(sample.layout).items()}
    if "weights" in design:  # The rows have been repeated already.
        design["weights"] = np.ones(sample.nobs)
    if factors := design.get("absorb"):
        design["absorb"] = pd.DataFrame(factors.codes.T, columns=list(factors.names))
    if sample.layout.crossed is not None:
        design["cluster"] = pd.DataFrame(design["cluster"], columns=["first", "second"])
    if "survey_strata" in design:
        design["survey_strata"] = pd.DataFrame(design["survey_strata"], columns=["stratum", UNITS])
    if "entry" in design:  # It has the units and the origin of Y.
        design["entry"] = typed_frame(sample.y, design["entry"]).iloc[:, 0]
    options = {name: _option(value) for name, value in sorted(res._run.options.items())}
    return {
        "x": typed_frame(sample.x),
        "y": typed_frame(sample.y),
        "z": shaped(sample.z_given or sample.z, "z"),
        **design,
        "method": res.method,
        **options,
    }


def _option(value: Any) -> Any:
    if isinstance(value, RFunction):
        return value.function
    if isinstance(value, tuple):
        return RObject("list", [write(_option(each)) for each in value])
    # R cannot keep a Python function or model. Its place is marked, so that a replay is refused.
    return "<a Python function>" if callable(value) or hasattr(value, "fit") else value


def _named(numbers: Mapping[str, float]) -> RObject:
    return with_attributes(list(numbers.values()), {"names": strings(numbers)})
