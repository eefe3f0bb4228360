# Read the ways in which a batch can be written down. Nothing here starts Python, so a mistake is
# refused before any work.

hypothesis_forms <- "a formula such as y ~ x | a + b, or names such as list(\"x\", \"y\", \"a\")"

as_table <- function(data) {
  if (is_survey(data)) {
    abort("'data' cannot be a survey's design here.")
  }
  if (is.matrix(data)) {
    data <- as.data.frame(data)
  }
  if (!is.data.frame(data) && !identical(class(data), "list")) {
    abort("'data' must be a data frame, a matrix or a list, not of class ", class(data)[1], ".")
  }
  as_frame(data, "data")
}

# As a list, because Python would read a vector of length one as a single value.
column_names <- function(value, what) {
  if (is.list(value)) {
    value <- unlist(lapply(value, column_names, what))
  }
  if (length(value) > 0 && (!(is.character(value) || is.factor(value)) || anyNA(value))) {
    found <- if (is.atomic(value) && anyNA(value)) "NA" else paste("a", class(value)[1], "value")
    abort(what, " must hold the names of columns, not ", found, ".")
  }
  as.list(as.character(value))
}

read_features <- function(features) {
  if (!is.list(features) || is.data.frame(features) || is.null(names(features))) {
    return(column_names(features, "'features'"))
  }
  if (!all(nzchar(names(features))) || anyDuplicated(names(features))) {
    abort("Each set in 'features' needs a name of its own.")
  }
  lapply(features, column_names, "'features'")
}

# A list with an entry for each row of a data frame or a matrix. Anything else is left as it is.
by_row <- function(value) {
  if (is.matrix(value)) {
    return(lapply(seq_len(nrow(value)), function(i) as.list(value[i, ])))
  }
  if (is.data.frame(value)) {
    return(lapply(seq_len(nrow(value)), function(i) lapply(value, `[[`, i)))
  }
  value
}

# Entries are taken by name if they have just the names `roles`, and otherwise by position.
in_order <- function(entries, roles) {
  roles <- roles[seq_along(entries)]
  if (setequal(names(entries), roles)) entries[roles] else entries
}

read_edges <- function(edges) {
  if (is.character(edges) && is.null(dim(edges)) && any(grepl("[{]|->|<-", edges))) {
    return(paste(unclass(edges), collapse = "\n"))
  }
  pairs <- by_row(edges)
  is_pair <- function(pair) is.vector(pair) && identical(unname(lengths(pair)), c(1L, 1L))
  if (!identical(class(pairs), "list") || !all(vapply(pairs, is_pair, logical(1)))) {
    abort(
      "'edges' must be a dagitty graph or its text; a data frame or a matrix with two columns, ",
      "parent and child; or a list of pairs such as list(c(\"a\", \"b\"), c(\"b\", \"c\"))."
    )
  }
  lapply(unname(pairs), function(pair) {
    column_names(in_order(in_order(pair, c("from", "to")), c("parent", "child")), "'edges'")
  })
}

# Returns the `family`, which has x, y and z for each hypothesis, and the `terms` that formulas
# computed. An entry of x, y or z is a name in the data, or the number of one of those terms.
# `lost` marks the rows that the lags in each term lose, and `design` has the formulas' own roles.
read_hypotheses <- function(hypotheses, data, env, design) {
  hypotheses <- if (inherits(hypotheses, "formula")) list(hypotheses) else by_row(hypotheses)
  if (!is.list(hypotheses) && !is.character(hypotheses)) {
    abort("'hypotheses' must be a list, of which each entry is ", hypothesis_forms, ".")
  }
  terms <- new_terms(data)
  family <- lapply(seq_along(hypotheses), function(i) {
    tryCatch(
      read_hypothesis(hypotheses[[i]], data, env, terms$refer, design),
      error = function(cause) abort("In hypothesis ", i, ": ", conditionMessage(cause))
    )
  })
  columns <- terms$columns()
  list(
    family = lapply(family, c),
    design = shared_design(lapply(family, attr, "design"), setdiff(design_roles, names(design))),
    terms = new_frame(lapply(columns, `[[`, "value"), nrow(data)),
    lost = unname(lapply(columns, `[[`, "lost"))
  )
}

# Those of the `roles` that formulas filled. A batch has one design, so they must all agree.
shared_design <- function(designs, roles) {
  terms <- c(
    event = "Surv() as its Y", entry = "Surv() as its Y", exposure = "offset()",
    absorb = "strata()", cluster = "cluster()"
  )
  shared <- list()
  for (role in intersect(names(terms), roles)) {
    given <- lapply(designs, `[[`, role)
    if (length(unique(lapply(given, unname))) > 1) {
      abort("Every hypothesis must have the same ", terms[[role]], ". Run the others separately.")
    }
    shared[[role]] <- if (length(given) > 0) given[[1]]
  }
  shared
}

read_hypothesis <- function(hypothesis, data, env, refer, design) {
  if (is.character(hypothesis) && length(hypothesis) == 1 && grepl("~", hypothesis)) {
    hypothesis <- stats::as.formula(hypothesis, env)
  }
  if (inherits(hypothesis, "formula")) {
    frames <- formula_frames(hypothesis, data, design = design)
    lost <- list(if (is.null(frames$lost)) FALSE else frames$lost[[1]])
    sides <- lapply(unname(frames[c("x", "y", "z")]), single_columns)
    refer_all <- function(frame) unname(Map(refer, frame, names(frame), MoreArgs = lost))
    return(structure(lapply(sides, refer_all), design = frames[names(frames) %in% design_roles]))
  }
  if (!is.vector(hypothesis) || !length(hypothesis) %in% 2:3) {
    abort("It must be ", hypothesis_forms, ".")
  }
  sides <- in_order(as.list(hypothesis), c("x", "y", "z"))
  named <- names(sides) %in% c("x", "y", "z")
  if (any(names(sides)[named] != c("x", "y", "z")[which(named)])) {
    abort("Name all of its parts x, y and z, or give them in that order.")
  }
  if (any(lengths(sides[1:2]) == 0)) {
    abort("It needs a column for each of x and y.")
  }
  lapply(unname(sides), column_names, "It")
}

# A term such as poly(a, 2) is a matrix. Its columns get the names that they have in ci_test().
single_columns <- function(frame) {
  parts <- Map(function(value, name) {
    if (length(dim(value)) != 2) {
      return(stats::setNames(list(value), name))
    }
    columns <- single_columns(as.data.frame(if (is.matrix(value)) unclass(value) else value))
    stats::setNames(columns, if (length(columns) == 1) name else paste0(name, ".", names(columns)))
  }, frame, names(frame))
  do.call(c, unname(parts))
}

# Keeps each distinct term once, so that tests can share its fits. A name alone does not identify a
# term, since each formula has its own environment.
new_terms <- function(data) {
  columns <- list()
  refer <- function(value, name, lost) {
    if (identical(value, data[[name]])) {
      return(name)
    }
    if (NROW(value) != nrow(data)) {
      abort("'", name, "' has ", NROW(value), " rows, but 'data' has ", nrow(data), ".")
    }
    for (number in which(names(columns) == name)) {
      if (identical(value, columns[[number]]$value)) {
        return(number)
      }
    }
    columns <<- c(columns, stats::setNames(list(list(value = value, lost = lost)), name))
    length(columns)
  }
  list(refer = refer, columns = function() columns)
}
