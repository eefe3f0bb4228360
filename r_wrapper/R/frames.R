# Every argument goes to Python as a data frame, so that messages can name its columns.

# Run an operation on the list `given` of x, y and z, which the user typed as `expressions`.
fit_arguments <- function(operation, given, expressions, options, na.action, seed,
                          design = list()) {
  labels <- mapply(label, as.list(expressions)[-1], names(given))
  # A misspelt column is NULL, and as z that would quietly ask another question.
  needed <- names(given) != "z" | grepl("[$]|]]$", labels)
  for (absent in labels[needed & vapply(given, is.null, logical(1))]) {
    abort("'", absent, "' is NULL. Is a column's name misspelt?")
  }
  named <- stats::setNames(given, labels)
  check_clocks(named)
  frames <- c(Map(as_frame, given, labels), design)
  if (operation == "ci_test" && is_censored(given$y)) {
    frames <- split_censored(frames)
    named <- named[-2]
  }
  check_outcomes(named, named[2][startsWith(labels[2], "cbind(")])
  result <- fit_rows(operation, frames, options, na.action, seed)
  condition <- if (length(given$z) > 0) paste(" given", labels[3])
  result$data.name <- paste0(labels[2], " and ", labels[1], condition)
  result
}

new_frame <- function(columns, n) {
  structure(columns, class = "data.frame", row.names = .set_row_names(n))
}

# Columns without names are named after `name`, the expression that the user typed.
as_frame <- function(value, name) {
  if (is.null(value) || is.data.frame(value)) {
    return(value)
  }
  if (is.matrix(value)) {
    return(matrix_frame(value, name))
  }
  if (identical(class(value), "list")) {
    return(new_frame(value, if (length(value) > 0) NROW(value[[1]]) else 0))
  }
  if (!is.atomic(value) && !inherits(value, "POSIXlt")) {
    abort(
      "'", name, "' must be a vector, factor, matrix or data frame, not of class ",
      class(value)[1], ".", if (length(dim(value)) == 2) " Convert it with as.matrix()."
    )
  }
  new_frame(stats::setNames(list(value), name), NROW(value))
}

matrix_frame <- function(value, name) {
  if (is_censored(value)) {
    return(new_frame(stats::setNames(list(value), name), NROW(value)))
  }
  columns <- lapply(seq_len(ncol(value)), function(j) value[, j])
  made_up <- sprintf("%s[, %d]", name, seq_along(columns))
  names(columns) <- if (is.null(colnames(value))) made_up else colnames(value)
  new_frame(columns, nrow(value))
}

# do.call() passes values in place of expressions, and those make no label.
label <- function(expression, otherwise) {
  text <- if (is.language(expression)) deparse(expression, width.cutoff = 80, nlines = 2)
  if (length(text) == 1) text else otherwise
}

shape_of <- function(value) {
  if (is.matrix(value)) "matrix" else if (is.list(value) || is.null(value)) "frame" else "vector"
}

# Make a sampler or a statistic see x, y and z in the shapes in which the user gave them.
with_shapes <- function(callback, shapes) {
  if (!is.function(callback)) {
    return(callback)
  }
  force(shapes)
  function(...) {
    arguments <- list(...)
    names(arguments) <- utils::tail(names(shapes), length(arguments))
    apply_callback(callback, Map(restore_shape, arguments, shapes[names(arguments)]))
  }
}

restore_shape <- function(value, shape) {
  switch(shape,
    matrix = if (!is.null(value)) as.matrix(value),
    vector = if (is.data.frame(value)) value[[1]] else value,
    frame = value
  )
}
