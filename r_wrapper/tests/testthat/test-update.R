data <- simulated()

test_that("update() of a formula adds to Z", {
  expected <- quick(y ~ x | a + b + I(b^2), data)
  expect_identical(quick(update(y ~ x | a, . ~ . + b + I(b^2)), data), expected)
  expect_named(quick(y ~ (a > 1 | b > 2) + x, data)$inputs$x, c("a > 1 | b > 2", "x"))
  expect_error(quick(y ~ (1 | b) + x, data), "no random effects")
})

test_that("update() of a test changes each part, and keeps the seed", {
  formula <- y ~ x | a
  result <- ci_test(formula, data, n_resamples = 19)
  formula <- NULL
  again <- function(...) ci_test(..., n_resamples = 19, seed = result$seed)
  expect_identical(update(result), result)
  expect_same_test(update(result, . ~ . + b), again(y ~ x | a + b, data))
  expect_same_test(update(result, ~ . - a), again(y ~ x, data))
  expect_same_test(update(result, exp(.) ~ b | . + x), again(exp(y) ~ b | a + x, data))
  expect_same_test(update(update(result, . ~ x), . ~ . + b), again(y ~ x + b, data))
  expect_same_test(update(result, subset = b > 1), again(y ~ x | a, data[data$b > 1, ]))
  expect_null(update(result, n_resamples = NULL, evaluate = FALSE)$n_resamples)
  expect_error(update(again(y ~ x, data)), "keeps no call")
  expect_error(update(result, . ~ ., data), "by name")
})

test_that("update() of a test without a formula changes its arguments", {
  result <- ci_test(data$x, data$y, seed = 1)
  expect_identical(update(result, z = data$a), ci_test(data$x, data$y, data$a, seed = 1))
  expect_error(update(result, . ~ . + a), "no formula")
})

test_that("the citation has a year", {
  expect_match(expect_silent(citation("nnscit"))[[1]]$year, "^20[0-9]{2}$")
})
