data <- transform(simulated(), b = factor(b, 3:1), big = a > 1, day = as.Date("2020-01-01") + 1:120)

test_that("functions see the data in the user's own types and shapes", {
  seen <- NULL
  look <- function(x, y, z) {
    if (is.null(seen)) seen <<- list(x = x, y = y, z = z)
    0
  }
  shown <- function(result) {
    force(result)
    on.exit(seen <<- NULL)
    seen
  }
  draw <- function(z) sample(data$day)
  expect_identical(
    shown(quick(b ~ day | a + big, data, sampler = draw, statistic = look)),
    list(x = data$day, y = data$b, z = data[c("a", "big")])
  )
  for (z in list(data$a, cbind(a = data$a, one = 1), data["b"], NULL)) {
    expect_identical(shown(quick(data$day, data$y, z, sampler = draw, statistic = look))$z, z)
  }
})

test_that("a sampler's draws reach the statistic as they were drawn", {
  for (x in data[c("x", "b", "big", "day")]) {
    drawn <- numeric()
    draw <- function(z) {
      shuffled <- sample(x[-which.min(as.numeric(x))], length(x), replace = TRUE)
      drawn <<- c(drawn, as.numeric(shuffled[1]))
      shuffled
    }
    result <- quick(x, data$y, sampler = draw, statistic = function(x, y, z) as.numeric(x[1]))
    expect_identical(result$null.distribution, drawn)
  }
})

test_that("a sampler from mgcv keeps the level that one which ignores Z loses", {
  pvalue <- function(seed, model) {
    data <- transform(simulated(seed = seed), b = 0)
    data <- withr::with_seed(seed, transform(data, x = a^2 + rnorm(120), y = a^2 + rnorm(120)))
    fit <- mgcv::gam(model, data = data)
    centre <- predict(fit, data)
    ci_test(y ~ x | a, data,
      method = "crt", n_resamples = 19, seed = seed,
      sampler = function(z) rnorm(nrow(z), centre, sqrt(fit$sig2)),
      statistic = function(x, y, z) cor(x, y)
    )$p.value
  }
  # At a level of 0.05, more than 6 rejections in 12 happen about once in two million.
  expect_lte(sum(sapply(1:12, pvalue, x ~ s(a)) <= 0.05), 6)
  expect_gt(sum(sapply(1:12, pvalue, x ~ 1) <= 0.05), 6)
})

test_that("a function's own conditions come through, once each", {
  fail <- function(z) stop(errorCondition("no model", class = "mine"))
  expect_error(quick(y ~ x | a, data, sampler = fail), "^no model$", class = "mine")
  noisy <- function(x, y, z) {
    warning("careful")
    message("working")
    cor(x, y)
  }
  heard <- evaluate_promise(quick(y ~ x | a, data, statistic = noisy))
  expect_identical(heard$warnings, "careful")
  expect_identical(heard$messages, "working\n")
  expect_identical(tryCatch(quick(y ~ x, data, statistic = noisy), warning = class)[2], "warning")
})

test_that("what a function returns is checked", {
  expect_error(quick(y ~ x | a, data, sampler = function(z) 1:3), "120 rows")
  expect_error(quick(y ~ x | a, data, sampler = function(z) NULL), "returned NULL")
  expect_error(quick(y ~ x | a, data, sampler = function(z) c(NA, 1:119)), "1 missing")
  expect_error(quick(y ~ day | a, data, sampler = function(z) rnorm(120)), "same kind")
  expect_error(quick(y ~ x, data, statistic = function(x, y, z) NA), "returned NA")
  for (bad in list(1:2, "large", NULL, cor.test(1:4, c(1, 3, 2, 4)), lm(y ~ x, data))) {
    expect_error(quick(y ~ x, data, statistic = function(x, y, z) bad), "one real number")
  }
})
