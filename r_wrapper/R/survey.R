# A survey's design: from survey::svydesign(), or from its roles.

# The column that counts each stratum's units, before any row is left out. It is UNITS in Python.
units_column <- "units in the stratum"

is_survey <- function(data) {
  inherits(data, c("survey.design", "svyrep.design"))
}

# Returns the `data` of a svydesign, and its `design`. Only the first stage is used.
read_survey <- function(survey) {
  if (inherits(survey, "svyrep.design")) {
    abort("Replicate weights are not supported. Give the svydesign() that they were made from.")
  }
  if (!inherits(survey, "survey.design2") || !is.data.frame(survey$variables)) {
    abort(
      "A design of class ", class(survey)[1], " is not supported. Give a plain svydesign() of a ",
      "data frame."
    )
  }
  data <- survey$variables
  weights <- 1 / unname(survey$prob)
  is_weight <- function(column) is.numeric(column) && isTRUE(all.equal(column, weights))
  name <- c(names(Filter(is_weight, data)), "survey_weights")[1]
  strata <- as_role(survey$strata[[1]], names(survey$strata)[1], NULL, data)
  strata[[units_column]] <- survey$fpc$sampsize[, 1]
  design <- list(survey_weights = as_frame(weights, name), survey_strata = strata)
  if (anyDuplicated(units <- survey$cluster[[1]])) {
    # With nest = TRUE they are renamed, and a screen would not know their column.
    name <- names(survey$cluster)[1]
    design$cluster <- as_frame(if (name %in% names(data)) data[[name]] else units, name)
  }
  list(data = data, design = design)
}

# The roles of a survey, beside those that the user gave.
join_survey <- function(design, of_survey) {
  for (role in intersect(names(design), c("survey_weights", "survey_strata", "cluster"))) {
    abort("The survey's design says what '", role, "' would. Leave that out.")
  }
  c(design, of_survey)
}

# A subset is a domain, whose errors depend on all the units that were sampled.
count_units <- function(design) {
  strata <- design$survey_strata
  if (length(strata) != 1 || length(design$cluster) > 1) {
    return(design)
  }
  units <- if (is.null(design$cluster)) seq_len(nrow(strata)) else design$cluster[[1]]
  common_rows(design)
  stratum <- match(strata[[1]], unique(strata[[1]]))
  is_new <- !duplicated(data.frame(stratum, units)) & !is.na(units)
  design$survey_strata[[units_column]] <- stats::ave(as.numeric(is_new), stratum, FUN = sum)
  design
}

# This looks before the options are evaluated, since the value is likely to be a column's bare name.
refuse_misnamed <- function(arguments) {
  given <- eval(quote(...names()), arguments)
  refuse_python_names(given)
  if ("design" %in% given) {
    abort(
      "There is no option 'design'. Give a survey's design as data =. If it was imputed, test ",
      "each of its $designs, and pool() the results."
    )
  }
  if ("strata" %in% given) {
    abort(
      "There is no option 'strata'. For those of a survey, give survey_strata =. For matched ",
      "sets, or the strata of a hazard, give absorb =."
    )
  }
}
