"""R values to and from the R that rpy2 runs. This is the only module that imports rpy2."""

from typing import Any

import numpy as np

from nnscit.interop._r.robject import ATTRIBUTES, NULL, STORAGE, RObject

try:
    from rpy2 import rinterface
    from rpy2.rinterface_lib.embedded import RRuntimeError as RRuntimeError
    from rpy2.robjects import ListVector as ListVector
except Exception as error:  # Without R, rpy2 raises ValueError, OSError, RuntimeError and others.
    advice = (
        "This R is too old for this rpy2. Upgrade R, or run: pip install rpy2 "
        "'rpy2-rinterface<3.6.6'."
        if "symbol" in str(error) or "R_getVar" in str(error)
        else "Install R (on Debian or Ubuntu, apt-get install r-base-dev), and then run: pip "
        "install rpy2. For an R as old as 4.2, add 'rpy2-rinterface<3.6.6'."
    )
    raise ImportError(f"nnscit.interop.r needs R and rpy2. {advice} The cause: {error}") from error

VECTORS = {
    "logical": rinterface.BoolSexpVector,
    "integer": rinterface.IntSexpVector,
    "double": rinterface.FloatSexpVector,
}

# rpy2's low-level calls apply none of the converters that the user may have switched on.
base = rinterface.baseenv

_call_with_seed: Any = rinterface.evalr(
    """
    function(callback, seed, arguments) {
      old <- globalenv()$.Random.seed
      on.exit(
        if (is.null(old)) rm(".Random.seed", envir = globalenv())
        else assign(".Random.seed", old, envir = globalenv())
      )
      set.seed(seed, "default", "default", "default")
      given <- lapply(setdiff(names(arguments), c("z_new", "cluster")), as.name)
      asked <- "cluster" %in% intersect(names(arguments), names(formals(callback)))
      call <- as.call(c(quote(callback), given, if (asked) alist(cluster = cluster)))
      value <- eval(call, arguments)
      if (is.null(arguments[["z_new"]])) return(value)
      if (!is.function(value)) stop("A learner must return a function(z_new).", call. = FALSE)
      as.vector(value(arguments[["z_new"]]))
    }
    """,
    envir=base,
)


def from_sexp(sexp: Any) -> RObject:
    """Copy a value out of R."""
    # rpy2 evaluates a call or a symbol that is passed to an R function, so those never are.
    if sexp.typeof in (rinterface.RTYPES.LANGSXP, rinterface.RTYPES.SYMSXP):
        return RObject("language")
    kind = base["typeof"](sexp)[0]
    if kind == "NULL":
        return NULL
    if kind in ("closure", "builtin"):
        return RObject("closure", sexp)
    if "POSIXlt" in base["class"](sexp):
        return from_sexp(base["as.POSIXct"](sexp))
    present = set(sexp.list_attrs())
    attributes = {name: from_sexp(sexp.do_slot(name)) for name in ATTRIBUTES if name in present}
    return RObject(kind, _values(sexp, kind), attributes)


def _values(sexp: Any, kind: str) -> Any:
    if kind not in ("list", "character", *STORAGE):
        return ()
    bare = base["attributes<-"](sexp, rinterface.NULL)
    if kind == "list":
        return [from_sexp(item) for item in bare]
    if kind == "character":
        return [None if text is rinterface.NA_Character else text for text in bare]
    if kind == "complex" or not len(bare):
        return np.array(list(bare), dtype=STORAGE[kind])
    return np.array(bare.memoryview(), dtype=STORAGE[kind])


def to_sexp(obj: RObject) -> Any:
    """Copy a value into R."""
    if obj.type == "NULL":
        return rinterface.NULL
    if obj.type == "closure":
        return obj.values
    sexp: Any
    if obj.type == "list":
        sexp = rinterface.ListSexpVector([to_sexp(item) for item in obj.values])
    elif obj.type == "character":
        sexp = rinterface.StrSexpVector(
            [rinterface.NA_Character if text is None else text for text in obj.values]
        )
    else:
        sexp = VECTORS[obj.type].from_memoryview(np.ascontiguousarray(obj.values).data)
    for name, value in obj.attributes.items():
        sexp = base["attr<-"](sexp, name, to_sexp(value))
    return sexp


def invoke(function: RObject, seed: int, arguments: RObject) -> RObject:
    """Call an R function with R's generator seeded, and then put the generator back."""
    return from_sexp(_call_with_seed(function.values, seed, to_sexp(arguments)))
