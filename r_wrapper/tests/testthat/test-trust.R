gaussian <- withr::with_seed(1, data.frame(z = rnorm(500), x = rnorm(500), e = rnorm(500)))
gaussian <- transform(gaussian, x = x + z, y = x + z + e)
gaussian$y[1:3] <- NA
result <- ci_test(y ~ x | z, gaussian, na.action = na.omit, seed = 1)
size <- effect_size(result, conf.level = 0.9)

test_that("effect_size() meets the Gaussian closed form, and is mutual_info() with the same seed", {
  expect_lt(abs(size$estimate - log(2) / 2), 0.1)
  expect_lt(abs(size$partial.correlation - sqrt(0.5)), 0.08)
  expect_identical(
    size, mutual_info(y ~ x | z, gaussian, na.action = na.omit, conf.level = 0.9, seed = 1)
  )
  expect_identical(nobs(size), 497L)
  expect_error(effect_size(t.test(1:5)), "must come from ci_test", class = "nnscit_error")
})

test_that("an effect size prints, tidies and gives intervals as a model does", {
  expect_output(print(summary(size)), "90 percent.*3 dropped.*partial correlation: 0[.][67]")
  limits <- confint(size, level = 0.9)
  expect_identical(colnames(limits), colnames(confint(lm(y ~ x, gaussian), level = 0.9)))
  expect_equal(unname(limits["information", ]), c(size$conf.int))
  expect_equal(-log(1 - limits["partial.correlation", ]^2) / 2, limits["information", ])
  expect_lt(confint(size, "information")[1], limits[1])
  expect_identical(with(broom::tidy(size), c(conf.low, conf.high)), c(size$conf.int))
  expect_error(confint(size, "slope"), "'parm' must be")
  expect_error(confint(size, level = 95), "'level' must be")
  expect_error(confint(result), "effect_size")
})

test_that("diagnose() passes sound data and flags dependent rows", {
  sound <- expect_silent(diagnose(result))
  expect_true(sound$ok)
  expect_identical(sound$problems$code, "pvalue_floor")
  expect_true("leftover_confounding" %in% sound$checks)

  series <- withr::with_seed(1, replicate(2, arima.sim(list(ar = 0.8), 300)))
  expect_warning(result <- ci_test(series[, 1], series[, 2], seed = 1), "pass time =")
  flagged <- diagnose(result)
  expect_false(flagged$ok)
  expect_identical(broom::tidy(flagged)$code[1], "serial_correlation")
  expect_output(print(summary(flagged)), "Serial correlation: +PROBLEM.*\\[serial_correlation\\]")
})

test_that("alpha matters, and no problem is a data frame with no rows", {
  null <- ci_test(e ~ x | z, gaussian, n_resamples = 99, seed = 1)
  expect_identical(diagnose(null, alpha = 0.001)$problems$code, "pvalue_floor")
  none <- diagnose(null, alpha = if (null$p.value > 0.5) 0.05 else 0.95)$problems
  expect_identical(
    lapply(none, identity),
    list(code = character(), message = character(), advice = character(), serious = logical())
  )
  expect_error(diagnose(null, alpha = 5), "alpha must be", class = "nnscit_error")
})

test_that("a sampler that ignores Z is flagged in R's words, and a changed one is noticed", {
  slope <- 0
  draw <- function(z) rnorm(nrow(z), slope * z$z)
  test <- quick(e ~ x | z, gaussian, sampler = draw, statistic = function(x, y, z) cor(x, y))
  problems <- expect_silent(diagnose(test))$problems
  expect_match(problems$advice[problems$code == "poor_sampler"], 'method = "adaptive"')
  slope <- 1
  expect_warning(again <- diagnose(test), "other statistics", class = "nnscit_warning")
  expect_false("poor_sampler" %in% again$problems$code)
})

test_that("a test of every kind of column is repeated exactly, and R's generator is left alone", {
  data <- transform(simulated(),
    group = factor(b, 3:1), rank = ordered(b, 3:1), text = letters[b], big = a > 1, one = 1,
    day = as.Date("2020-01-01") + round(50 * a), time = .POSIXct(1e9 + y, "Asia/Tokyo")
  )
  withr::local_seed(1)
  before <- .Random.seed
  for (formula in c(text ~ group + x | big + one, time ~ day | rank + poly(a, 2), big ~ x)) {
    expect_silent(diagnose(ci_test(formula, data, seed = 1)))
  }
  expect_identical(.Random.seed, before)
})

test_that("a test that had nothing to test says so", {
  trivial <- suppressWarnings(ci_test(rep(1, 50), 1:50))
  expect_identical(expect_silent(diagnose(trivial))$problems$code, "nearly_determined")
  expect_error(plot(trivial, "residuals"), "holds trivially")
})

test_that("a saved result gives the same answers in a new R process", {
  path <- withr::local_tempfile(fileext = ".rds")
  saveRDS(list(result, size, diagnose(result)), path)
  output <- in_new_r(bquote({
    library(nnscit)
    saved <- readRDS(.(path))
    pdf(NULL)
    plot(saved[[3]])
    cat(identical(effect_size(saved[[1]], 0.9), saved[[2]]))
    cat("", identical(diagnose(saved[[1]]), saved[[3]]))
  }))
  expect_identical(output, "TRUE TRUE")
})

test_that("independent rows that are sorted by group and outcome raise no alarm", {
  expect_no_warning(ci_test(Days ~ Eth | Sex + Age + Lrn, MASS::quine, seed = 1))
})

test_that("a lagged X that responds to Y draws a warning beside the units' effects", {
  panel <- withr::with_seed(1, transform(expand.grid(t = 1:5, id = 1:200), y = rnorm(1000)))
  panel$x <- panel$y + withr::with_seed(2, rnorm(1000))
  expect_warning(
    ci_test(y ~ lag(x), panel, cluster = id, time = t, absorb = ~ id + t, seed = 1),
    "X seems to respond to the past of Y"
  )
})

test_that("a screen of dummy columns is told to test them as a set", {
  flowers <- data.frame(iris[1:2], stats::model.matrix(~ Species - 1, iris))
  expect_warning(
    screen_features(flowers, "Sepal.Length", seed = 1), "features = list(...)", fixed = TRUE
  )
})

test_that("a mistyped X is warned of wherever its slope is used", {
  rows <- withr::with_seed(1, data.frame(z = rnorm(500), x = rnorm(500), y = rnorm(500)))
  expect_no_warning(equivalence(partial_effect(ci_test(y ~ x | z, rows, seed = 1)), 0.05))
  rows$x[1] <- 1234.5
  expect_warning(effect <- partial_effect(ci_test(y ~ x | z, rows, seed = 1)), "One row holds")
  expect_warning(equivalence(effect, 0.05), "One row holds")
  expect_warning(
    found <- ci_test_many(rows, list(y ~ x | z), partial_effect = TRUE, seed = 1), "One row holds"
  )
  expect_match(found$note, "One row holds")
})
