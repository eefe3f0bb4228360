skip_if_not_installed("MASS")
births <- transform(MASS::birthwt, race = factor(race))
insurance <- transform(MASS::Insurance, Age = factor(Age, ordered = FALSE))
cancers <- transform(esoph, n = ncases + ncontrols, heavy = alcgp > "40-79")

test_that("odds ratios and risk ratios are those of glm()", {
  result <- linear(low ~ smoke | age + lwt + race, births)
  odds <- partial_effect(result, scale = "odds")
  logistic <- glm(low ~ smoke + age + lwt + race, binomial, births, epsilon = 1e-12)
  expect_equal(coef(odds), coef(logistic)["smoke"], tolerance = 1e-5)
  expect_equal(odds$bse, sqrt(diag(vcov(logistic)))["smoke"], tolerance = 1e-4)
  expect_equal(tidy(odds, exponentiate = TRUE)$estimate, exp(coef(odds)), ignore_attr = TRUE)
  expect_output(print(odds), "odds ratio 2.8")
  expect_named(odds$curve, c("x", "estimate", "low", "high", "ratio", "ratio_low", "ratio_high"))
  risk <- glm(low ~ smoke + age + lwt + race, poisson, births)
  expect_equal(coef(partial_effect(result, scale = "ratio")), coef(risk)["smoke"], tolerance = 1e-5)
})

test_that("an offset is the logarithm of the exposure", {
  result <- linear(Claims ~ Age | District + offset(log(Holders)), insurance)
  rates <- glm(Claims ~ Age + District + offset(log(Holders)), poisson, insurance)
  expect_equal(unname(coef(partial_effect(result))), unname(coef(rates)[2:4]), tolerance = 1e-5)
  expect_same_test(linear(Claims ~ Age | District, insurance, exposure = Holders), result)
  expect_same_test(with(insurance, linear(Age, Claims, District, exposure = Holders)), result)
  expect_same_test(linear(Claims ~ Age | . - Group + offset(log(Holders)), insurance), result)
  expect_same_test(do.call(ci_test, c(result$inputs, seed = 1)), result)
  insurance$half <- log(insurance$Holders) / 2
  split <- linear(Claims ~ Age + offset(half) | District + stats::offset(half), insurance[-1, ])
  expect_equal(split$inputs$exposure, insurance$Holders[-1])
  fewer <- update(result, . ~ . + Group, subset = Holders > 20)
  expect_equal(fewer$inputs$exposure, insurance$Holders[insurance$Holders > 20])
})

test_that("successes out of trials give the odds ratio of glm()", {
  result <- linear(ncases ~ heavy | factor(agegp, ordered = FALSE), cancers, trials = n)
  logistic <- glm(cbind(ncases, ncontrols) ~ heavy + agegp, binomial, cancers)
  odds <- partial_effect(result, scale = "odds")
  expect_equal(unname(coef(odds)), unname(coef(logistic)[2]), tolerance = 1e-5)
  expect_same_test(update(result, trials = ncases + ncontrols), result)
  expect_same_test(do.call(ci_test, c(result$inputs, seed = 1)), result)
})

test_that("batches take a scale, an exposure, an offset and trials", {
  batch <- function(f, ...) f(..., adjust = "linear", partial_effect = TRUE, seed = 1)$estimate
  odds <- coef(glm(cbind(ncases, ncontrols) ~ heavy, binomial, cancers))[[2]]
  found <- batch(screen_features, cancers, "ncases", "heavy", trials = "n", scale = "odds")
  expect_equal(found, odds, tolerance = 1e-5)
  rate <- coef(glm(ncases ~ heavy + offset(log(n)), poisson, cancers))[[2]]
  found <- batch(ci_test_many, cancers, list(ncases ~ heavy + offset(log(n))))
  expect_equal(found, rate, tolerance = 1e-5)
  expect_equal(batch(ci_test_many, cancers, list(list("heavy", "ncases")), exposure = "n"), found)
  mixed <- list(ncases ~ heavy + offset(log(n)), ncases ~ tobgp)
  expect_error(ci_test_many(cancers, mixed), "same offset")
  expect_error(ci_test_many(cancers, mixed[2], scale = "odds"), "partial_effect = TRUE")
})

test_that("a wrong offset or scale is refused in R's words", {
  rate <- Claims ~ Age | offset(log(Holders))
  expect_error(ci_test(rate, insurance, exposure = Holders), "what 'exposure' does")
  expect_error(ci_test(rate, insurance, trials = Holders), "exposure = cannot .* trials =")
  expect_error(ci_test(Claims ~ Age:offset(Holders), insurance), "term by itself")
  expect_error(ci_test(Claims ~ offset(log(Holders)), insurance), "no variable for x")
  expect_error(ci_test(Claims ~ Age | offset(log(lag(Holders))), insurance), "no lag")
  expect_error(ci_test(Claims ~ Age | offset(log(0 * Holders)), insurance), "must be positive")
  expect_error(mutual_info(rate, insurance), "takes no offset")
  result <- linear(Claims ~ Age | District, insurance, exposure = Holders)
  expect_error(partial_effect(result, scale = "odds"), "which has no scale = \"odds\"")
  expect_error(partial_effect(result, scale = "log"), "'odds'")
})
