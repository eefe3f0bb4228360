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
    ci_test(model, adults, survey_weights = WTMEC2YR, cluster = SDMVPSU),
    "cluster = interaction(stratum, psu)",
    fixed = TRUE
  )
  expect_error(ci_test(model, adults, strata = SDMVSTRA), "strata are not used")
  expect_error(screen_features(adults, "HI_CHOL", strata = SDMVSTRA), "strata are not used")
  design <- survey::svydesign(~SDMVPSU,
    strata = ~SDMVSTRA, nest = TRUE, weights = ~WTMEC2YR, data = adults
  )
  expect_error(ci_test(model, design), "survey_weights = weights(design", fixed = TRUE)
  expect_error(ci_test_many(design, model), "survey_weights = weights(design", fixed = TRUE)
  advised <- ci_test(model, design$variables,
    survey_weights = weights(design, "sampling"), cluster = design$cluster[[1]]
  )
  by_hand <- ci_test(model, adults,
    survey_weights = WTMEC2YR, cluster = interaction(SDMVSTRA, SDMVPSU)
  )
  expect_equal(advised$statistic, by_hand$statistic, tolerance = 1e-6)
})
