# R's own fit of a textbook model, with the errors of the estimator that the book names.
# Its value is a function of the table as CSV text, the formula's parts, the scale and the roles.

TIME_BLOCKS <- 16
SMALL_STRATUM <- 5

# What formulas may call. Levels are sorted as Python sorts them, whatever the locale.
np.log <- log
Treatment <- as.character
C <- function(x, reference = NULL) {
  x <- factor(x, sort(unique(x), method = "radix"))
  if (is.null(reference)) x else relevel(x, reference)
}
lag <- function(x) c(NA, head(x, -1))
diff <- function(x) x - lag(x)
Surv <- survival::Surv
strata <- survival::strata
coxph <- survival::coxph

# The rows in use, with each role's column under a fixed name.
prepare <- function(csv, variables, roles) {
  data <- read.csv(text = csv)
  data[] <- lapply(data, function(x) if (is.character(x)) C(x) else x)
  for (role in setdiff(names(roles), "absorb")) data[[paste0(".", role)]] <- data[[roles[[role]]]]
  if (!is.null(data$.freq_weights)) data <- data[rep(seq_len(nrow(data)), data$.freq_weights), ]
  data$.used <- complete.cases(model.frame(variables, data, na.action = na.pass))
  if (is.null(data$.groups) && !is.null(data$.time)) {
    earlier <- rank(data$.time[data$.used], ties.method = "min") - 1
    data$.groups[data$.used] <- (earlier * TIME_BLOCKS) %/% sum(data$.used)
  }
  data
}

survey_of <- function(data) {
  ids <- if (is.null(data$.groups)) ~1 else ~.groups
  survey::svydesign(ids, weights = ~.survey_weights, data = data)
}

cr2 <- function(fit, groups) as.matrix(clubSandwich::vcovCR(fit, groups, type = "CR2"))

least_squares <- function(formula, data) {
  if (!is.null(data$.survey_weights)) {
    return(list(fit = survey::svyglm(formula, survey_of(data))))
  }
  fit <- lm(formula, data)
  if (!is.null(data$.groups)) {
    return(list(fit = fit, covariance = cr2(fit, data$.groups[data$.used])))
  }
  df <- estimatr::lm_robust(formula, data, clusters = seq_len(nrow(data)), se_type = "CR2")$df
  list(fit = fit, covariance = sandwich::vcovHC(fit, type = "HC2"), df = df)
}

generalised <- function(formula, data, odds) {
  if (!is.null(data$.survey_weights)) {
    family <- if (odds) quasibinomial() else quasipoisson()
    fit <- survey::svyglm(formula, survey_of(data), family = family, epsilon = 1e-14, maxit = 100)
    return(list(fit = fit))
  }
  fit <- glm(formula, if (odds) binomial() else quasipoisson(), data, epsilon = 1e-14, maxit = 100)
  if (!is.null(data$.groups)) {
    root <- sqrt(fit$weights)
    last_step <- lm(I(root * fit$residuals) ~ 0 + I(root * model.matrix(fit)))
    covariance <- cr2(last_step, data$.groups)
    dimnames(covariance) <- dimnames(vcov(fit))
    return(list(fit = fit, covariance = covariance))
  }
  if (odds && is.null(data$.trials)) {
    return(list(fit = fit))
  }
  covariance <- sandwich::vcovHC(fit, type = "HC2")
  if (odds || !is.null(data$.exposure)) {
    widening <- sqrt(pmax(diag(vcov(fit, dispersion = 1)) / diag(covariance), 1))
    covariance <- covariance * outer(widening, widening)
  }
  list(fit = fit, covariance = covariance)
}

cox <- function(formula, data, absorb) {
  if (!is.null(data$.survey_weights)) {
    return(list(fit = survey::svycoxph(formula, survey_of(data))))
  }
  if (is.null(data$.groups)) {
    small <- length(absorb) && max(table(data[absorb])) <= SMALL_STRATUM
    data$.groups <- if (small) data[[absorb]] else seq_len(nrow(data))
  }
  control <- survival::coxph.control(eps = 1e-11)
  list(fit = coxph(formula, data, ties = "efron", cluster = .groups, control = control))
}

function(csv, y, x, z, scale, ...) {
  roles <- list(...)
  absorb <- roles$absorb
  as_formula <- function(left, ...) reformulate(setdiff(c(...), ""), str2lang(left))
  data <- prepare(csv, as_formula(y, z, x), roles)
  sets <- sprintf("strata(%s)", absorb)
  dummies <- sprintf("factor(%s)", absorb)
  # Beside fixed effects, an interaction's main effects are there already. R must be told.
  right <- c(z, if (length(absorb)) sub(":", "*", x) else x)

  found <- if (!is.null(roles$event)) {
    left <- sprintf("Surv(%s)", toString(c(roles$entry, y, roles$event)))
    cox(as_formula(left, right, sets), data, absorb)
  } else if (scale == "odds" && length(absorb)) {
    list(fit = survival::clogit(as_formula(y, right, sets), data, method = "exact"))
  } else if (scale != "") {
    left <- if (is.null(roles$trials)) y else sprintf("cbind(%s, .trials - %s)", y, y)
    offset <- sprintf("offset(log(%s))", roles$exposure)
    generalised(as_formula(left, dummies, right, offset), data, scale == "odds")
  } else {
    least_squares(as_formula(y, dummies, right), data)
  }

  # X's terms are those that the model without X lacks.
  others <- colnames(model.matrix(as_formula(y, "1", dummies, z), data))
  params <- coef(found$fit)
  own <- setdiff(names(params)[!is.na(params)], others)
  covariance <- if (is.null(found$covariance)) vcov(found$fit) else found$covariance
  df <- if (is.null(found$df)) rep(NA_real_, length(own)) else found$df[own]
  list(terms = own, params = params[own], covariance = c(covariance[own, own]), df = df)
}
