# Clusters, times and counts. A design is a list of those that were given, each a data frame of one
# column. The other end is nnscit/interop/_r/request.py.

design_roles <- c("cluster", "time", "weights")

# `expressions` is the call list(cluster = ..., time = ..., weights = ...), as the user typed it.
# Each is looked for in `data` and then in `env`, and may also be a name in quotes or ~name.
read_design <- function(expressions, data, env) {
  expressions <- Filter(Negate(is.null), as.list(expressions)[-1])
  design <- Map(function(expression, role) {
    value <- eval(expression, data, env)
    if (inherits(value, "formula")) {
      expression <- value[[length(value)]]
      if (length(all.vars(expression)) != 1) {
        abort("'", role, "' must be one column. For nested clusters, give the outermost.")
      }
      value <- eval(expression, data, environment(value))
    } else if (is.character(value) && length(value) == 1 && !is.null(data)) {
      expression <- as.name(value)
      value <- data[[value]]
    }
    name <- if (is.name(expression)) as.character(expression) else label(expression, role)
    if (is.null(value) && (grepl("[$]|]]$", name) || !exists(name, env))) {
      abort("'", role, "' is NULL, since there is no '", name, "'. Is a column's name misspelt?")
    }
    as_frame(value, name)
  }, expressions, names(expressions))
  Filter(Negate(is.null), design)
}

# A contingency table becomes a data frame with a row for each cell, and its counts in the last
# column. They are the weights, unless `used` names them as a variable.
with_design <- function(data, expressions, env, used = character()) {
  counted <- inherits(data, c("table", "ftable"))
  if (counted || is.matrix(data)) {
    data <- as.data.frame(data)
  }
  check_container(data)
  design <- read_design(expressions, data, env)
  if (counted && is.null(design$weights) && !"Freq" %in% used) {
    design$weights <- data[length(data)]
  }
  list(data = data, design = design)
}

check_container <- function(data) {
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort("'data' must be a data frame, a table, a matrix, a list or an environment.")
  }
}

# Returns `env`, in which lag() follows time within clusters, and `lost`, which marks the rows where
# the lags in an expression reach back to no row.
new_lags <- function(design, data, env) {
  if (is.null(design$time)) {
    return(list(env = env, lost = function(expression) FALSE))
  }
  earlier <- function(k) call_python("earlier_rows", design, list(k = k), seed = 0)
  inner <- new.env(parent = env)
  inner$lag <- function(x, k = 1) {
    rows <- earlier(k)
    if (NROW(x) != length(rows)) {
      abort("lag() was given ", NROW(x), " rows, but 'time' has ", length(rows), ".")
    }
    take_rows(x, replace(rows, rows < 1, NA))
  }
  lost <- function(expression) {
    if (!is.call(expression)) {
      return(FALSE)
    }
    if (!identical(expression[[1]], as.name("lag"))) {
      return(Reduce(`|`, lapply(Filter(is.call, as.list(expression)[-1]), lost), FALSE))
    }
    given <- match.call(inner$lag, expression)
    rows <- earlier(if (is.null(given$k)) 1 else eval(given$k, data, env))
    rows == 0 | (rows > 0 & rep_len(lost(given$x), length(rows))[pmax(rows, 1)])
  }
  list(env = inner, lost = lost)
}

incomplete_rows <- function(columns) {
  Reduce(`|`, lapply(columns, function(column) rowSums(cbind(is.na(column))) > 0), FALSE)
}

# stats::lag() moves the clock of a series and leaves its values where they are.
check_clocks <- function(columns) {
  clocks <- Filter(Negate(is.null), lapply(columns, attr, "tsp"))
  relabelled <- !vapply(columns[names(clocks)], stats::is.ts, logical(1))
  if (length(unique(lapply(clocks, round, 5))) > 1 || any(relabelled)) {
    caution(
      "Rows are paired by position, so the clocks of ", toString(sQuote(names(clocks), FALSE)),
      " are ignored, and with them any stats::lag(). Give time = and write lag(x, 1) in a ",
      "formula, or align the series with ts.intersect()."
    )
  }
}
