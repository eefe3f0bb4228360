"""Use R's data and models from Python, through rpy2.

With R and rpy2 installed, R's data frames, vectors, factors and matrices are accepted wherever data
is, and a result's ``to_r()`` gives the ``htest`` that the R package would.

An R function can be the `sampler`, as ``function(z)``, or the `statistic`, as
``function(x, y, z)``, of ``method="crt"``. It gets a vector for a single variable, a matrix for
columns without names, and otherwise a data frame with the columns' own names, levels and types;
durations are in seconds. R's generator is seeded from `rng` for each draw, and put back afterwards.

Examples
--------
A sampler from a generalised additive model, fitted in R:

>>> import nnscit
>>> from rpy2.robjects import r
>>> draw_temp = r('''local({
...     fit <- mgcv::gam(Temp ~ s(Wind) + s(Solar.R), data = airquality)
...     function(z) rnorm(nrow(z), predict(fit, z), sqrt(fit$sig2))
... })''')
>>> formula = "Ozone ~ Temp | Wind + `Solar.R`"
>>> model = nnscit.CITest.from_formula(formula, r("airquality"), missing="drop")
>>> res = model.fit(method="crt", sampler=draw_temp, n_resamples=99, rng=0)
>>> res.nobs, res.pvalue
(111, 0.01)
>>> list(res.to_r().rclass)
['nnscit', 'htest']
"""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from nnscit.interop._r import embedded
from nnscit.interop._r.callback import RFunction
from nnscit.interop._r.htest import independence_htest
from nnscit.interop._r.reading import read_data
from nnscit.results import CITestResults

__all__ = ["from_r", "read_rds"]


def from_r(obj: Any) -> Any:
    """Copy R data into NumPy or pandas, with every missing value intact.

    Parameters
    ----------
    obj : rpy2 object
        A data frame of any kind, a list of columns, a matrix, a vector or a factor.

    Returns
    -------
    DataFrame or array
        A vector, or a matrix of plain numbers without column names, gives an array. Logicals,
        integers and text with ``NA`` get pandas' nullable types. haven's labelled columns give
        their codes. Row names are left behind, since R pairs rows by position.

    Examples
    --------
    >>> from rpy2.robjects import r
    >>> from nnscit.interop.r import from_r
    >>> from_r(r("c(TRUE, NA, FALSE)")).tolist()
    [True, <NA>, False]
    """
    if not isinstance(obj, embedded.rinterface.Sexp):
        raise TypeError(f"from_r takes an rpy2 object, not {type(obj).__name__}.")
    return read_data(embedded.from_sexp(obj))


def read_rds(path: str | os.PathLike[str]) -> Any:
    """Read the data that R's ``saveRDS`` wrote.

    Parameters
    ----------
    path : str or path
        The file. R reads it, and a crafted file can run code, so read only those that you trust.

    Returns
    -------
    DataFrame or array
        As from `from_r`, except that a table's row names, if they are text, become its index.

    Examples
    --------
    >>> from rpy2.robjects import r
    >>> from nnscit.interop.r import read_rds
    >>> (path,) = r("local({path <- tempfile(); saveRDS(airquality, path); path})")
    >>> int(read_rds(path)["Ozone"].isna().sum())
    37
    """
    file = Path(path).expanduser().resolve(strict=True)
    try:
        obj = embedded.base["readRDS"](str(file))
    except embedded.RRuntimeError as error:
        raise ValueError(f"{file} is not a file from saveRDS(). {str(error).strip()}") from None
    data = from_r(obj)
    if isinstance(data, pd.DataFrame):
        names = embedded.base["attr"](obj, "row.names") or embedded.base["rownames"](obj)
        if (labels := embedded.from_sexp(names)).type == "character":
            data.index = pd.Index(labels.values)
    return data


def wrap_function(function: Any) -> RFunction:
    """Make an rpy2 function fit to be the sampler, the statistic or the learner of a test."""
    return RFunction(embedded.from_sexp(function), embedded.invoke)


def to_htest(res: CITestResults) -> Any:
    """Return a result as the R package's object. This is what ``res.to_r()`` calls."""
    return embedded.ListVector(embedded.to_sexp(independence_htest(res)))
