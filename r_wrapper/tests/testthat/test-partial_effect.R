data <- withr::with_seed(1, {
  rows <- data.frame(x = rnorm(400), site = sample(c("p", "q"), 400, TRUE), id = rep(1:40, 10))
  rows$arm <- factor(sample(3, 400, TRUE, 1:3), labels = c("none", "low", "high"))
  transform(rows, y = x * (1 + (site == "q")) + (arm == "high") + rnorm(400))
})
result <- ci_test(y ~ x | site, data, seed = 1)
effect <- partial_effect(result)

test_that("given strata, the terms are those of lm()", {
  expect_equal(coef(effect), coef(lm(y ~ x + site, data))["x"])
  contrasts <- partial_effect(ci_test(y ~ arm | site, data, seed = 1))
  expect_named(coef(contrasts), c("arm = low", "arm = high"))
  expect_equal(unname(coef(contrasts)), unname(coef(lm(y ~ arm + site, data))[2:3]))
  expect_identical(as.character(contrasts$curve$x), levels(data$arm))
})

test_that("the methods agree with each other", {
  limits <- confint(effect, "x", level = 0.9)
  expect_identical(dimnames(limits), list("x", c("5 %", "95 %")))
  expect_equal(equivalence(effect, limits[2]), c(x = 0.05))
  row <- tidy(effect, conf.level = 0.9)
  expect_equal(c(row$conf.low, row$conf.high), c(limits))
  expect_output(print(summary(effect)), sprintf("interval %.3f to", confint(effect)[1]))
  expect_identical(range(effect$curve$x), range(data$x))
  expect_identical(nobs(effect), 400L)
  withr::local_pdf(NULL)
  expect_identical(plot(effect), effect)
})

test_that("subgroups are named by a string, a formula or their labels", {
  each <- partial_effect(result, by = "site")
  expect_equal(coef(each), c("x | site = p" = 1, "x | site = q" = 2), tolerance = 0.15)
  expect_lt(each$p.value.difference, 1e-6)
  expect_identical(partial_effect(result, by = ~site), each)
  expect_equal(unname(coef(partial_effect(result, by = data$site))), unname(coef(each)))
})

test_that("the design, the dropped rows and the test's warning carry over", {
  data$y[1] <- NA
  grouped <- partial_effect(ci_test(y ~ x | site, data, cluster = id, na.action = na.omit))
  expect_lt(grouped$df, 40)
  expect_output(print(grouped), "399 used, 1 dropped.*40 groups")
  walks <- withr::with_seed(1, data.frame(x = cumsum(rnorm(300)), y = cumsum(rnorm(300))))
  expect_warning(untold <- ci_test(y ~ x, walks, seed = 1), "Neighbouring rows")
  expect_warning(effect <- partial_effect(untold), "Neighbouring rows")
  expect_match(effect$notes[1], "Neighbouring rows")
  expect_warning(equivalence(effect, 1), "Neighbouring rows")
})

test_that("batches add the estimate and its interval", {
  table <- ci_test_many(data, list(y ~ x | site), partial_effect = TRUE, seed = 1)
  expect_equal(c(table$estimate, table$low, table$high), unname(c(coef(effect), confint(effect))))
})

test_that("a batch lists the effect of every category", {
  table <- ci_test_many(PlantGrowth, list(weight ~ group), partial_effect = TRUE, seed = 1)
  expected <- coef(lm(weight ~ group, PlantGrowth))[-1]
  expect_equal(attr(table, "effects")$estimate, unname(expected))
})

test_that("mistakes are named", {
  expect_error(partial_effect(ci_test(arm ~ x, data)), "3 unordered", class = "nnscit_error")
  expect_error(partial_effect(result, by = "arm"), "Add 'arm' to Z")
  expect_error(equivalence(effect, -1), "'margin' must be a positive number")
  expect_error(equivalence(result, 1), "result of partial_effect")
  expect_error(confint(effect, "y"), "among the terms: x")
})

test_that("absorbed factors give the slope of a regression with their indicators", {
  data <- transform(simulated(effect = 1), unit = rep(1:20, each = 6), year = 1:6)
  result <- ci_test(y ~ x, data, cluster = unit, absorb = ~ unit + year, seed = 1)
  expected <- coef(lm(y ~ x + factor(unit) + factor(year), data))["x"]
  expect_equal(coef(partial_effect(result)), expected, tolerance = 1e-6)
})

test_that("tidy() exponentiates the estimate and its limits alone", {
  effect <- partial_effect(ci_test(log(mpg) ~ wt | hp, mtcars, seed = 1))
  expected <- tidy(effect, conf.level = 0.9)
  ratios <- c("estimate", "conf.low", "conf.high")
  expected[ratios] <- exp(expected[ratios])
  expect_equal(tidy(effect, conf.level = 0.9, exponentiate = TRUE), expected)
  expect_error(tidy(effect, exponentiate = "yes"), "TRUE or FALSE")
  difference <- partial_effect(ci_test(mpg ~ wt | hp, mtcars, seed = 1))
  expect_warning(tidy(difference, exponentiate = TRUE), "is a difference")
})

test_that("an average effect is standardisation in cells, and shows its overlap", {
  admitted <- ci_test(I(Admit == "Admitted") ~ Gender | Dept, UCBAdmissions, seed = 1)
  effect <- partial_effect(admitted, average = "all")
  shares <- proportions(UCBAdmissions, 2:3)["Admitted", , ]
  means <- drop(shares %*% proportions(marginSums(UCBAdmissions, 3)))
  expect_equal(effect$curve$estimate, unname(means))
  expect_equal(coef(effect)[["Gender = Female"]], diff(means)[[1]])
  expect_output(print(effect), "Averaged over: +all 4,526 rows")
  ratio <- partial_effect(admitted, scale = "ratio", average = "all")
  expect_equal(tidy(ratio, exponentiate = TRUE)$estimate, means[[2]] / means[[1]])
  withr::local_pdf(NULL)
  expect_match(plot(effect)$chart$xlabel, "Propensity")
  expect_error(partial_effect(ci_test(mpg ~ wt, mtcars), average = "all"), "average = needs")
})
