# Choosing rows: `subset` and `na.action`. `data` is a list of the data frames x, y and z, where z
# may be NULL, and of those of a design.

# Run an operation that returns an htest on the rows that `na.action` leaves.
fit_rows <- function(operation, data, options, na.action, seed) {
  check_option_names(options)
  lost <- data$lost[[1]]
  picked <- attr(data, "rows")
  data$lost <- NULL
  rows <- apply_na_action(apply_subset(data, if (any(lost)) !lost), na.action)
  result <- call_python(operation, rows$data, c(options, missing = rows$missing), seed)
  result$n.dropped <- result$n.dropped + rows$removed
  if (any(lost)) {
    result$n.lost <- sum(lost)
  }
  if (operation == "ci_test") {
    # After an na.action of the user's own, nobody knows which rows are left.
    sent <- if (rows$removed == 0) attr(result, "nnscit.rows")
    attr(result, "nnscit.rows") <- trace_rows(sent, lost, picked, nrow(data$x))
    attr(result, "nnscit.call") <- current_call()
  }
  result
}

# Follow the rows that Python `used` back past lags and a subset. Returns their numbers as `used`,
# and the length of the data as `of`, or NULL if they are simply all of it.
trace_rows <- function(used, lost, picked, n) {
  if (any(lost)) {
    used <- which(!lost)[used]
  }
  rows <- list(used = if (is.null(picked)) used else picked$used[used], of = c(picked$of, n)[1])
  if (length(used) > 0 && !identical(rows$used, seq_len(rows$of))) rows
}

common_rows <- function(data) {
  counts <- vapply(Filter(Negate(is.null), data), NROW, numeric(1))
  if (any(counts != counts[1])) {
    abort("The numbers of rows differ: ", toString(paste(names(counts), "has", counts)), ".")
  }
  counts[[1]]
}

take_rows <- function(value, rows) {
  if (is.data.frame(value)) {
    return(new_frame(lapply(value, take_rows, rows), length(rows)))
  }
  if (length(dim(value)) == 2) {
    return(value[rows, , drop = FALSE])
  }
  taken <- value[rows]
  # `[` forgets a class whose package is not loaded, and an integer64 would become nonsense. The
  # clock of a ts fits only its own number of rows.
  clock_fits <- !stats::is.ts(value) || length(taken) == length(value)
  if (is.object(value) && !is.object(taken) && clock_fits) {
    attributes(taken) <- attributes(value)[setdiff(names(attributes(value)), "names")]
  }
  taken
}

apply_subset <- function(data, subset, row_names) {
  if (is.null(subset)) {
    return(data)
  }
  lapply(data, take_rows, subset_rows(subset, common_rows(data), row_names))
}

subset_rows <- function(subset, n, row_names) {
  if (is.null(subset)) {
    return(seq_len(n))
  }
  if (is.logical(subset)) {
    subset <- subset & !is.na(subset)
  }
  rows <- if (is.character(subset)) match(subset, row_names) else seq_len(n)[subset]
  if (anyNA(rows) || is.factor(subset)) {
    abort("'subset' must be a condition, or the numbers or names of rows that the data has.")
  }
  rows
}

# Python knows the standard actions, and names the columns or counts the rows itself. Any other is
# applied here. Returns the data, Python's `missing` option and the number of rows already removed.
apply_na_action <- function(data, na.action) {
  missing <- standard_action(na.action)
  if (!is.null(missing)) {
    return(list(data = data, missing = missing, removed = 0L))
  }
  action <- match.fun(na.action)
  n <- common_rows(data)
  frames <- lapply(Filter(Negate(is.null), data), as.list)
  role <- factor(rep(names(frames), lengths(frames)), names(frames))
  treated <- action(new_frame(do.call(c, unname(frames)), n))
  if (!is.data.frame(treated) || ncol(treated) != length(role)) {
    abort("'na.action' must return a data frame with the columns that it was given.")
  }
  data[names(frames)] <- lapply(split(as.list(treated), role), new_frame, nrow(treated))
  list(data = data, missing = "raise", removed = as.integer(n - nrow(treated)))
}

# Python's `missing` option for one of R's own actions, and NULL for any other.
standard_action <- function(na.action) {
  action <- if (is.null(na.action)) stats::na.pass else match.fun(na.action)
  is_one_of <- function(...) any(vapply(list(...), identical, logical(1), action))
  if (is_one_of(stats::na.omit, stats::na.exclude)) {
    "drop"
  } else if (is_one_of(stats::na.fail, stats::na.pass)) {
    "raise"
  }
}

# Where there are many tests, each has its own rows, and only Python sees which.
missing_by_test <- function(na.action) {
  missing <- standard_action(na.action)
  if (is.null(missing)) {
    abort("'na.action' must be na.fail or na.omit here. Apply any other to the data beforehand.")
  }
  missing
}
