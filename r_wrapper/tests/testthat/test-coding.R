data <- withr::with_seed(1, {
  n <- 360
  data.frame(
    x = rnorm(n), z = rnorm(n), y = rnorm(n), g = factor(sample(c("a", "b", "c"), n, TRUE)),
    h = sample(c("f", "m"), n, TRUE), unit = rep(1:60, each = 6), year = rep(2010:2015, 60)
  )
})
data$y <- data$y + data$x * as.integer(data$g) + (data$h == "m")
data$treated <- as.numeric(data$unit <= 30)

effect_of <- function(formula, data, ...) {
  partial_effect(ci_test(formula, data, ..., n_resamples = 19, seed = 1))
}

expect_regression <- function(found, fit) {
  found <- stats::setNames(found, sub(" = ", "", names(found)))
  testthat::expect_equal(found, coef(fit)[names(found)])
}

test_that("effects are the coefficients of lm(), under its names", {
  sides <- c(
    "relevel(g, 'b')", "C(g, sum)", "C(g, helmert)", "C(g, poly)", "C(g, poly, 1)", "C(g, SAS)",
    "x * g", "x:g", "g * h", "g:h", "g / x", "x * C(g, sum)"
  )
  for (side in sides) {
    fit <- lm(reformulate(side, "y"), data)
    found <- coef(effect_of(reformulate(side, "y"), data))
    expect_length(found, fit$rank - 1)
    expect_equal(unname(found), unname(na.omit(coef(fit)[-1])), ignore_attr = TRUE)
    if (side != "C(g, SAS)") expect_regression(found, fit)
  }
})

test_that("contrasts that are set on a factor hold on every route", {
  contrasts(data$g) <- contr.treatment(3, base = 2)
  expected <- stats::setNames(coef(lm(y ~ g, data))[-1], c("g = a", "g = c"))
  expect_equal(coef(effect_of(y ~ g, data)), expected)
  contrasts(data$g) <- "contr.sum"
  fit <- lm(y ~ g, data)
  expect_regression(coef(partial_effect(with(data, ci_test(g, y, seed = 1)))), fit)
  for (hypothesis in list(y ~ g, list("g", "y"))) {
    table <- ci_test_many(data, list(hypothesis), partial_effect = TRUE, seed = 1)
    listed <- attr(table, "effects")
    expect_regression(stats::setNames(listed$estimate, listed$term), fit)
  }
  single <- tidy(effect_of(y ~ g, data))
  expect_equal(c(listed$std_error, listed$pvalue), c(single$std.error, single$p.value))
})

test_that("the option of contrasts holds, and an ordered factor is set against its first level", {
  expect_named(coef(effect_of(y ~ g, transform(data, g = ordered(g)))), c("g = b", "g = c"))
  withr::local_options(contrasts = c("contr.sum", "contr.poly"))
  expect_regression(coef(effect_of(y ~ g * h, data)), lm(y ~ g * h, data))
})

test_that("text has the order of the locale, and is still checked as text", {
  withr::local_collate("C.UTF-8")
  data$h <- ifelse(data$h == "m", "Treated", "control")
  result <- ci_test(y ~ h, data, seed = 1)
  expect_regression(coef(partial_effect(result)), lm(y ~ h, data))
  expect_identical(result$inputs$x$h, data$h)
  expect_error(quick(y ~ h, transform(data, h = paste0(c("a", "B"), unit, "x", year %% 2))), "ID")
})

test_that("X and Z are coded as one model", {
  formulas <- c(
    y ~ x:g | g, y ~ x:g | x + g, y ~ g:h | g + h, y ~ g:h | g, y ~ x | x:g, y ~ g | g:h + x,
    y ~ x:g:h | (x + g + h)^2
  )
  for (formula in formulas) {
    frames <- formula_frames(formula, data)
    fit <- lm(reformulate(vapply(as.list(formula[[3]])[3:2], deparse1, ""), "y"), data)
    ours <- lm(data$y ~ ., cbind(frames$x, frames$z))
    expect_equal(fitted(ours), fitted(fit))
    expect_false(anyNA(coef(ours)))
    for (estimate in coef(ours)) expect_lt(min(abs(estimate - coef(fit))), 1e-8)
  }
  expect_named(formula_frames(y ~ x:g | g + x, data)$x, c("x:gb", "x:gc"))
})

test_that("levels are those of the rows in use", {
  found <- coef(partial_effect(ci_test(y ~ x * g, data, subset = g != "a", seed = 1)))
  expect_regression(found, lm(y ~ x * g, data, subset = g != "a"))
  expect_length(found, 3)
})

test_that("an event study has a base period", {
  data$period <- relevel(factor(data$year), "2012")
  found <- coef(effect_of(y ~ treated:period, data, absorb = ~ unit + year, cluster = "unit"))
  expect_regression(found, lm(y ~ treated * period, data))
  expect_length(found, 5)
})

test_that("a spline or polynomial has the effects of its terms", {
  for (formula in c(y ~ poly(x, 2), y ~ splines::ns(x, 3), y ~ splines::bs(x, 4))) {
    expect_equal(unname(coef(effect_of(formula, data))), unname(coef(lm(formula, data))[-1]))
  }
})

test_that("by follows the rows past subsets, lags, missing values and counts", {
  data$z[seq(1, 360, 20)] <- NA
  data$count <- data$year %% 3
  data[c("rough_x", "rough_y")] <- sign(data[c("x", "y")])
  results <- list(
    ci_test(y ~ x | z + h, data, na.action = na.omit, seed = 1),
    ci_test(y ~ x | h, data, subset = 360:1, seed = 1),
    ci_test(y ~ lag(x) | z + h, data, unit > 5, na.omit, cluster = unit, time = year, seed = 1),
    ci_test(rough_y ~ rough_x | h, data, weights = count, seed = 1),
    ci_test(data$x, data$y, data[c("z", "h")], na.action = na.omit, seed = 1)
  )
  for (result in results) {
    expect_equal(coef(partial_effect(result, by = data["h"])), coef(partial_effect(result, "h")))
  }
  expect_error(partial_effect(results[[1]], by = data[-1, "h", drop = FALSE]), "by has 359 rows")
})

test_that("an effect has vcov() and glance()", {
  effect <- effect_of(y ~ g, data)
  expect_equal(sqrt(diag(vcov(effect))), effect$bse)
  shared <- with(data[data$g == "a", ], var(y) / length(y))
  expect_equal(vcov(effect)["g = b", "g = c"] / shared, 1, tolerance = 0.02)
  expect_equal(unlist(glance(effect)), c(
    nobs = 360, n.terms = 2, df = min(effect$df), p.value.difference = NA,
    df.residual = min(effect$df)
  ))
  effect$vcov <- NULL
  expect_error(vcov(effect), "kept no covariances")
  effect <- effect_of(y ~ x, data)
  expect_equal(vcov(replace(effect, "vcov", NULL)), vcov(effect))
})

test_that("with a linear adjustment, an interaction alone has the coefficients of lm()", {
  found <- coef(effect_of(y ~ x:g | x + g, data, adjust = "linear"))
  expect_equal(found, coef(lm(y ~ x * g, data))[c("x:gb", "x:gc")])
  found <- coef(effect_of(y ~ g:h | g + h, data, adjust = "linear"))
  expect_equal(found, coef(lm(y ~ g * h, data))[c("gb:hm", "gc:hm")])
})
