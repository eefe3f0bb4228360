# Clusters, times, counts, weights, events and factors. A design is a list of those that were given,
# each a data frame, of which most have one column. See nnscit/interop/_r/reading.py.

design_roles <- c(
  "cluster", "time", "weights", "absorb", "survey_weights", "survey_strata", "event", "entry",
  "exposure", "trials"
)

# The roles as the user typed them in the call whose frame is `arguments`.
typed_roles <- function(arguments) {
  refuse_misnamed(arguments)
  roles <- as.call(c(quote(list), sapply(design_roles, as.name)))
  do.call(substitute, list(roles, arguments))
}

# `expressions` is the call list(cluster = ..., time = ...) of all roles, as the user typed it.
# Each is looked for in `data` and then in `env`, and may also be a name in quotes or ~name.
read_design <- function(expressions, data, env) {
  expressions <- Filter(Negate(is.null), as.list(expressions)[-1])
  design <- Map(read_role, expressions, names(expressions), MoreArgs = list(data = data, env = env))
  Filter(Negate(is.null), design)
}

read_role <- function(expression, role, data, env) {
  if (role == "absorb") {
    return(read_absorb(expression, data, env))
  }
  refuse_several(expression, role, data, env)
  value <- eval(expression, data, env)
  if (role == "cluster" && lists_clusters(value, data)) {
    return(read_clusters(value, data))
  }
  if (inherits(value, "formula")) {
    expression <- value[[length(value)]]
    if (length(all.vars(expression)) != 1) {
      abort_several(role)
    }
    value <- eval(expression, data, environment(value))
  } else if (names_columns(value, data)) {
    if (length(value) > 1) {
      abort_several(role)
    }
    expression <- as.name(value)
    value <- data[[value]]
  }
  as_given(value, expression, role, data, env)
}

lists_clusters <- function(value, data) {
  inherits(value, "formula") || (names_columns(value, data) && length(value) > 1)
}

# ~ subject + item, or the same names in quotes. Of ~ school / class, the outer one counts.
read_clusters <- function(value, data) {
  if (is.character(value)) {
    value <- stats::reformulate(sprintf("`%s`", value), env = emptyenv())
  }
  read <- function(term) {
    if (is_call_to(term, "/")) {
      read(term[[2]])
    } else if (is_call_to(term, c("+", ":", "(")) && !has_number(term)) {
      columns <- do.call(c, lapply(as.list(term)[-1], read))
      if (is_call_to(term, ":")) {
        columns <- stats::setNames(list(cross_levels(columns, term)), deparse1(term))
      }
      new_frame(columns, common_rows(columns))
    } else {
      read_role(term, "cluster", data, environment(value))
    }
  }
  read(value[[length(value)]])
}

as_given <- function(value, expression, role, data, env) {
  name <- if (is.name(expression)) as.character(expression) else label(expression, role)
  if (is.null(value) && (grepl("[$]|]]$", name) || !exists(name, env))) {
    abort("'", role, "' is NULL, since there is no '", name, "'. Is a column's name misspelt?")
  }
  as_role(value, name, expression, data)
}

names_columns <- function(value, data) {
  is.character(value) && !is.null(data) &&
    (length(value) == 1 || (length(value) %in% 2:3 && any(value %in% names(data))))
}

# A role takes the name of the column that it came from, by which a dot or a screen leaves that out.
as_role <- function(value, name, expression, data) {
  frame <- as_frame(value, name)
  if (length(frame) != 1 || !is.list(data) || names(frame) %in% names(data)) {
    return(frame)
  }
  pattern <- function(column) match(column, unique(column))
  is_like <- function(column) is.atomic(column) && identical(pattern(column), pattern(frame[[1]]))
  is_equal <- function(column) identical(column, frame[[1]])
  quoted <- if (is.call(expression)) Filter(is.character, as.list(expression))
  mentioned <- as.list(data)[intersect(names(data), c(all.vars(expression), unlist(quoted)))]
  origin <- names(c(Filter(is_like, mentioned), Filter(is_equal, as.list(data))))
  if (length(origin) > 0) stats::setNames(frame, origin[1]) else frame
}

# school/class means nesting in a formula. Evaluated, it would divide one ID by the other.
refuse_several <- function(expression, role, data, env) {
  if (role == "cluster" && !has_number(expression) && joins_columns(expression, data, env)) {
    abort_several(role)
  }
}

joins_columns <- function(expression, data, env) {
  operator <- if (is.call(expression)) deparse1(expression[[1]]) else ""
  if (operator == "(") {
    return(joins_columns(expression[[2]], data, env))
  }
  if (!operator %in% c("+", "/", "*", ":", "^", "|", "%in%") || length(expression) != 3) {
    return(FALSE)
  }
  sides <- tryCatch(lapply(as.list(expression)[-1], eval, data, env), error = function(cause) NA)
  # Between factors, a colon labels their combinations.
  all(lengths(sides) > 1) && !(operator == ":" && all(vapply(sides, is.factor, logical(1))))
}

# A number shows that arithmetic is meant, as in 100 * school + class.
has_number <- function(expression) {
  is_sum <- is_call_to(expression, c("+", "-", "*", "/", "^", "("))
  is.numeric(expression) || (is_sum && any(vapply(as.list(expression), has_number, logical(1))))
}

abort_several <- function(role) {
  abort("'", role, "' must be one column.", switch(role,
    cluster = paste(
      " For nested clusters, give the outermost. For crossed ones, write a formula, as in",
      "cluster = ~ subject + item."
    ),
    time = " Join its parts into a date or a number, such as year + (month - 1) / 12."
  ))
}

# A contingency table becomes a data frame with a row for each cell, and its counts in the last
# column. They are the weights, unless `used` names them as a variable.
with_design <- function(data, expressions, env, used = character()) {
  if (is_survey(data)) {
    read <- read_survey(data)
    read$design <- join_survey(read_design(expressions, read$data, env), read$design)
    return(read)
  }
  counted <- inherits(data, c("table", "ftable"))
  if (counted || is.matrix(data)) {
    data <- as.data.frame(data)
  }
  check_container(data)
  design <- read_design(expressions, data, env)
  if (counted && is.null(design$weights) && !"Freq" %in% used) {
    design$weights <- data[length(data)]
  }
  list(data = data, design = count_units(design))
}

check_container <- function(data) {
  if (inherits(data, c("mids", "svyimputationList", "imputationList"))) {
    abort("'data' holds several imputed tables. Test each, and join the results with pool().")
  }
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort("'data' must be a data frame, a table, a matrix, a list or an environment.")
  }
}
