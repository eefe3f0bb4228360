# A Surv object as Y becomes its times, and the `event` and `entry` of the design.

is_censored <- function(column) {
  inherits(column, "Surv")
}

# `frames` is a list of the data frames x, y and z, and of those of a design.
split_censored <- function(frames) {
  if (length(frames$y) != 1 || !is_censored(frames$y[[1]])) {
    return(frames)
  }
  name <- names(frames$y)
  type <- attr(frames$y[[1]], "type")
  if (type %in% c("mright", "mcounting")) {
    abort(
      "'", name, "' has several states, or competing events, which are not supported. ",
      one_cause("\"relapse\"")
    )
  }
  if (!type %in% c("right", "counting")) {
    kind <- if (type == "left") "censored on the left" else "censored in intervals"
    abort("Only right censoring is supported, and the times in '", name, "' are ", kind, ".")
  }
  if (!is.null(frames$event)) {
    abort("'", name, "' says which times are censored. Leave out 'event'.")
  }
  columns <- unname(unclass(frames$y[[1]]))
  if (type == "counting") {
    if (!is.null(frames$entry)) {
      abort("'", name, "' says when each row enters. Leave out 'entry'.")
    }
    frames$entry <- as_frame(columns[, 1], paste("the start in", name))
  }
  frames$y <- as_frame(columns[, ncol(columns) - 1], name)
  frames$event <- as_frame(columns[, ncol(columns)], paste("the status in", name))
  frames
}

one_cause <- function(code) {
  paste0(
    "To study one cause, censor the others, as in Surv(time, status == ", code, "). The hazard ",
    "ratio is then cause-specific, and one minus the curve is not the cumulative incidence."
  )
}

# A result names its Y by the whole call of Surv(), and an axis needs only the time in it.
time_label <- function(label) {
  call <- tryCatch(str2lang(label), error = function(cause) NULL)
  if (!is_call_to(call, c("Surv", "survival::Surv"))) {
    return(label)
  }
  given <- match.call(function(time, time2, event, ...) NULL, call)
  time <- given[[if (all(c("time2", "event") %in% names(given))) "time2" else "time"]]
  if (is.name(time)) as.character(time) else deparse1(time)
}

# Surv() would turn rows with a third code, or with no time at risk, into missing values.
refuse_bad_surv <- function(warning) {
  if (grepl("Invalid status value", conditionMessage(warning), fixed = TRUE)) {
    abort(
      "The status in Surv() has codes beyond 0 and 1, or 1 and 2. Competing events are not ",
      "supported. ", one_cause(2)
    )
  }
  if (grepl("Stop time must be > start time", conditionMessage(warning), fixed = TRUE)) {
    abort(
      "A time must come after its entry, but in some rows of Surv(start, stop, event) it does ",
      "not. Count both from the same origin, and leave out of 'data' rows with no time at risk."
    )
  }
}

with_censored_target <- function(tables, target) {
  if (is.character(target) && length(target) == 1 && is_censored(tables$data[[target]])) {
    frames <- split_censored(c(list(y = tables$data[target]), tables))
    tables$data[[target]] <- frames$y[[1]]
    tables$event <- frames$event
    tables$entry <- frames$entry
  }
  tables
}
