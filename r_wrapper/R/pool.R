#' Join the tests of several imputed tables
#'
#' Impute with mice, run the same test on each table, and pool them. The p-values are joined by the
#' rule D2 of Li, Meng, Raghunathan and Rubin (1991). [partial_effect()] of the result joins the
#' effects by Rubin's rules, with Barnard and Rubin's degrees of freedom, and has no curve.
#'
#' The result is only as sound as the imputation, whose model must have X and Y, and any curve
#' through which the missing columns act. Dropping the incomplete rows keeps the test valid if,
#' given Z, whether a row is complete does not depend on both X and Y.
#'
#' mice has a `pool()` too, and the package that was attached last hides the other's. This one
#' passes anything but tests on to `mice::pool()`, so `nnscit::pool()` is always right.
#'
#' @param results A list of results of [ci_test()], or what `with()` returns for imputed data. They
#'   must agree in formula, options and number of rows.
#' @param x,object A result of `pool()`.
#' @param ... For `pool()`, arguments of `mice::pool()`. Otherwise ignored.
#' @return A list of class `nnscit_pooled`, with the `p.value`, `nobs`, and the `tests` themselves.
#'   Below 0.001, read only the p-value's order of magnitude.
#' @examplesIf requireNamespace("mice", quietly = TRUE)
#' imputed <- mice::mice(mice::nhanes, m = 5, seed = 1, printFlag = FALSE)
#' pooled <- pool(with(imputed, ci_test(chl ~ bmi | age + hyp)))
#' pooled
#' partial_effect(pooled)
#' @export
pool <- function(results, ...) {
  tests <- if (!missing(results)) as_analyses(results)
  is_test <- vapply(tests, inherits, logical(1), "nnscit")
  if (!any(is_test) && requireNamespace("mice", quietly = TRUE)) {
    return(if (missing(results)) mice::pool(...) else mice::pool(results, ...))
  }
  if (!all(is_test) || length(tests) < 2 || ...length() > 0) {
    abort("pool() takes a list of at least 2 results of ci_test(), and nothing else.")
  }
  pool_tests(tests)
}

as_analyses <- function(results) {
  if (inherits(results, "nnscit")) {
    return(list(results))
  }
  if (inherits(results, "mira")) results$analyses else results
}

pool_tests <- function(tests) {
  lapply(tests, check_format)
  check_same_options(tests)
  options <- utils::modifyList(effect_options(tests[[1]]), list(learner = NULL))
  pooled <- call_python("pool", pooled_data(tests), options, seed = 0)
  cautions <- unique(unlist(lapply(tests, attr, "nnscit.cautions")))
  pooled$notes <- c(utils::head(cautions, 1), pooled$notes)
  pooled$tests <- tests
  structure(pooled, nnscit.cautions = utils::head(cautions, 1))
}

check_same_options <- function(tests) {
  options <- lapply(tests, function(test) {
    given <- test$inputs[!is_data(test$inputs) & names(test$inputs) != "progress"]
    unlist(lapply(given[!given %in% "flexible"], deparse1))
  })
  for (k in which(!vapply(options, identical, logical(1), options[[1]]))) {
    shown <- vapply(options[c(1, k)], function(each) toString(paste(names(each), "=", each)), "")
    abort(
      "The tests to pool must be alike, but numbers 1 and ", k, " differ in their options: ",
      shown[1], "; and ", shown[2], "."
    )
  }
}

# The rows of all the tests, and their p-values. The other end is nnscit/interop/_r/replay.py.
pooled_data <- function(tests) {
  tables <- lapply(seq_along(tests), function(k) {
    data <- tests[[k]]$inputs[is_data(tests[[k]]$inputs)]
    stats::setNames(data, paste0(k, "/", names(data)))
  })
  finest <- function(test) stats::na.omit(c(test$p.value.approx, test$p.value))[1]
  c(do.call(c, tables), list(p.values = vapply(tests, finest, numeric(1), USE.NAMES = FALSE)))
}

# mice::pool() tidies what it is given, and would then fail for want of an estimate.
refuse_mice <- function() {
  if (any(vapply(sys.calls(), is_call_to, logical(1), "pool.fitlist"))) {
    abort("This is mice's pool(), which joins estimates. For tests, call nnscit::pool().")
  }
}

#' @rdname pool
#' @export
print.nnscit_pooled <- function(x, ...) {
  check_format(x)
  cat("\n\tPooled conditional independence test\n\n")
  print_rows(x$lines)
  print_notes(x$notes)
  invisible(x)
}

#' @rdname pool
#' @export
summary.nnscit_pooled <- function(object, ...) {
  object
}

#' @rdname pool
#' @export
tidy.nnscit_pooled <- function(x, ...) {
  as_tidy(data.frame(p.value = x$p.value, nobs = x$nobs, m = length(x$tests)))
}
