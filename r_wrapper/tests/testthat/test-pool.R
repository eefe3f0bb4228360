skip_if_not_installed("mice")
imputed <- mice::mice(mice::nhanes, m = 4, seed = 1, printFlag = FALSE)
tests <- with(imputed, ci_test(chl ~ bmi | age, adjust = "linear", n_resamples = 199, seed = 1))

test_that("a pooled effect is mice's, with the effect's own degrees of freedom", {
  effects <- lapply(tests$analyses, partial_effect)
  theirs <- mice::pool(effects)$pooled
  expect_equal(theirs$dfcom, effects[[1]]$df[[1]])
  pooled <- pool(tests)
  ours <- partial_effect(pooled)
  expect_equal(unname(c(coef(ours), ours$bse^2)), c(theirs$estimate, theirs$t))
  complete <- mean(vapply(effects, `[[`, numeric(1), "df"))
  expect_equal(ours$df[[1]], mice::pool(effects, dfcom = complete)$pooled$df)
  expect_gt(pooled$p.value, min(vapply(tests$analyses, `[[`, numeric(1), "p.value")))
  expect_identical(pool(tests$analyses)$p.value, tidy(pooled)$p.value)
  expect_output(print(pooled), "Imputed tables: +4")
})

test_that("either package's pool() may hide the other", {
  fits <- with(imputed, lm(chl ~ bmi))
  expect_equal(pool(fits, dfcom = 9)$pooled, mice::pool(fits, dfcom = 9)$pooled)
  expect_s3_class(pool(object = fits), "mipo")
  expect_error(mice::pool(tests), "nnscit::pool()", fixed = TRUE)
})

test_that("unlike tests are refused", {
  first <- tests$analyses[[1]]
  again <- function(formula, ...) {
    list(first, ci_test(formula, mice::complete(imputed, 2), n_resamples = 199, ...))
  }
  expect_error(pool(again(chl ~ bmi | age)), "differ in their options")
  expect_error(pool(again(chl ~ bmi, adjust = "linear")), "differ in their formula")
  shorter <- ci_test(chl ~ bmi | age, mice::complete(imputed)[-1, ],
    adjust = "linear", n_resamples = 199
  )
  expect_error(pool(list(first, shorter)), "number of rows")
  expect_error(pool(first), "at least 2")
})
