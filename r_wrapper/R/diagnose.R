#' Check whether a test can be trusted on its data
#'
#' Looks for reasons to doubt the p-value. The cheap checks run in every test, and
#' [summary()][summary.nnscit] shows what they found as notes. This function adds those that train
#' a learner of their own.
#'
#' Finding no problem does not prove the test valid. In particular, no check can see a confounder
#' that is missing from Z.
#'
#' The test is run again from the rows and the seed that the result keeps, so a result from
#' [readRDS()] will do. A `sampler` or `statistic` of your own is called again, and needs the
#' variables that it used before. There is a warning if the test does not come out the same.
#'
#' @section Problems:
#' \describe{
#'   \item{`serial_correlation`}{Neighbouring rows, or rows a fixed distance apart, are alike in
#'     both X and Y beyond what Z explains, and neither `cluster` nor `time` was given.}
#'   \item{`trend`}{With `time`, X and Y both trend or wander as random walks do.}
#'   \item{`table_of_counts`}{Every combination of X, Y and Z has the same number of rows, and no
#'     `weights` were given.}
#'   \item{`not_counts`}{The rows that `weights` repeats have values too fine to have been observed
#'     so often. They may be `survey_weights`.}
#'   \item{`uneven_weights`}{A few rows hold half of the survey weights' sum.}
#'   \item{`few_events`}{A censored time has fewer than 15 events.}
#'   \item{`shared_cycle`}{With `time`, X and Y both have a cycle of one length, such as a week.}
#'   \item{`common_shocks`}{With `cluster` and `time`, the clusters are alike at each time, in both
#'     X and Y.}
#'   \item{`lagged_outcome`}{The past of Y, or an X that responds to it, stands beside an effect for
#'     each unit, in a short panel.}
#'   \item{`duplicated_rows`}{More rows are exact copies than discrete values explain.}
#'   \item{`few_crossed`}{One of two crossed sets of clusters has fewer than 20 levels.}
#'   \item{`cannot_reject`}{The p-value is large, and no effect would have made it small: X or Y is
#'     determined, or varies in too few clusters, time blocks or rows.}
#'   \item{`nearly_determined`}{Z explains nearly all of X or Y, so a large p-value says little.
#'     Beside a small one it is not serious.}
#'   \item{`too_many_columns`}{Z has too many columns for its rows, so the adaptive method can
#'     allow for only some of them.}
#'   \item{`leftover_confounding`}{Both residuals of the adaptive method still follow one pattern
#'     in Z.}
#'   \item{`poor_sampler`}{The draws of `"original"` or `"crt"` can be told from the real X, given
#'     Z.}
#'   \item{`pvalue_floor`}{No resample reached the statistic, which is not serious; or there are too
#'     few resamples to reject at all, which is.}
#'   \item{`pvalue_borderline`}{Another seed could put the p-value on the other side of `alpha`.}
#' }
#'
#' @param result A result of [ci_test()].
#' @param alpha The level at which the p-value will be judged.
#' @param x,object A result of `diagnose()`.
#' @param ... Ignored.
#' @return An object of class `nnscit_diagnostics`, with a [plot()][plot.nnscit] method. It is a
#'   plain list:
#'   \item{ok}{`TRUE` unless a problem is serious.}
#'   \item{problems}{A data frame with a row for each problem found: its `code`, a `message`,
#'     `advice`, and whether it is `serious`. `tidy()` returns this.}
#'   \item{checks}{The codes that were looked for. Some checks do not apply to every test.}
#'   \item{alpha, test}{The arguments.}
#' @examples
#' diagnose(ci_test(mpg ~ wt | hp, data = mtcars, seed = 1))
#'
#' # Two random walks are unrelated, but their rows are not independent.
#' set.seed(1)
#' checked <- diagnose(suppressWarnings(ci_test(cumsum(rnorm(300)), cumsum(rnorm(300)))))
#' checked$ok
#' checked$problems$code
#' @export
diagnose <- function(result, alpha = 0.05) {
  check_result(result)
  found <- replay("diagnose", result, list(alpha = alpha))
  structure(c(found, list(test = result)), class = "nnscit_diagnostics")
}

#' @rdname diagnose
#' @export
print.nnscit_diagnostics <- function(x, ...) {
  cat("\n\tDiagnostics of a conditional independence test\n\n")
  cat("data:  ", x$test$data.name, "\n", sep = "")
  cat("p-value = ", format(x$test$p.value, digits = 4), ", alpha = ", x$alpha, "\n\n", sep = "")
  print_rows(x$findings)
  for (problem in with_codes(x$problems)) {
    writeLines(c("", strwrap(problem, exdent = 2)))
  }
  cat("\n")
  invisible(x)
}

#' @rdname diagnose
#' @export
summary.nnscit_diagnostics <- function(object, ...) {
  object
}

#' @rdname diagnose
#' @export
tidy.nnscit_diagnostics <- function(x, ...) {
  as_tidy(x$problems)
}

with_codes <- function(problems) {
  sprintf("[%s] %s %s", problems$code, problems$message, problems$advice)
}

check_result <- function(result) {
  if (inherits(result, "mira")) {
    abort("'result' holds the tests of several imputed tables. Join them with nnscit::pool().")
  }
  if (!inherits(result, "nnscit")) {
    abort("'result' must come from ci_test(), and not be of class ", class(result)[1], ".")
  }
  check_format(result)
}

# Run an operation on a fresh fit of the test. The other end is nnscit/interop/_r/replay.py.
replay <- function(operation, result, options) {
  inputs <- result$inputs
  statistics <- unname(c(result$statistic, result$null.distribution))
  data <- c(inputs[is_data(inputs)], list(statistics = statistics))
  options$made_by <- made_by(result)
  call_python(operation, data, c(inputs[!is_data(inputs)], options), result$seed)
}

is_data <- function(inputs) {
  names(inputs) %in% c("x", "y", "z", design_roles)
}
