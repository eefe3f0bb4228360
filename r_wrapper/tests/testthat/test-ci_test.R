test_that("every method finds a strong dependence", {
  data <- simulated(300, effect = 2)
  for (method in c("adaptive", "original", "crt")) {
    result <- ci_test(y ~ x | a + b, data, method = method, n_resamples = 39, seed = 1)
    expect_s3_class(result, c("nnscit", "htest"), exact = TRUE)
    expect_length(result$null.distribution, 39)
    expect_lte(result$p.value, 0.05)
  }
})

test_that("conclusions on Gaussian data agree with ggm's test of partial correlation", {
  pvalues <- function(seed, effect) {
    withr::local_seed(seed)
    z <- matrix(rnorm(600), 200, dimnames = list(NULL, c("a", "b", "c")))
    x <- rowSums(z) + rnorm(200)
    y <- rowSums(z) + effect * x + rnorm(200)
    r <- ggm::pcor(1:5, cov(cbind(x, y, z)))
    c(ours = ci_test(x, y, z)$p.value, ggm = ggm::pcor.test(r, 3, 200)$pvalue)
  }
  expect_true(all(sapply(1:5, pvalues, effect = 0.6) < 0.01))
  null <- sapply(1:30, pvalues, effect = 0)
  # Two tests of level 0.05 differ in at most a tenth of runs, and rarely in more than 10 of 30.
  expect_lte(sum((null["ours", ] < 0.05) != (null["ggm", ] < 0.05)), 10)
  expect_gt(cor(null["ours", ], null["ggm", ], method = "spearman"), 0.3)
})

test_that("set.seed() governs a result, and an explicit seed leaves the generator alone", {
  run <- function(...) ci_test(y ~ x | a, simulated(), method = "crt", n_resamples = 9, ...)
  first <- withr::with_seed(1, run())
  expect_identical(withr::with_seed(1, run()), first)
  expect_false(identical(withr::with_seed(2, run())$null.distribution, first$null.distribution))

  withr::local_seed(3)
  before <- .Random.seed
  expect_identical(run(seed = first$seed), first)
  run(seed = 1, sampler = function(z) rnorm(nrow(z)))
  expect_identical(.Random.seed, before)

  large <- run(seed = 2^60)
  expect_identical(run(seed = large$seed), large)
})

test_that("a result's inputs and seed repeat it", {
  data <- transform(simulated(), b = letters[b], when = as.Date("2020-01-01") + seq_along(x))
  data$a[1] <- NA
  results <- list(
    ci_test(y ~ x | ., data, na.action = na.omit, n_resamples = 19),
    quick(y ~ x | when, data, sampler = function(z) rnorm(nrow(z), as.numeric(z$when) / 1e4)),
    quick(data$x, data$y, cbind(data$when, 1), sampler = function(z) rnorm(nrow(z), z %*% 1:2))
  )
  for (result in results) {
    expect_same_test(do.call(ci_test, c(result$inputs, seed = result$seed)), result)
  }
})

test_that("errors are worded for R, and show nothing of Python", {
  data <- simulated()
  refuses <- function(code, text) {
    error <- expect_error(code, text, fixed = TRUE, class = "nnscit_error")
    expect_no_match(conditionMessage(error), "Traceback|Error:|missing=|rng|None|NumPy|\\.py")
  }
  refuses(ci_test(Ozone ~ Temp | Wind, airquality), "'Ozone' of y (37). Pass na.action = na.omit")
  refuses(ci_test(y ~ x, data, resamples = 9), "no option 'resamples'")
  refuses(ci_test(y ~ x, data, method = "fast"), "one of 'adaptive'")
  refuses(ci_test(y ~ x, data, n_resamples = 9.5), "positive integer, not 9.5")
  refuses(ci_test(y ~ x, data, n_resamples = NA), "positive integer, not NA")
  refuses(ci_test(y ~ x, data, n_resamples = 1e14), "memory")
  refuses(ci_test(y ~ x, data, seed = -1), "seed must be NULL or a non-negative whole number")
  expect_error(ci_test(y ~ x, data, rng = 1), "Use 'seed'")
  refuses(ci_test(data$x, data$y, NULL, 99), "must be named")
  refuses(quick(y ~ x, data, sampler = "far"), "or a function(z)")
  refuses(ci_test(y ~ x | as.character(b), data), "use factor()")
  refuses(ci_test(data$x, data$y[-1]), "120 rows")
  refuses(ci_test(data$x, data$y, cbind(data$a, Inf)), "[, 2]")
  refuses(ci_test(data$x, data$y + 1i), "Complex")
  refuses(ci_test(data$x, mean), "'mean' must be a vector")
  refuses(ci_test(data$x, data$y, data$typo), "'data$typo' is NULL")
  refuses(ci_test(data$x, NULL), "'y' is NULL")
  refuses(ci_test("y ~ x", data), "without quotes")
  refuses(ci_test(data, y ~ x), "formula first")
})

test_that("warnings become R warnings, every time", {
  data <- transform(simulated(), x = 1)
  for (time in 1:2) {
    expect_warning(result <- ci_test(y ~ x | a, data), "'x' is constant", class = "nnscit_warning")
  }
  expect_identical(result$p.value, 1)
  expect_error(plot(result), "no null distribution")
})
