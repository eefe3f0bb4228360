# From `y ~ x | a + b` to three data frames, by R's own rules for model formulas.

# Returns x, y, z and the parts of the `design`. Where lags lose rows, `lost` marks them.
# `subset` is an unevaluated expression.
formula_frames <- function(formula, data, subset = NULL, design = list()) {
  parts <- formula_parts(formula)
  lapply(parts, refuse_expansion)
  parts <- expand_dot(parts, data, unlist(lapply(design, names)))
  lapply(parts, refuse_random_effect, data, environment(formula))
  lags <- new_lags(design, data, environment(formula))
  frames <- tryCatch(
    lapply(parts, part_frame, data, lags$env),
    error = function(cause) explain_absent(cause, parts, data, lags$env)
  )
  check_outcomes(do.call(c, unname(frames)), frames$y)
  for (role in c("x", "y")) {
    if (is.null(frames[[role]])) {
      abort("The formula has no variable for ", role, ". Write it as y ~ x | a + b.")
    }
  }
  check_clocks(series_in(parts, data, lags$env))
  if (any(lost <- lags$lost(formula))) {
    lost <- lost & incomplete_rows(do.call(c, unname(frames)))
    frames$lost <- data.frame(lost)
  }
  apply_subset(c(frames, design), eval(subset, data, environment(formula)), row.names(data))
}

# A model frame forgets that a variable is a time series, so those that may be are evaluated again.
series_in <- function(parts, data, env) {
  variables <- lapply(parts, function(part) {
    as.list(attr(stats::terms(stats::as.formula(call("~", part), env)), "variables"))[-1]
  })
  variables <- Filter(function(v) is.name(v) || "lag" %in% all.names(v), unlist(unname(variables)))
  values <- suppressWarnings(lapply(variables, eval, data, env))
  stats::setNames(values, vapply(variables, deparse1, ""))
}

formula_parts <- function(formula) {
  is_bar <- function(part) is.call(part) && identical(part[[1]], as.name("|"))
  if (length(formula) != 3) {
    abort("The formula needs a left-hand side, as in y ~ x | a + b.")
  }
  right <- formula[[3]]
  # update() and reformulate() put brackets round the right-hand side.
  while (is.call(right) && identical(right[[1]], as.name("("))) {
    right <- right[[2]]
  }
  parts <- if (is_bar(right)) list(x = right[[2]], z = right[[3]]) else list(x = right, z = 1)
  parts <- c(parts["x"], y = formula[[2]], parts["z"])
  if (any(vapply(parts, is_bar, logical(1)))) {
    abort("The formula may have one bar, on the right, as in y ~ x | a + b.")
  }
  parts
}

# R reads lme4's (1 | id) as a logical or, which is always true.
refuse_random_effect <- function(part, data, env) {
  operator <- if (is.call(part)) deparse1(part[[1]]) else ""
  is_condition <- function(side) !is.numeric(side) && all(eval(side, data, env) %in% c(0, 1, NA))
  if (operator %in% c("|", "||") && !(is_condition(part[[3]]) && is_condition(part[[2]]))) {
    abort(
      "A formula here has no random effects. In place of (", deparse1(part), "), give cluster = ",
      deparse1(part[[3]]), "."
    )
  }
  if (operator %in% c("+", "-", "(")) {
    lapply(as.list(part)[-1], refuse_random_effect, data, env)
  }
}

# A dot stands for the columns that the other two parts do not mention, and that have no role.
expand_dot <- function(parts, data, taken) {
  dotted <- names(Filter(function(part) "." %in% all.vars(part), parts))
  if (length(dotted) == 0) {
    return(parts)
  }
  if (length(dotted) > 1 || !is.list(data)) {
    abort("A '.' may be in one part of the formula, and needs a data frame as 'data'.")
  }
  if (anyDuplicated(names(data))) {
    abort("'data' has two columns named '", names(data)[anyDuplicated(names(data))], "'.")
  }
  others <- setdiff(names(data), c(taken, unlist(lapply(parts[names(parts) != dotted], all.vars))))
  columns <- Reduce(function(sum, name) call("+", sum, as.name(name)), others, 1)
  parts[[dotted]] <- do.call(substitute, list(parts[[dotted]], list(. = call("(", columns))))
  refuse_expansion(parts[[dotted]])
  kept <- attr(stats::terms(stats::as.formula(call("~", parts[[dotted]]))), "term.labels")
  check_taken_in(data, intersect(others, gsub("`", "", kept)))
  parts
}

# A plain term keeps its type, so that factors and dates arrive as such. An interaction becomes
# its columns of the model matrix.
part_frame <- function(part, data, env) {
  terms <- stats::terms(stats::as.formula(call("~", part), env))
  if (!is.null(attr(terms, "offset"))) {
    abort("offset() has no meaning in a test of independence.")
  }
  order <- attr(terms, "order")
  if (length(order) == 0) {
    return(NULL)
  }
  frame <- stats::model.frame(terms, data, na.action = stats::na.pass)
  plain <- rowSums(attr(terms, "factors")[, order == 1, drop = FALSE]) > 0
  columns <- as.list(frame)[plain]
  if (any(order > 1)) {
    design <- stats::model.matrix(terms, frame)
    products <- design[, attr(design, "assign") %in% which(order > 1), drop = FALSE]
    columns <- c(columns, as.list(as.data.frame(products)))
  }
  new_frame(columns, nrow(frame))
}
