# From model frames to columns, coded as model.matrix() codes the regression of Y on Z and X.

# A plain term keeps its type, so that factors and dates arrive as such. An interaction becomes its
# columns of the model matrix. `used` marks the rows whose levels count.
code_frames <- function(frames, absorbed, used) {
  frames["x"] <- list(with_default_contrasts(frames$x))
  Map(function(frame, role) {
    if (is.null(frame)) {
      return(NULL)
    }
    terms <- term_variables(frame)
    is_plain <- function(term) length(term) == 1 && !has_few_contrasts(frame[[term]])
    plain <- vapply(terms, is_plain, logical(1))
    columns <- as.list(frame)[names(frame) %in% unlist(terms[plain])]
    if (!all(plain)) {
      model <- if (role == "y") frames["y"] else Filter(Negate(is.null), frames[c("z", "x")])
      columns <- c(columns, model_columns(terms[!plain], role, model, absorbed, used))
    }
    new_frame(columns, nrow(frame))
  }, frames, names(frames))
}

# The names of the variables in each term of a model frame.
term_variables <- function(frame) {
  factors <- attr(attr(frame, "terms"), "factors")
  lapply(seq_len(ncol(factors)), function(j) names(frame)[factors[, j] > 0])
}

is_labels <- function(value) {
  is.factor(value) || is.character(value)
}

# With too few contrasts to tell its levels apart, a factor is just those contrasts.
has_few_contrasts <- function(value) {
  is.matrix(attr(value, "contrasts")) && ncol(attr(value, "contrasts")) < nlevels(value) - 1
}

# An ordered factor with no contrasts of its own stays a comparison with its first level.
with_default_contrasts <- function(frame) {
  default <- getOption("contrasts")[[1]]
  for (name in if (!identical(default, "contr.treatment")) names(Filter(is_labels, frame))) {
    value <- frame[[name]]
    if (!is.ordered(value) && is.null(attr(value, "contrasts")) && nlevels(factor(value)) > 1) {
      frame[[name]] <- structure(droplevels(as.factor(value)), contrasts = default)
    }
  }
  frame
}

# The columns of the `wanted` terms of one `role`, in the model of all the frames in `model`.
model_columns <- function(wanted, role, model, absorbed, used) {
  # R names an interaction by the order in which the formula first mentions its variables.
  mentioned <- c(model[role], model)
  values <- do.call(c, unname(lapply(mentioned, as.list)))
  variables <- unlist(lapply(mentioned, function(frame) {
    as.list(attr(attr(frame, "terms"), "variables"))[-1]
  }))
  names(variables) <- names(values)
  terms <- unlist(lapply(unname(model), term_variables), recursive = FALSE)
  involved <- intersect(names(values), unlist(c(wanted, terms[lengths(terms) > 1])))
  z_terms <- if (!is.null(model$z)) term_variables(model$z)
  plain_z <- values[unlist(z_terms[lengths(z_terms) == 1])]
  fixed <- if (role != "y") c(absorbed, Filter(is_labels, plain_z))
  values <- lapply(values[involved], with_used_levels, used)
  terms <- c(held_margins(terms, values, fixed, which(used)), terms)

  join <- function(parts, operator) Reduce(function(a, b) call(operator, a, b), parts)
  kept <- Filter(function(term) all(term %in% involved), terms)
  mention <- call("(", join(variables[involved], "+"))
  right <- c(call("-", mention, mention), lapply(kept, function(term) join(variables[term], ":")))
  frame <- new_frame(values, length(used))
  attr(frame, "terms") <- stats::terms(stats::as.formula(call("~", join(right, "+"))))
  design <- stats::model.matrix(attr(frame, "terms"), frame)
  found <- term_variables(frame)
  do.call(c, lapply(wanted, function(term) {
    own <- attr(design, "assign") == Position(function(each) setequal(each, term), found)
    columns <- design[, own, drop = FALSE]
    # a:b alone has all its cells, which add up to the constant. lm() leaves the last one out.
    if (role == "x" && sum(own) > 1 && all(rowSums(columns[used, , drop = FALSE]) == 1)) {
      columns <- columns[, -max(which(colSums(columns[used, , drop = FALSE]) > 0)), drop = FALSE]
    }
    as.list(as.data.frame(columns))
  }))
}

# As in lm(), a level that no row in use has is no level, unless contrasts were set for it.
with_used_levels <- function(value, used) {
  if (!is_labels(value) || !is.null(attr(value, "contrasts"))) {
    return(value)
  }
  droplevels(as.factor(replace(value, !value %in% value[used], NA)))
}

# The part of each interaction that a fixed effect holds constant is in the model already. So
# treated:factor(year) has a base year beside the effects of units.
held_margins <- function(terms, values, fixed, rows) {
  margins <- lapply(unname(fixed), function(labels) {
    first <- rows[match(labels[rows], labels[rows])]
    is_held <- function(v) identical(as.vector(take_rows(v, first)), as.vector(take_rows(v, rows)))
    held <- names(Filter(is_held, values))
    lapply(Filter(function(term) !all(term %in% held), terms), intersect, held)
  })
  Filter(length, unlist(margins, recursive = FALSE))
}
