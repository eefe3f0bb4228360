#' Summarise a test
#'
#' Adds to the usual printout what the method chose, how precise the p-value is, and the seed. For
#' the adaptive method it names the kind of dependence, and the columns of Z that mattered for X and
#' for Y. Its notes include what the cheap checks of [diagnose()] found.
#'
#' @param object A result of [ci_test()].
#' @param x A summary.
#' @param digits The significant digits to print.
#' @param ... Passed to [print()].
#' @return `summary()` returns the result with class `summary.nnscit`, which prints at length.
#' @examples
#' summary(ci_test(mpg ~ wt | hp, data = mtcars, seed = 1))
#' @export
summary.nnscit <- function(object, ...) {
  check_format(object)
  structure(unclass(object), class = "summary.nnscit")
}

#' @rdname summary.nnscit
#' @export
print.summary.nnscit <- function(x, digits = getOption("digits"), ...) {
  print(structure(x, class = "htest"), digits = digits, ...)
  print_details(x, c(
    lapply(x$settings, function(value) toString(format(value, digits = max(1, digits - 3)))),
    "Monte Carlo error of p" = format(x$p.value.se, digits = 2),
    x$findings
  ))
  invisible(x)
}

#' @export
print.nnscit <- function(x, ...) {
  check_format(x)
  NextMethod()
  if (x$n.dropped > 0) {
    cat("(", rows_dropped(x$n.dropped), ")\n\n", sep = "")
  }
  invisible(x)
}

print_details <- function(result, rows) {
  rows <- c(
    Rows = paste0(
      result$nobs, " used, ", result$n.dropped, " dropped for missing values",
      if (isTRUE(result$n.lost > 0)) paste0(", ", result$n.lost, " lost to lags")
    ),
    rows,
    Seed = format(result$seed, scientific = FALSE)
  )
  print_rows(rows)
  print_notes(result$notes)
}

print_notes <- function(notes) {
  writeLines(c(strwrap(sprintf("Note: %s", notes), exdent = 6), ""))
}

print_rows <- function(rows) {
  writeLines(paste(format(paste0(names(rows), ":")), unlist(rows)))
}

rows_dropped <- function(n) {
  paste(n, ngettext(n, "observation", "observations"), "deleted due to missingness")
}

#' @importFrom stats na.fail nobs
#' @export
nobs.nnscit <- function(object, ...) {
  object$nobs
}

#' A test as a data frame of one row
#'
#' Methods for the generics that broom uses.
#'
#' @param x A result of [ci_test()].
#' @param ... Ignored.
#' @return A data frame of one row, which is a tibble if that package is installed. `tidy()` gives
#'   `statistic`, `p.value`, `nobs`, `n.resamples`, `method` and `alternative`. `glance()` adds
#'   `p.value.se`, `n.dropped`, `seed`, `p.value.approx` and `correlation`.
#' @examples
#' result <- ci_test(mpg ~ wt | hp, data = mtcars, seed = 1)
#' tidy(result)
#' glance(result)
#' @export
tidy.nnscit <- function(x, ...) {
  refuse_mice()
  one_row(x, tidy_columns)
}

#' @rdname tidy.nnscit
#' @export
glance.nnscit <- function(x, ...) {
  later <- c("p.value.approx", "correlation")
  x[setdiff(later, names(x))] <- NA_real_ # Results of 0.1.0 have neither.
  one_row(x, c(tidy_columns, "p.value.se", "n.dropped", "seed", later))
}

tidy_columns <- c("statistic", "p.value", "nobs", "n.resamples", "method", "alternative")

one_row <- function(result, columns) {
  check_format(result)
  as_tidy(new_frame(lapply(unclass(result)[columns], unname), 1))
}

as_tidy <- function(frame) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(frame) else frame
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance
