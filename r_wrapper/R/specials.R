# Terms that give a column a role, as offset() does in glm() and strata() in coxph().

# Returns the `parts` of a formula without such terms, the `design` with their roles, and the
# names that they have `taken`, which a dot leaves out.
take_specials <- function(parts, data, design, env) {
  found <- list()
  strip <- function(part) {
    refuse_unsupported(part, env)
    if (nzchar(name <- special_name(part, env))) {
      found[[name]] <<- c(found[[name]], part)
      return(1)
    }
    if (is_call_to(part, c("+", "(")) || (is_call_to(part, "-") && length(part) == 3)) {
      added <- if (is_call_to(part, "-")) 2 else seq_along(part)[-1]
      part[added] <- lapply(as.list(part)[added], strip)
    }
    part
  }
  has_special <- function(part) any(special_names %in% all.names(part))
  for (role in names(Filter(has_special, parts[c("x", "z")]))) {
    parts[[role]] <- strip(parts[[role]])
  }
  lapply(Filter(has_special, parts), refuse_inner_special, env)
  for (name in names(found)) {
    special <- specials[[name]]
    check_special(found[[name]], special$role, design)
    design[[special$role]] <- special$read(unique(found[[name]]), data, env)
  }
  list(parts = parts, design = design, taken = unlist(lapply(unlist(found), all.vars)))
}

# The name of the special that a term calls, or "". A function of the user's own is not one.
special_name <- function(term, env) {
  called <- if (is.call(term)) deparse1(term[[1]]) else ""
  name <- sub("^(stats|survival):::?", "", called)
  if (!name %in% special_names) {
    return("")
  }
  known <- get0(called, env, mode = "function")
  if (is.null(known) || isNamespace(environment(known))) name else ""
}

refuse_unsupported <- function(term, env) {
  if ((name <- special_name(term, env)) %in% names(unsupported)) {
    abort(name, "() is not supported, as in ", deparse1(term), ". ", unsupported[[name]])
  }
}

refuse_inner_special <- function(part, env) {
  refuse_unsupported(part, env)
  if (nzchar(special_name(part, env))) {
    abort(
      deparse1(part), " must be a term by itself, added on the right of the formula. For an ",
      "effect in each subgroup, use partial_effect(by = )."
    )
  }
  if (is_call_to(part, formula_operators)) {
    lapply(as.list(part)[-1], refuse_inner_special, env)
  }
}

check_special <- function(terms, role, design) {
  shown <- deparse1(terms[[1]])
  if (!is.null(design[[role]])) {
    abort(shown, " in the formula does what '", role, "' does. Leave out one of them.")
  }
  if (any(lengths(terms) < 2)) {
    abort(deparse1(terms[[which.min(lengths(terms))]]), " needs a variable.")
  }
  if ("lag" %in% unlist(lapply(terms, all.names))) {
    abort("There can be no lag() within ", shown, ". Compute that column beforehand.")
  }
}

# Offsets add up to the logarithm of the exposure.
read_offsets <- function(terms, data, env) {
  factors <- lapply(terms, function(term) {
    if (length(term) > 2) {
      abort("offset() takes one variable, as in offset(log(years)).")
    }
    inner <- term[[2]]
    if (is_call_to(inner, "log") && length(inner) == 2) inner[[2]] else call("exp", inner)
  })
  exposure <- Reduce(function(a, b) call("*", a, b), factors)
  as_given(eval(exposure, data, env), exposure, "exposure", data, env)
}

# As in coxph(), each combination of all the variables is a stratum.
read_strata <- function(terms, data, env) {
  variables <- unlist(lapply(terms, function(term) as.list(term)[-1]))
  for (option in intersect(c("na.group", "shortlabel", "sep"), names(variables))) {
    abort("strata() takes no '", option, "' here. For a stratum of missing values, use addNA().")
  }
  columns <- do.call(c, lapply(unname(variables), function(variable) {
    as_given(eval(variable, data, env), variable, "strata", data, env)
  }))
  n <- common_rows(columns)
  if (length(columns) > 1) {
    crossed <- paste(names(columns), collapse = ":")
    columns <- stats::setNames(list(cross_levels(columns, NULL)), crossed)
  }
  new_frame(columns, n)
}

read_cluster <- function(terms, data, env) {
  variables <- unlist(lapply(terms, function(term) as.list(term)[-1]))
  columns <- do.call(c, lapply(unname(variables), read_role, "cluster", data, env))
  new_frame(columns, common_rows(columns))
}

specials <- list(
  offset = list(role = "exposure", read = read_offsets),
  strata = list(role = "absorb", read = read_strata),
  cluster = list(role = "cluster", read = read_cluster)
)

# The other specials of the survival package, and what to write in their place.
unsupported <- c(
  sapply(paste0("frailty", c("", ".gamma", ".gaussian", ".t")), function(name) {
    "Write cluster(id) for errors that allow for the groups, or strata(id) to compare within them."
  }),
  tt = "For a covariate that changes, split the rows, and write Surv(start, stop, event).",
  pspline = "Give the column itself, since the test fits its own curves.",
  ridge = "Give the columns themselves, since the test penalises its own fits."
)

special_names <- c(names(specials), names(unsupported))

# A penalty that goes by another name.
refuse_penalties <- function(frame) {
  for (name in names(Filter(function(column) inherits(column, "coxph.penalty"), frame))) {
    abort("The penalised term ", name, " is not supported. Give the columns themselves.")
  }
}
