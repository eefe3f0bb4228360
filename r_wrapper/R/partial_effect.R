#' Estimate an effect in the units of Y
#'
#' `partial_effect()` says how much Y changes with X, with Z adjusted for as flexibly as in the
#' default test. A numeric X gets a slope, and a factor a contrast of each level with the first. For
#' a binary Y these are differences in probability. On the `scale` of a ratio, and for a censored
#' time, they are logarithms, and `tidy(effect, exponentiate = TRUE)` gives the ratios, which are
#' conditional on Z. The errors allow for unequal variances, and for the test's clusters, time and
#' weights. The result is the same whichever method and seed made the test. After
#' `adjust = "linear"` the estimates are those of [lm()], [glm()] or [survival::coxph()].
#'
#' A factor's own [contrasts()] are honoured, and so is `options("contrasts")` for the unordered
#' factors of a formula. Interactions are coded as [model.matrix()] codes the model of Z and X.
#'
#' The model is Y = f(X) + g(Z) + noise. If f is not a line, the slope is a weighted average of its
#' slopes, and `plot()` shows f itself. The effect is causal only if Z holds all the confounders,
#' and no collider or mediator. It is an error if Y has several columns or over two unordered
#' levels, or if Z determines X or Y.
#'
#' `equivalence()` tests the hypothesis that a term's size is at least `margin`, by two one-sided
#' tests. A small p-value is evidence that it is smaller. A slope near zero does not rule out a
#' curve.
#'
#' @param result A result of [ci_test()] or of [pool()].
#' @param by The name of a column of Z, as a string or as in `~ sex`, or a label for each row of
#'   the data, or for each that the test used. Each subgroup is fitted by itself.
#' @param scale `"difference"`; `"ratio"`, of means, risks or rates, for any Y that is not negative;
#'   or `"odds"`, for a binary Y or one with `trials`. The default is the difference, or with an
#'   `exposure` the ratio. Beside `absorb`, odds are those of the conditional likelihood, as in
#'   [survival::clogit()].
#' @param average `"treated"` or `"all"`. For an X that is binary or has a few arms, the mean effect
#'   of each arm against the first: among the rows of that arm, or among all. It may vary with Z in
#'   any way. The estimator is doubly robust, and a ratio is then that of the adjusted means.
#'   `plot()` shows the propensities in each arm, and there is a warning if many rows have no
#'   counterpart in another. It takes neither `absorb` nor a censored time.
#' @param x,object,effect A result of `partial_effect()`.
#' @param parm The terms to give, by name or number. By default, all.
#' @param level,conf.level The level of the intervals.
#' @param exponentiate Whether `tidy()` turns logarithms into ratios. As in broom, that changes the
#'   estimate and its limits, and not the standard error.
#' @param margin The least size that would matter, in the units of the terms.
#' @param ... For `plot()`, graphical parameters as in [plot.nnscit()]. Otherwise ignored.
#' @return `partial_effect()` returns a list of class `nnscit_effect`, which has:
#'   \item{params, bse, df, p.value}{Each term's estimate, standard error, degrees of freedom, and
#'     p-value of being zero.}
#'   \item{vcov}{The covariance of the estimates, which `vcov()` returns with names. Subgroups
#'     covary if they share clusters or times.}
#'   \item{robustness_value}{The share of the variance left in both X and Y that a hidden confounder
#'     must explain to bring the term to zero. It is `NA` for a ratio.}
#'   \item{curve}{A data frame of `x`, `estimate`, `low` and `high`, and with `by` of `subgroup`:
#'     the curve that X adds to Z's average effect, in a simultaneous 95% band. That is the mean
#'     that Y would have at each x only if X acts alike at every Z. With `average` it has those
#'     means themselves, for each `population` and arm `x`, with pointwise limits.
#'     It is `NULL` if X has several columns: in place of a spline or polynomial, give the
#'     column itself, and the curve finds its own shape. On the scale of a ratio, `ratio`,
#'     `ratio_low` and `ratio_high` set each x against the median or the first level.
#'     For a censored time it has adjusted survival curves instead, as `x`, `time`, `estimate`, the
#'     pointwise 95% limits `low` and `high`, and the rows `at_risk`. If competing events were
#'     censored, one minus the curve is not the cumulative incidence.}
#'   \item{p.value.difference}{With `by`, the test that the subgroups differ.}
#'
#'   `coef()` and `equivalence()` return a number for each term, and `confint()` and `tidy()` a row.
#'   `glance()` returns one row, of `nobs`, `n.terms`, the least `df` and `p.value.difference`.
#'   It repeats that `df` as `df.residual`, which `mice::pool()` reads.
#' @references C. Cinelli and C. Hazlett (2020). Making sense of sensitivity: extending omitted
#'   variable bias. Journal of the Royal Statistical Society B 82.
#' @examples
#' result <- ci_test(mpg ~ wt | hp, data = mtcars, seed = 1)
#' effect <- partial_effect(result)
#' summary(effect)
#' confint(effect, level = 0.9)
#' equivalence(effect, margin = 6)
#' plot(effect)
#'
#' cases <- ci_test(case ~ spontaneous | age + parity + induced, data = infert, seed = 1)
#' tidy(partial_effect(cases, scale = "odds"), exponentiate = TRUE)
#' @export
partial_effect <- function(result, by = NULL, scale = NULL, average = NULL) {
  pooled <- inherits(result, "nnscit_pooled")
  test <- if (pooled) result$tests[[1]] else result
  check_result(test)
  data <- if (pooled) pooled_data(result$tests) else test$inputs[is_data(test$inputs)]
  if (inherits(by, "formula")) {
    if (length(by) != 2) {
      abort("A formula for 'by' must have one side, as in ~ sex.")
    }
    by <- deparse1(by[[2]])
  }
  named <- is.character(by) && length(by) == 1
  rows <- attr(test, "nnscit.rows")
  data$by <- if (!named) if (isTRUE(NROW(by) == rows$of)) take_rows(by, rows$used) else by
  options <- c(effect_options(test), list(by = if (named) by, scale = scale, average = average))
  effect <- call_python(if (pooled) "pooled_effect" else "partial_effect", data, options, test$seed)
  cautions <- attr(result, "nnscit.cautions")
  lapply(cautions, caution)
  effect$notes <- c(cautions, effect$notes)
  attr(effect, "nnscit.cautions") <- c(cautions, attr(effect, "nnscit.cautions"))
  effect
}

# What an effect needs to know of a test, beside its rows.
effect_options <- function(test) {
  list(
    p.value = test$p.value, n.dropped = as.integer(test$n.dropped),
    n.lost = as.integer(max(test$n.lost, 0)), learner = test$inputs[["learner"]],
    adjust = test$inputs[["adjust"]]
  )
}

#' @rdname partial_effect
#' @export
equivalence <- function(effect, margin) {
  if (!inherits(effect, "nnscit_effect")) {
    abort("'effect' must be a result of partial_effect().")
  }
  check_format(effect)
  if (!is.numeric(margin) || length(margin) != 1 || !is.finite(margin) || margin <= 0) {
    abort("'margin' must be a positive number, in the units of the effect.")
  }
  lapply(attr(effect, "nnscit.cautions"), caution)
  stats::pt((abs(effect$params) - margin) / effect$bse, effect$df)
}

#' @rdname partial_effect
#' @importFrom stats coef
#' @export
coef.nnscit_effect <- function(object, ...) {
  check_format(object)
  object$params
}

#' @rdname partial_effect
#' @importFrom stats vcov
#' @export
vcov.nnscit_effect <- function(object, ...) {
  terms <- names(coef(object))
  if (is.null(object$vcov) && length(terms) > 1) {
    abort(
      "This effect was stored by nnscit ", made_by(object), ", which kept no covariances. Call ",
      "partial_effect() on the test's result again."
    )
  }
  values <- if (is.null(object$vcov)) object$bse^2 else object$vcov
  matrix(values, length(terms), dimnames = list(terms, terms))
}

#' @rdname partial_effect
#' @export
confint.nnscit_effect <- function(object, parm = seq_along(coef(object)), level = 0.95, ...) {
  check_format(object)
  tails <- interval_tails(level)
  margin <- stats::qt(tails[[2]], object$df) * object$bse
  limits <- cbind(object$params - margin, object$params + margin)
  colnames(limits) <- names(tails)
  if (!all(parm %in% if (is.numeric(parm)) seq_len(nrow(limits)) else rownames(limits))) {
    abort("'parm' must be among the terms: ", toString(rownames(limits)), ".")
  }
  limits[parm, , drop = FALSE]
}

#' @rdname partial_effect
#' @export
tidy.nnscit_effect <- function(x, conf.level = 0.95, ..., exponentiate = FALSE) {
  if (!isTRUE(exponentiate) && !isFALSE(exponentiate)) {
    abort("'exponentiate' must be TRUE or FALSE.")
  }
  if (exponentiate && !grepl("^log", x$lines[["Change in"]], ignore.case = TRUE)) {
    caution(
      "This effect is a difference, whose exponential is no ratio unless Y is a logarithm. Call ",
      "partial_effect() with scale = \"odds\" or \"ratio\".",
      entry = "exponentiate"
    )
  }
  shown <- if (exponentiate) exp else identity
  limits <- shown(confint(x, level = check_level(conf.level)))
  as_tidy(data.frame(
    term = names(x$params), estimate = shown(x$params), std.error = x$bse,
    statistic = x$params / x$bse, df = x$df, p.value = x$p.value, conf.low = limits[, 1],
    conf.high = limits[, 2], robustness_value = x$robustness_value, row.names = NULL
  ))
}

#' @rdname partial_effect
#' @export
glance.nnscit_effect <- function(x, ...) {
  as_tidy(data.frame(
    nobs = x$nobs, n.terms = length(coef(x)), df = min(x$df),
    p.value.difference = c(x$p.value.difference, NA_real_)[1], df.residual = min(x$df)
  ))
}

#' @rdname partial_effect
#' @export
summary.nnscit_effect <- function(object, ...) {
  check_format(object)
  object
}

#' @rdname partial_effect
#' @export
plot.nnscit_effect <- function(x, ...) {
  check_format(x)
  draw_chart(x$chart, ...)
  invisible(x)
}

#' @export
print.nnscit_effect <- function(x, ...) {
  check_format(x)
  cat("\n\tPartial effect\n\n")
  print_rows(x$lines)
  print_notes(x$notes)
  invisible(x)
}

#' @export
nobs.nnscit_effect <- function(object, ...) {
  object$nobs
}
