colour <- function(z) (floor(8 * z$u) + floor(8 * z$v)) %% 2
data <- withr::with_seed(1, {
  rows <- data.frame(u = runif(400), v = runif(400), site = factor(sample(letters[1:3], 400, TRUE)))
  transform(rows, x = colour(rows) + rnorm(400) / 2, y = colour(rows) + rnorm(400) / 2)
})
formula <- y ~ x | u + v + site

by_gam <- function(z, y) {
  fit <- mgcv::gam(y ~ s(u, k = 4) + site + dark, data = cbind(z, y = y, dark = colour(z)))
  function(z_new) predict(fit, cbind(z_new, dark = colour(z_new)))
}
by_ranger <- function(z, y) {
  fit <- ranger::ranger(x = cbind(z, dark = colour(z)), y = y, num.trees = 30, num.threads = 1)
  function(z_new) predict(fit, cbind(z_new, dark = colour(z_new)), num.threads = 1)$predictions
}

test_that("a learner that knows the pattern removes a false finding", {
  expect_lt(suppressWarnings(ci_test(formula, data, seed = 1))$p.value, 0.01)
  for (learner in list(by_gam, by_ranger, list(by_gam, NULL))) {
    expect_gt(ci_test(formula, data, learner = learner, seed = 1)$p.value, 0.01)
  }
})

test_that("the result names it, and is repeated for its diagnostics and its effect", {
  result <- ci_test(formula, data, learner = list(by_ranger, by_gam), seed = 1)
  expect_output(print(summary(result)), "an R function for X")
  expect_no_warning(diagnose(result))
  expect_lt(abs(coef(partial_effect(result))), 0.2)
})

test_that("a batch uses it", {
  found <- screen_features(data, "y", "x", given = c("u", "v", "site"), learner = by_gam, seed = 1)
  expect_gt(found$pvalue, 0.01)
})

test_that("a faulty learner gives an error", {
  expect_error(ci_test(formula, data, learner = function(z, y) 1), "must return a function")
  expect_error(
    ci_test(formula, data, learner = function(z, y) function(z_new) rep(NA_real_, nrow(z_new))),
    "learner an R function failed to predict 'x'.*missing or infinite"
  )
})

test_that("it sees all of Z with its own names and types, however the test was called", {
  seen <- NULL
  spy <- function(z, y) {
    seen <<- list(vapply(z, function(column) class(column)[1], ""), class(y))
    function(z_new) rep(0, nrow(z_new))
  }
  run <- function(...) suppressWarnings(ci_test(..., learner = spy, n_resamples = 9))
  rows <- transform(data, code = rep(1:4, 100), town = as.character(site))
  run(rows$x, rows$y, rows[c("u", "site", "code")])
  expect_identical(seen, list(c(u = "numeric", site = "factor", code = "integer"), "numeric"))
  run(rows$x, rows$y, as.matrix(rows[c("u", "v")]))
  expect_identical(seen[[1]], c(u = "numeric", v = "numeric"))
  run(y ~ x | u + town + factor(code), rows)
  expect_identical(seen[[1]], c(u = "numeric", town = "character", code = "factor"))
  expect_identical(
    ci_test(data$x, data$y, data[c("u", "v", "site")], learner = by_gam, seed = 1)$p.value,
    ci_test(formula, data, learner = by_gam, seed = 1)$p.value
  )
})

test_that("it gets the clusters if it asks for them", {
  cells <- NULL
  spy <- function(z, y, cluster) {
    cells <<- c(cells, length(unique(cluster)), nrow(unique(cbind(z$ward, cluster))))
    function(z_new) rep(0, nrow(z_new))
  }
  rows <- transform(data, ward = rep(1:20, 20))
  ci_test(y ~ x | u + ward, rows, cluster = ward, learner = spy, n_resamples = 9)
  expect_identical(cells, rep(16L, 20))
})
