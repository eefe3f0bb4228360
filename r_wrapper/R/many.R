#' Test many hypotheses about one table
#'
#' Runs a family of tests, and corrects their p-values for their number. It is faster than a loop
#' over [ci_test()], because tests share their fits and stop resampling early where p is large.
#'
#' Where p is small a test resamples further, so that a correction can still reject. The stopping
#' rule is that of Besag and Clifford (1991), which keeps every p-value valid.
#'
#' A test's randomness comes from the seed and the names in its hypothesis. Its result does not
#' depend on the order of the hypotheses, on the other columns or on `n_jobs`. It agrees with
#' [ci_test()] up to Monte Carlo error.
#'
#' @inheritParams ci_test
#' @param data A data frame, a matrix, a list of columns or a contingency table.
#' @param hypotheses A list. Each entry is a formula as for [ci_test()], which may be text; or
#'   `list(x, y)` or `list(x, y, z)`, where each part is a vector of column names. A data frame or
#'   a matrix of names gives one hypothesis in each row. A batch has one design, so all its
#'   formulas must have the same special terms, such as `offset()` or `strata()`.
#' @param ... Options of the method, as for [ci_test()]. An R function among them gets `z` as a data
#'   frame, and cannot be used with several workers.
#' @param method The test to run: see [ci_test()]. Only `"adaptive"` shares fits among tests.
#' @param correction One of [p.adjust.methods]. `"holm"` bounds the chance of any false rejection.
#'   `"BH"` bounds their expected share if the tests are independent or positively dependent, and
#'   `"BY"` in every case. `"sidak"`, `"holm-sidak"` and the two-stage `"fdr_tsbh"` and
#'   `"fdr_tsbky"` are also known.
#' @param alpha The level of the correction.
#' @param n_resamples The most resamples that a test draws. By default there are enough for the
#'   correction to reject one hypothesis alone.
#' @param na.action By default, missing values in a column that is used are an error. With
#'   [na.omit], each test leaves out the rows that it lacks.
#' @param n_jobs The number of worker processes; -1 is one for each core. They take a few seconds
#'   to start, so they pay only for long batches.
#' @param progress Whether to show a progress bar. By default one appears after a few seconds.
#' @param partial_effect Whether to add the change in Y for a unit of X, as from [partial_effect()].
#' @param scale The scale of those effects, as in [partial_effect()]. A ratio is given as its
#'   logarithm.
#'
#' @return A data frame with a row for each hypothesis:
#'   \item{x, y, z}{The names of its columns.}
#'   \item{nobs, statistic, pvalue}{The rows used, the statistic and its p-value.}
#'   \item{pvalue_adjusted, reject}{The corrected p-value, and the decision at `alpha`.}
#'   \item{n_resamples}{The resamples that were drawn.}
#'   \item{note}{The notes of a single test, or `""`. A hypothesis that cannot be tested has its
#'     reason here and `NA` as its p-value, and does not count in the correction.}
#'   \item{pvalue_approx, correlation}{As `p.value.approx` and `correlation` in [ci_test()].}
#'   \item{estimate, low, high}{With `partial_effect`, the slope or contrast and its interval of
#'     level `1 - alpha`, which is not corrected for the number of tests. Where X has several terms
#'     they are `NA`, and `note` lists the terms. `attr(, "effects")` has a row for every term,
#'     with `x`, `y`, `z`, `term`, those three, and the term's own `std_error`, `df` and `pvalue`.}
#'
#'   `attr(, "seed")` gives the same table again. The class `nnscit_table` only changes how it
#'   prints: long lists of names are cut short, and notes go below.
#'
#' @references J. Besag and P. Clifford (1991). Sequential Monte Carlo p-values. Biometrika 78.
#' @seealso [screen_features()] and [check_graph()], which write the hypotheses for you.
#' @examples
#' set.seed(1)
#' ci_test_many(mtcars, list(
#'   mpg ~ qsec | log(wt),
#'   mpg ~ drat | wt + factor(cyl),
#'   list("hp", "mpg", c("wt", "qsec"))
#' ))
#' @export
ci_test_many <- function(data, hypotheses, ..., method = "adaptive", correction = "holm",
                         alpha = 0.05, n_resamples = NULL, na.action = na.fail, n_jobs = NULL,
                         progress = NULL, seed = NULL, cluster = NULL, time = NULL,
                         weights = NULL, partial_effect = FALSE, absorb = NULL,
                         survey_weights = NULL, event = NULL, exposure = NULL, trials = NULL,
                         scale = NULL, entry = NULL, survey_strata = NULL) {
  tables <- batch_tables(data, environment(), parent.frame())
  read <- read_hypotheses(hypotheses, tables$data, parent.frame(), tables[-1])
  tables[names(read$design)] <- read$design
  tables$terms <- read$terms
  tables$lost <- new_frame(lapply(read$lost, rep_len, nrow(read$terms)), nrow(read$terms))
  run_batch("ci_test_many", tables, read$family, c(mget(batch_options), list(...)), na.action, seed)
}

#' Find the features that matter for a target
#'
#' Tests each feature against the target, given all the other features. By default the correction
#' bounds the false discovery rate.
#'
#' Two features that are nearly copies hide each other, since neither adds to what the other says.
#' Put them in one set. If nothing is found though the features together predict the target, a
#' warning says so.
#'
#' @inheritParams ci_test_many
#' @param target The name of the column to be explained, or several names. It may hold a
#'   [survival::Surv()] object.
#' @param features The names of the columns to test. By default, all that have no other role. A
#'   named list, as in `list(size = c("length", "width"), age = "age")`, gives sets that are each
#'   tested as a whole.
#' @param given The names of the columns that each feature is tested given, less that feature
#'   itself. By default, all the features. `character()` tests each feature alone.
#' @return A data frame as from [ci_test_many()], with a row for each feature or set, named in `x`.
#' @examples
#' set.seed(1)
#' data <- data.frame(a = rnorm(300), b = rnorm(300))
#' data$proxy <- data$a + rnorm(300)
#' data$y <- data$a + data$b^2 + rnorm(300)
#' screen_features(data, "y")
#' @export
screen_features <- function(data, target, features = NULL, given = NULL, ..., method = "adaptive",
                            correction = "BH", alpha = 0.05, n_resamples = NULL,
                            na.action = na.fail, n_jobs = NULL, progress = NULL, seed = NULL,
                            cluster = NULL, time = NULL, weights = NULL, partial_effect = FALSE,
                            absorb = NULL, survey_weights = NULL, event = NULL, exposure = NULL,
                            trials = NULL, scale = NULL, entry = NULL, survey_strata = NULL) {
  tables <- with_censored_target(batch_tables(data, environment(), parent.frame()), target)
  family <- list(
    target = column_names(target, "'target'"),
    features = if (!is.null(features)) read_features(features),
    given = if (!is.null(given)) column_names(given, "'given'")
  )
  options <- c(mget(batch_options), list(...))
  run_batch("screen_features", tables, family, options, na.action, seed)
}

#' Test the independencies that a graph implies
#'
#' Tests each pair of nodes that no edge of a directed acyclic graph joins, given the parents of
#' both. If some nodes are latent, each pair of measured nodes is tested given a minimal measured
#' set that separates it, where there is one. A rejection is evidence against the graph: an edge or
#' a common cause is missing, or an arrow is reversed.
#'
#' A graph that passes is not thereby true. Graphs with the same independencies pass alike, and no
#' test here objects to an edge too many.
#'
#' @inheritParams ci_test_many
#' @param edges The graph, whose nodes are the names of columns. It may be a dagitty object or its
#'   text, in which `u [latent]` marks a node as unmeasured and `a <-> b` is an unmeasured common
#'   cause. Or it lists the arrows, as a data frame or a matrix with two columns, or a list of
#'   pairs. The parent comes first, unless the two are named `from` and `to`, or `parent` and
#'   `child`. A cycle is an error that names it.
#' @param nodes The names of any nodes that have no edge. Other columns of `data` are not used.
#' @return A data frame as from [ci_test_many()], with a row for each pair. `attr(, "pvalue")` is
#'   one p-value for the whole graph: the smallest of the m p-values times m, or `NA` if nothing was
#'   tested. `attr(, "inseparable")` has the pairs that no measured set separates.
#' @examples
#' set.seed(1)
#' chain <- data.frame(a = rnorm(300))
#' chain$b <- chain$a + rnorm(300)
#' chain$c <- chain$b + rnorm(300)
#' check_graph(chain, "dag { u [latent]; a <- u -> b; b -> c }")
#' check_graph(chain, data.frame(from = c("a", "a"), to = c("b", "c")))
#' @export
check_graph <- function(data, edges, nodes = NULL, ..., method = "adaptive", correction = "holm",
                        alpha = 0.05, n_resamples = NULL, na.action = na.fail, n_jobs = NULL,
                        progress = NULL, seed = NULL, cluster = NULL, time = NULL, weights = NULL,
                        partial_effect = FALSE, absorb = NULL, survey_weights = NULL,
                        event = NULL, exposure = NULL, trials = NULL, scale = NULL, entry = NULL,
                        survey_strata = NULL) {
  tables <- batch_tables(data, environment(), parent.frame())
  family <- list(lone = column_names(nodes, "'nodes'"), edges = read_edges(edges))
  options <- c(mget(batch_options), list(...))
  run_batch("check_graph", tables, family, options, na.action, seed)
}

batch_options <- c(
  "method", "correction", "alpha", "n_resamples", "n_jobs", "progress", "partial_effect", "scale"
)

# Returns the data and its design. `arguments` is the frame of the function that was called.
batch_tables <- function(data, arguments, caller) {
  data <- if (inherits(data, c("table", "ftable")) || is_survey(data)) data else as_table(data)
  read <- with_design(data, typed_roles(arguments), caller)
  c(list(data = read$data), read$design)
}

# The other end is nnscit/interop/_r/batches.py.
run_batch <- function(operation, data, family, options, na.action, seed) {
  options <- c(options, list(family = family))
  check_option_names(options)
  table <- call_python(operation, data, c(options, missing = missing_by_test(na.action)), seed)
  structure(table, class = c("nnscit_table", class(table)))
}

# Lists of names are cut to this many characters, so that a row fits on a line.
names_width <- 18

#' @export
print.nnscit_table <- function(x, digits = 3, ...) {
  shown <- structure(x, class = "data.frame")
  if (is.character(shown[["z"]])) {
    shown$z <- vapply(shown$z, toString, "", width = names_width, USE.NAMES = FALSE)
  }
  notes <- setdiff(shown[["note"]], c("", NA))
  if (is.character(shown[["note"]])) {
    number <- match(shown$note, notes)
    shown$note <- if (length(notes) > 0) ifelse(is.na(number), "", sprintf("[%d]", number))
  }
  print(shown, digits = digits, ...)
  writeLines(strwrap(sprintf("[%d] %s", seq_along(notes), notes), exdent = 4))
  if (is.numeric(whole <- attr(x, "pvalue"))) {
    verdict <- paste("p-value =", format(whole, digits = digits))
    cat("The whole graph: ", if (is.na(whole)) "nothing was tested" else verdict, "\n", sep = "")
  }
  invisible(x)
}
