# From `y ~ x | a + b` to three data frames, by R's own rules for model formulas.

# `subset` is an unevaluated expression.
formula_frames <- function(formula, data, subset = NULL) {
  if (is.matrix(data)) {
    data <- as.data.frame(data)
  }
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort("'data' must be a data frame, a matrix, a list or an environment.")
  }
  parts <- expand_dot(formula_parts(formula), data)
  frames <- lapply(parts, part_frame, data, environment(formula))
  for (role in c("x", "y")) {
    if (is.null(frames[[role]])) {
      abort("The formula has no variable for ", role, ". Write it as y ~ x | a + b.")
    }
  }
  apply_subset(frames, eval(subset, data, environment(formula)), row.names(data))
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

# A dot stands for the columns that the other two parts do not mention.
expand_dot <- function(parts, data) {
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
  others <- setdiff(names(data), unlist(lapply(parts[names(parts) != dotted], all.vars)))
  columns <- Reduce(function(sum, name) call("+", sum, as.name(name)), others, 1)
  parts[[dotted]] <- do.call(substitute, list(parts[[dotted]], list(. = call("(", columns))))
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
