test_that("a weighted slope and its error are close to those of the survey package", {
  skip_if_not_installed("survey")
  utils::data("nhanes", package = "survey", envir = environment())
  adults <- transform(na.omit(nhanes), unit = paste(SDMVSTRA, SDMVPSU), race = factor(race))
  result <- ci_test(HI_CHOL ~ race | agecat, adults, survey_weights = WTMEC2YR, cluster = unit)
  design <- survey::svydesign(~unit, weights = ~WTMEC2YR, data = adults)
  line <- coef(summary(survey::svyglm(HI_CHOL ~ race + agecat, design)))[2:4, ]
  effect <- partial_effect(result)
  expect_equal(unname(coef(effect)), unname(line[, 1]), tolerance = 0.02)
  expect_equal(unname(effect$bse), unname(line[, 2]), tolerance = 0.1)
  expect_match(result$settings$`Effective sample size`, "from the survey weights")
})

test_that("weights work in batches and replays, and a dot leaves them out", {
  data <- transform(simulated(effect = 1), w = c(0, seq(1, 3, length.out = 119)))
  result <- ci_test(y ~ x | ., data, survey_weights = w, seed = 1)
  expect_identical(result$data.name, "y and x given a, b")
  expect_match(result$notes, "1 row was left out", all = FALSE)
  expect_same_test(do.call(ci_test, c(result$inputs, seed = 1)), result)
  table <- screen_features(data, "y", survey_weights = "w")
  expect_equal(table$statistic[1], result$statistic[[1]], tolerance = 1e-4)
  expect_error(ci_test(y ~ x, data, survey_weights = -w), "cannot be negative")
})

test_that("what a survey's design cannot do gets advice that works", {
  skip_if_not_installed("survey")
  utils::data("nhanes", package = "survey", envir = environment())
  adults <- na.omit(nhanes)[seq(1, 7000, 10), ]
  model <- HI_CHOL ~ RIAGENDR
  expect_error(
    ci_test(model, adults, survey_weights = WTMEC2YR, cluster = SDMVPSU), "survey_strata ="
  )
  expect_error(screen_features(adults, "HI_CHOL", strata = SDMVSTRA), "give survey_strata =")
  design <- survey::svydesign(~SDMVPSU,
    strata = ~SDMVSTRA, nest = TRUE, weights = ~WTMEC2YR, data = adults
  )
  expect_error(ci_test(model, design, cluster = race), "design says what 'cluster' would")
  expect_error(ci_test(model, survey::as.svrepdesign(design)), "Replicate weights")
  by_hand <- ci_test(model, adults,
    survey_weights = WTMEC2YR, cluster = SDMVPSU, survey_strata = SDMVSTRA
  )
  expect_equal(ci_test(model, design)$statistic, by_hand$statistic, tolerance = 1e-6)
  expect_setequal(screen_features(design, "HI_CHOL")$x, c("race", "agecat", "RIAGENDR"))
})

test_that("a svydesign and its subsets give svyglm's estimates and errors", {
  skip_if_not_installed("survey")
  utils::data("api", package = "survey", envir = environment())
  stratified <- survey::svydesign(~1, strata = ~stype, weights = ~pw, data = apistrat)
  clustered <- survey::svydesign(~ dnum + snum, weights = ~pw, data = apiclus2)
  numbers <- function(...) {
    effect <- partial_effect(ci_test(api00 ~ ell | meals, ..., adjust = "linear"))
    unname(c(coef(effect), effect$bse))
  }
  domain <- subset(stratified, ell > 20)
  for (design in list(stratified, domain, clustered, subset(clustered, stype == "E"))) {
    theirs <- coef(summary(survey::svyglm(api00 ~ ell + meals, design)))[2, 1:2]
    expect_equal(numbers(design), unname(theirs), tolerance = 1e-6)
  }
  picked <- apistrat$ell > 20
  expect_equal(
    numbers(domain), numbers(apistrat, subset = picked, survey_weights = pw, survey_strata = stype)
  )
})
