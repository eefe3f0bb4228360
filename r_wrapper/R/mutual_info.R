#' Estimate the information between X and Y given Z
#'
#' Estimates the conditional mutual information I(X; Y | Z) in nats. It is 0 exactly when X and Y
#' are independent given Z.
#'
#' @inheritParams ci_test
#' @param method `"adaptive"` fits X and Y on Z as the default test does, and learns to tell real
#'   residuals from resampled ones. `"knn"` counts nearest neighbours, and suits few columns; it
#'   takes the option `k`, their number. `"classifier"` trains networks to tell real rows from
#'   shuffled ones.
#' @param conf.level The level of the confidence interval.
#' @return An object of class `c("nnscit_information", "htest")`, with `estimate`, `stderr`,
#'   `conf.int` and the equivalent `partial.correlation`, and with `nobs`, `n.dropped`, `seed` and
#'   `notes` as for [ci_test()]. The notes say what the interval covers. See [effect_size()] for its
#'   `confint()` and `tidy()` methods.
#' @examples
#' mutual_info(Petal.Length ~ Sepal.Length | Species, data = iris, seed = 1)
#'
#' # A fair coin holds log(2) nats about itself.
#' coin <- rep(c("heads", "tails"), 500)
#' mutual_info(coin, coin, method = "knn")$estimate
#' @export
mutual_info <- function(x, ...) {
  UseMethod("mutual_info")
}

#' @rdname mutual_info
#' @export
mutual_info.default <- function(x, y, z = NULL, ..., method = "adaptive", conf.level = 0.95,
                                na.action = na.fail, seed = NULL) {
  options <- list(method = method, conf.level = check_level(conf.level), ...)
  given <- list(x = x, y = y, z = z)
  fit_arguments("mutual_info", given, substitute(list(x, y, z)), options, na.action, seed)
}

#' @rdname mutual_info
#' @export
mutual_info.formula <- function(formula, data = NULL, subset = NULL, na.action = na.fail, ...,
                                method = "adaptive", conf.level = 0.95, seed = NULL) {
  options <- list(method = method, conf.level = check_level(conf.level), ...)
  read <- with_design(data, quote(list()), environment(formula), all.vars(formula))
  if (is_survey(data)) {
    abort("mutual_info() takes no survey. Use partial_effect(ci_test(formula, data)).")
  }
  if (length(read$design) > 0) {
    abort("For a table of counts, use effect_size(ci_test(formula, data)).")
  }
  frames <- formula_frames(formula, read$data, substitute(subset))
  if (any(design_roles %in% names(frames))) {
    abort("mutual_info() takes no offset() or other special term. Use ci_test().")
  }
  fit_rows("mutual_info", frames, options, na.action, seed)
}

check_level <- function(level, name = "conf.level") {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    abort("'", name, "' must be one number between 0 and 1.")
  }
  level
}
