# lag() and diff() in a formula, and whatever else looks at a neighbouring row. Python says which
# rows are neighbours, in nnscit/data/lags.py.

# These carry a clock, and have lags and differences of their own.
clocked_classes <- c("ts", "zoo", "pseries")

# Call `read` with our lag() and diff(). A formula that makes sense only with R's own, such as
# y ~ c(NA, diff(x)), gets those. So does the user's own function, except for lag() beside times.
with_lags <- function(read, used, design, env) {
  is_packaged <- function(name) isNamespace(environment(get(name, env, mode = "function")))
  used <- intersect(c("lag", "diff"), used)
  always <- intersect(used, if (!is.null(design$time)) "lag")
  ours <- union(always, Filter(function(name) !exists(name, env) || is_packaged(name), used))
  if (length(ours) == length(always)) {
    return(read(ours))
  }
  tryCatch(
    read(ours),
    error = function(cause) tryCatch(read(always), error = function(other) stop(cause))
  )
}

# Returns a function that gives each of n rows' predecessor k steps back: 0 if there is none, and -1
# if that is unknown.
new_earlier <- function(design) {
  known <- list()
  function(k, n) {
    if (length(k) != 1) {
      abort("Several lags must be a term by themselves, as in lag(log(x), 1:2).")
    }
    if (!is.numeric(k) || !isTRUE(k >= 0)) {
      abort("lag(x, k) is x as it was k steps earlier, so k must be 0, 1, 2, ... and not ", k, ".")
    }
    key <- paste(k, n)
    if (is.null(known[[key]])) {
      common_rows(c(list("the lag" = logical(n)), design))
      known[[key]] <<- call_python("earlier_rows", design, list(k = k, n = n), seed = 0)
    }
    known[[key]]
  }
}

# Returns the `functions` that `ours` names, which follow the design, and an `env` that has them.
new_lags <- function(ours, design, env) {
  ordered <- !is.null(design$time) || !is.null(design$cluster)
  earlier <- new_earlier(design)
  back <- function(x, k = 1) {
    if (!ordered && inherits(x, clocked_classes)) {
      abort("To take lags or differences of a ", class(x)[1], ", give time =.")
    }
    rows <- earlier(k, NROW(x))
    take_rows(x, replace(rows, rows < 1, NA))
  }
  change <- function(x, lag = 1, differences = 1, k = lag) {
    if (is.factor(x) || is.character(x) || !isTRUE(differences >= 1)) {
      abort("diff() takes numbers, dates or durations, and at least one difference of them.")
    }
    Reduce(function(x, round) x - back(x, k), seq_len(differences), x)
  }
  functions <- list(lag = back, diff = change)[ours]
  list(env = list2env(functions, parent = env), functions = functions, earlier = earlier)
}

# The arguments of a call to our lag() or diff(), or NULL for anything else.
lag_arguments <- function(expression, lags, data) {
  name <- if (is.call(expression) && is.name(expression[[1]])) as.character(expression[[1]])
  if (!isTRUE(name %in% names(lags$functions))) {
    return(NULL)
  }
  given <- as.list(match.call(lags$functions[[name]], expression))
  value <- function(...) eval(c(given[intersect(c(...), names(given))], 1)[[1]], data, lags$env)
  list(name = name, x = given$x, k = value("k", "lag"), differences = value("differences"))
}

# lag(x, 1:2) becomes lag(x, 1) + lag(x, 2).
expand_lags <- function(part, lags, data) {
  if (!is.call(part) || !any(names(lags$functions) %in% all.names(part))) {
    return(part)
  }
  if (deparse1(part[[1]]) %in% c("+", "-", "*", ":", "(", "^", "/")) {
    return(as.call(c(part[[1]], lapply(as.list(part)[-1], expand_lags, lags, data))))
  }
  given <- lag_arguments(part, lags, data)
  if (length(given$k) < 2 || !is.numeric(given$k)) {
    return(part)
  }
  each <- lapply(as.numeric(given$k), function(k) {
    as.call(c(part[[1]], given$x, k, if (given$differences != 1) given$differences))
  })
  call("(", Reduce(function(sum, term) call("+", sum, term), each))
}

# Marks those of n rows in which the lags in an expression reach back to no row.
lost_rows <- function(expression, lags, data, n) {
  if (!is.call(expression) || !any(names(lags$functions) %in% all.names(expression))) {
    return(logical(n))
  }
  given <- lag_arguments(expression, lags, data)
  if (is.null(given)) {
    inside <- Filter(is.call, as.list(expression)[-1])
    return(Reduce(`|`, lapply(inside, lost_rows, lags, data, n), logical(n)))
  }
  rows <- lags$earlier(given$k, n)
  lost <- lost_rows(given$x, lags, data, n)
  for (round in seq_len(given$differences)) {
    lost <- rows == 0 | (rows > 0 & lost[pmax(rows, 1)]) | (lost & given$name == "diff")
  }
  lost
}

# Warn of a variable that changes in some rows when others are shuffled, as dplyr::lag(x) does.
# The reasoning is in nnscit/data/neighbours.py.
check_neighbours <- function(variables, lags, design, data, env) {
  variables <- Filter(is.call, variables)
  design <- design[intersect(c("cluster", "time"), names(design))]
  if (length(variables) == 0 || length(design) == 0) {
    return()
  }
  n <- nrow(design[[1]])
  quietly <- function(code) {
    withr::with_preserve_seed(tryCatch(suppressWarnings(code), error = function(cause) NULL))
  }
  compute <- function(variable, rows) {
    inputs <- sapply(all.vars(variable), simplify = FALSE, function(name) {
      value <- quietly(eval(as.name(name), data, env))
      if (NROW(value) == n) take_rows(value, rows) else value
    })
    moved <- new_lags(names(lags$functions), lapply(design, take_rows, rows), env)
    quietly(eval(variable, Filter(Negate(is.null), inputs), moved$env))
  }
  shuffles <- call_python("shuffles", design, list(n = n), seed = 0)
  for (variable in variables) {
    before <- compute(variable, seq_len(n))
    changes <- function(rows) {
      still <- function(value) as.vector(take_rows(value, which(rows == seq_len(n))))
      after <- compute(variable, rows)
      NROW(after) == n && !isTRUE(all.equal(still(before), still(after), tolerance = 1e-5))
    }
    fault <- if (NROW(before) == n) Position(changes, shuffles, nomatch = NULL)
    if (!is.null(fault)) {
      caution(deparse1(variable), " ", names(shuffles)[fault], entry = "other_rows")
    }
  }
}

# stats::lag() moves the clock of a series and leaves its values where they are.
check_clocks <- function(columns) {
  clocks <- Filter(Negate(is.null), lapply(columns, attr, "tsp"))
  relabelled <- !vapply(columns[names(clocks)], stats::is.ts, logical(1))
  if (length(unique(lapply(clocks, round, 5))) > 1 || any(relabelled)) {
    caution(
      "Rows are paired by position, so the clocks of ", toString(sQuote(names(clocks), FALSE)),
      " are ignored, and with them any stats::lag(). Give time = and write lag(x, 1) in a ",
      "formula, or align the series with ts.intersect().",
      entry = "clocks"
    )
  }
}
