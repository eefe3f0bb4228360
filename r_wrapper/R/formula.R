# From `y ~ x | a + b` to three data frames, by R's own rules for model formulas.

# Returns x, y, z and the parts of the `design`. Where lags lose rows, `lost` marks them.
# `subset` is an unevaluated expression, and the attribute `rows` says which it picked.
formula_frames <- function(formula, data, subset = NULL, design = list()) {
  env <- environment(formula)
  special <- take_specials(formula_parts(formula), data, design, env)
  design <- special$design
  lapply(special$parts, refuse_expansion)
  parts <- expand_dot(special$parts, data, c(special$taken, unlist(lapply(design, names))))
  lapply(parts, refuse_random_effect, data, env)
  read <- with_lags(function(ours) {
    evaluate_parts(parts, data, subset, design, new_lags(ours, design, env))
  }, all.names(formula), design, env)
  everything <- split_censored(c(read$frames, design))
  frames <- everything[names(read$frames)]
  design <- everything[setdiff(names(everything), names(frames))]
  columns <- do.call(c, unname(frames))
  check_outcomes(columns, frames$y)
  # A model frame forgets that a variable is a time series, so any that may be is evaluated again.
  may_be_series <- function(v) is.name(v) || any(c("lag", "diff") %in% all.names(v))
  series <- Filter(may_be_series, read$variables)
  check_clocks(suppressWarnings(lapply(series, eval, data, read$lags$env)))
  check_neighbours(read$variables, read$lags, design, data, env)
  lost <- lapply(read$variables, lost_rows, read$lags, data, nrow(frames$x))
  if (any(lost <- Reduce(`|`, lost))) {
    frames$lost <- data.frame(lost = lost & incomplete_rows(columns))
  }
  n <- nrow(frames$x)
  structure(apply_subset(c(frames, design), read$subset, row.names(data)),
    rows = list(used = subset_rows(read$subset, n, row.names(data)), of = n)
  )
}

# Returns the `frames` of x, y and z, the `variables` in them, the `subset` and the `lags` used.
evaluate_parts <- function(parts, data, subset, design, lags) {
  parts <- lapply(parts, expand_lags, lags, data)
  frames <- tryCatch(
    withCallingHandlers(lapply(parts, part_frame, data, lags$env), warning = refuse_bad_surv),
    error = function(cause) explain_absent(cause, parts, data, lags$env)
  )
  for (role in c("x", "y")) {
    if (is.null(frames[[role]])) {
      abort("The formula has no variable for ", role, ". Write it as y ~ x | a + b.")
    }
  }
  lapply(frames, refuse_penalties)
  subset <- eval(subset, data, lags$env)
  frames <- code_frames(frames, design$absorb, used_rows(frames, design, subset, data))
  if (any(vapply(parts, function(part) "diff" %in% all.names(part), logical(1)))) {
    check_differences(frames, design, subset)
  }
  variables <- unlist(lapply(unname(parts), function(part) {
    as.list(attr(stats::terms(stats::as.formula(call("~", part))), "variables"))[-1]
  }))
  names(variables) <- vapply(variables, deparse1, "")
  list(frames = frames, variables = variables, subset = subset, lags = lags)
}

# Our diff() keeps the first row, as NA, and R's does not. These are the signs of the wrong one.
check_differences <- function(frames, design, subset) {
  n <- common_rows(c(frames, design))
  if (is.logical(subset) && length(subset) == n - 1) {
    abort("'subset' has ", n - 1, " values, but the formula has ", n, " rows.")
  }
  if (all(incomplete_rows(do.call(c, unname(frames))))) {
    abort("The formula's lags, differences and missing values leave no complete row.")
  }
}

incomplete_rows <- function(columns) {
  Reduce(`|`, lapply(columns, function(column) rowSums(cbind(is.na(column))) > 0), FALSE)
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
  if (!is.null(inside <- with_bar_outermost(right))) {
    right <- inside
  }
  parts <- if (is_bar(right)) list(x = right[[2]], z = right[[3]]) else list(x = right, z = 1)
  parts <- c(parts["x"], y = formula[[2]], parts["z"])
  if (any(vapply(parts, is_bar, logical(1)))) {
    abort("The formula may have one bar, on the right, as in y ~ x | a + b.")
  }
  parts
}

# update(y ~ x | a, . ~ . + b) writes y ~ (x | a) + b, which stands for y ~ x | a + b. This is NULL
# for anything else, such as (1 | id) + b or the condition (x > 1 | a > 1) + b.
with_bar_outermost <- function(right) {
  added <- list()
  while (is_call_to(right, "+") && length(right) == 3) {
    added <- c(right[[3]], added)
    right <- right[[2]]
  }
  if (!is_call_to(right, "(") || !is_call_to(bar <- right[[2]], "|")) {
    return(NULL)
  }
  is_random <- is.numeric(if (is_call_to(bar[[2]], "+")) bar[[2]][[2]] else bar[[2]])
  conditions <- c("<", ">", "<=", ">=", "==", "!=", "%in%", "!", "&", "|", "is.na")
  if (!is_random && !is_call_to(bar[[2]], conditions)) {
    call("|", bar[[2]], Reduce(function(sum, term) call("+", sum, term), added, bar[[3]]))
  }
}

# R reads lme4's (1 | id) as a logical or, which is always true.
refuse_random_effect <- function(part, data, env) {
  operator <- if (is.call(part)) deparse1(part[[1]]) else ""
  is_condition <- function(side) !is.numeric(side) && all(eval(side, data, env) %in% c(0, 1, NA))
  if (operator %in% c("|", "||") && !(is_condition(part[[3]]) && is_condition(part[[2]]))) {
    abort(
      "A formula here has no random effects. In place of (", deparse1(part), "), give cluster = ",
      deparse1(part[[3]]), ". Crossed ones are cluster = ~ subject + item."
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

# The model frame of one part, or NULL if it has no terms.
part_frame <- function(part, data, env) {
  terms <- stats::terms(stats::as.formula(call("~", part), env))
  if (!is.null(attr(terms, "offset"))) {
    abort("This offset() is a function of your own. Give what Y was counted over as exposure =.")
  }
  if (length(attr(terms, "order")) > 0) stats::model.frame(terms, data, na.action = stats::na.pass)
}

# The rows that `subset` picks and that have every variable, or else all rows.
used_rows <- function(frames, design, subset, data) {
  n <- common_rows(c(frames, design))
  needed <- lapply(Filter(Negate(is.null), frames), function(frame) {
    as.list(frame)[unique(unlist(term_variables(frame)))]
  })
  used <- !incomplete_rows(do.call(c, unname(c(needed, design)))) &
    seq_len(n) %in% subset_rows(subset, n, row.names(data))
  used | !any(used)
}
