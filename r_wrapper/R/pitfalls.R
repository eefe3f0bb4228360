# Formulas that mean one thing to R's models and another here, and those that cannot be evaluated.

# Multiplying out more products of terms than this takes R minutes.
max_terms <- 20000

# An upper bound on the number of terms that an expression multiplies out to.
count_terms <- function(part) {
  added <- 0
  # A long sum is nested as deep as it is long, so it is walked and not recursed into.
  while (is.call(part) && length(part) == 3 && deparse1(part[[1]]) %in% c("+", "-")) {
    added <- added + count_terms(part[[3]])
    part <- part[[2]]
  }
  operator <- if (is.call(part)) deparse1(part[[1]]) else ""
  size <- function(i) count_terms(part[[i]])
  added + switch(operator,
    "(" = size(2),
    ":" = size(2) * size(3),
    "*" = (size(2) + 1) * (size(3) + 1) - 1,
    "^" = if (is.numeric(part[[3]])) sum(choose(size(2), seq_len(min(part[[3]], 100)))) else 1,
    1
  )
}

refuse_expansion <- function(part) {
  if (any(c("^", "*", ":") %in% all.names(part)) && count_terms(part) > max_terms) {
    abort(
      "The formula multiplies out to over ", format(max_terms, big.mark = ","), " terms, which is ",
      "the limit. List the columns with +, since the test looks for their interactions itself."
    )
  }
}

# R says only that an object was not found. Python suggests a name, or sees that a file was misread.
explain_absent <- function(cause, parts, data, env) {
  is_absent <- function(name) {
    value <- get0(name, env)
    (is.null(value) || is.function(value)) && grepl(name, conditionMessage(cause), fixed = TRUE)
  }
  absent <- Filter(is_absent, setdiff(unlist(lapply(parts, all.vars)), names(data)))
  if (is.data.frame(data) && length(absent) > 0 && !inherits(cause, "nnscit_error")) {
    top <- utils::head(data, 12)
    is_plain <- function(column) is.atomic(column) && is.null(dim(column))
    top[] <- lapply(top, function(column) if (is_plain(column)) as.vector(column) else NA)
    if (is.character(attr(top, "row.names")) && length(top) == 1) {
      top[[1]] <- paste(row.names(top), top[[1]], sep = ",")
    }
    call_python("find_column", list(data = top), list(name = absent[[1]]), seed = 0)
  }
  stop(cause)
}

# Python knows which of the columns that a dot took in only number the rows.
check_taken_in <- function(data, names) {
  counts_rows <- function(column) {
    is.numeric(column) && is.null(dim(column)) && isTRUE(all(column == round(column))) &&
      !anyDuplicated(column)
  }
  if (length(suspects <- Filter(counts_rows, as.list(data)[names])) > 0) {
    call_python("check_taken_in", list(data = new_frame(suspects, length(suspects[[1]]))), seed = 0)
  }
}

# Surv() and cbind() stand for one outcome in R's models, and would be two here.
check_outcomes <- function(columns, response = NULL) {
  for (name in names(Filter(is_censored, columns))) {
    caution(
      "'", name, "' is tested as separate columns of times and events, so a difference in ",
      "follow-up counts as dependence. That is not a test of survival. For one, make it the only ",
      "Y of ci_test().",
      entry = "two_columns"
    )
  }
  is_counts <- function(column) {
    is.matrix(column) && is.numeric(column) && !inherits(column, "Surv") && ncol(column) == 2 &&
      all(column >= 0 & column == round(column), na.rm = TRUE)
  }
  for (name in names(Filter(is_counts, response))) {
    caution(
      "'", name, "' is tested as two outcomes, so a difference in the number of trials counts as ",
      "dependence. For successes and failures, make the successes Y, and give trials = ",
      "successes + failures. For two outcomes, write a + b, or give a data frame.",
      entry = "two_columns"
    )
  }
}
