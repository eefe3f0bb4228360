#' Tests for causal discovery packages
#'
#' `pcalg_test()` has the signature that pcalg expects of its `indepTest`. `bnlearn_test()` has the
#' one that bnlearn expects of the `fun` of a `"custom-test"`. They have run in `pc`, `fci` and
#' `rfci` of pcalg 2.7-12, and in `pc.stable`, `iamb`, `mmpc` and `ci.test` of bnlearn 5.2.1.
#'
#' Both are symmetric in X and Y, and give the same answer whenever they are asked the same
#' question. The latest data is kept with its fits and results, in a cache of bounded size, until a
#' call brings other data or options.
#'
#' Two factors given a discrete Z are tested from their table of counts, which is a faster way to
#' the test that [ci_test()] makes.
#'
#' No result is `NA`, which a search would take for an answer. If missing values leave too few rows
#' to test, p is 0, which keeps the edge. A column is not tested given a copy of itself, which would
#' erase its edges. Each gives one warning.
#'
#' @section Options:
#' \describe{
#'   \item{`n_resamples`}{The most resamples that a test draws, 1000 by default. Below
#'     `1 / (1 + n_resamples)` the default method gives its `p.value.approx`, so any level works.
#'     With another method, raise it for a level under 0.001.}
#'   \item{`seed`}{0 by default. R's generator is neither used nor changed.}
#'   \item{`na.action`}{With [na.omit], each test leaves out the rows that it lacks.}
#'   \item{`method` and its options}{As for [ci_test()], except that only `learner` may be a
#'     function. Results are kept, so it must not depend on anything that changes.}
#' }
#'
#' @param x,y The two variables: positions of columns for `pcalg_test()`, and names for
#'   `bnlearn_test()`.
#' @param S,z The variables to condition on, in the same form. There may be none.
#' @param suffStat A list of the `data` and any options, as in `list(data = df, seed = 1)`.
#' @param data A data frame or a matrix.
#' @param args A list of options.
#' @return `pcalg_test()` returns the p-value. `bnlearn_test()` returns the statistic and the
#'   p-value.
#' @examples
#' pcalg_test(1, 7, c(2, 6), list(data = mtcars))
#' bnlearn_test("qsec", "mpg", c("wt", "cyl"), mtcars, list())
#' @export
pcalg_test <- function(x, y, S, suffStat) { # nolint: object_name_linter. pcalg's own names.
  if (!is.list(suffStat) || is.data.frame(suffStat) || is.null(suffStat[["data"]])) {
    abort("'suffStat' must be a list with the data, as in list(data = df).")
  }
  data <- as_table(suffStat[["data"]])
  positions <- c(x, y, S)
  if (!is.numeric(positions) || !all(positions %in% seq_along(data))) {
    abort("'x', 'y' and 'S' must be positions of columns, from 1 to ", length(data), ".")
  }
  columns <- names(data)
  options <- suffStat[names(suffStat) != "data"]
  bnlearn_test(columns[x], columns[y], columns[S], data, options)[["p.value"]]
}

#' @rdname pcalg_test
#' @export
bnlearn_test <- function(x, y, z, data, args = list()) {
  if (length(x) != 1 || length(y) != 1) {
    abort("'x' and 'y' must each be one column.")
  }
  columns <- column_names(list(x, y, z), "'x', 'y' and 'z'")
  keep_table(as_table(data), as.list(args))
  options <- list(columns = columns, learner = as.list(args)[["learner"]])
  verdict <- call_python("pair_verdict", list(), options, seed = 0)
  c(statistic = verdict[1], p.value = verdict[2])
}

# Send the data to Python unless it is there already. The other end is nnscit/interop/_r/batches.py.
keep_table <- function(data, options) {
  check_option_names(options)
  settings <- options[!names(options) %in% c("seed", "na.action")]
  if (any(vapply(settings[names(settings) != "learner"], is.function, logical(1)))) {
    abort("No option but 'learner' may be a function here, since results are cached.")
  }
  settings$missing <- missing_by_test(options[["na.action"]])
  seed <- if (is.null(options[["seed"]])) 0 else options[["seed"]]
  learner <- settings[["learner"]]
  wanted <- list(lapply(data, identity), settings[names(settings) != "learner"], seed)
  if (!identical(list(wanted, learner), state$kept)) {
    # If the call is cut short, it is unknown which table Python has.
    state$kept <- NULL
    call_python("keep_table", list(data = data), settings, seed)
    # A deep copy, because data.table changes columns in place.
    state$kept <- list(unserialize(serialize(wanted, NULL, xdr = FALSE)), learner)
  }
}
