skip_if_not_installed("survival")
veteran <- survival::veteran
timed <- function(...) survival::Surv(...)

test_that("Surv, its codes and event = give one test", {
  result <- ci_test(timed(time, status) ~ karno | age, veteran, seed = 1)
  expect_lt(result$p.value.approx, 1e-5)
  expect_match(result$settings$Events, "^128, and 9 censored")
  expect_same_test(ci_test(timed(time, status + 1) ~ karno | age, veteran, seed = 1), result)
  expect_same_test(ci_test(time ~ karno | age, veteran, event = status, seed = 1), result)
  expect_same_test(with(veteran, ci_test(karno, timed(time, status), age, seed = 1)), result)
  expect_same_test(do.call(ci_test, c(result$inputs, seed = 1)), result)
  expect_true(diagnose(result)$ok)
})

test_that("the hazard ratio is close to Cox's, and is drawn as survival curves", {
  result <- ci_test(timed(time, status) ~ sex | age + ph.ecog, survival::lung, na.action = na.omit)
  effect <- partial_effect(result)
  cox <- survival::coxph(timed(time, status) ~ sex + age + ph.ecog, survival::lung)
  expect_equal(coef(effect), coef(cox)["sex"], tolerance = 0.05)
  expect_output(print(effect), "hazard ratio 0.5")
  expect_named(effect$curve, c("x", "time", "estimate", "low", "high", "at_risk"))
  withr::local_pdf(NULL)
  expect_silent(plot(effect))
})

test_that("batches take a censored time", {
  single <- ci_test(timed(time, status) ~ karno | age, veteran)$statistic[[1]]
  table <- ci_test_many(veteran, list(timed(time, status) ~ karno | age, timed(time, status) ~ trt))
  expect_equal(table$statistic[1], single, tolerance = 1e-4)
  data <- data.frame(veteran[c("karno", "age")], life = timed(veteran$time, veteran$status))
  expect_equal(screen_features(data, "life")$statistic[1], single, tolerance = 1e-4)
  expect_error(ci_test_many(veteran, list(timed(time, status) ~ trt, age ~ trt)), "same Surv")
})

test_that("other kinds of censoring are refused by name", {
  expect_error(ci_test(timed(time, status) ~ age, survival::pbc), "Competing events.*specific")
  expect_error(
    ci_test(timed(time, factor(status)) ~ age, survival::pbc),
    "competing events.*cause-specific.*not the cumulative incidence"
  )
  expect_error(ci_test(timed(time, status, type = "left") ~ age, veteran), "on the left")
  expect_error(ci_test(timed(time, time + 1, type = "interval2") ~ age, veteran), "in intervals")
  expect_error(ci_test(timed(time, status) ~ age, veteran, event = status), "Leave out 'event'")
})

# coxph() knows its specials only by their bare names, and must find them.
cox <- function(formula, data) {
  environment(formula) <- list2env(list(data = data), parent = asNamespace("survival"))
  survival::coxph(formula, data, robust = TRUE)
}

expect_as_cox <- function(result, model) {
  effect <- partial_effect(result)
  testthat::expect_equal(coef(effect)[[1]], coef(model)[[1]], tolerance = 1e-5)
  testthat::expect_equal(effect$bse[[1]], sqrt(vcov(model)[1, 1]), tolerance = 1e-4)
}

test_that("late entry and changing covariates give Cox's ratio, however they are written", {
  heart <- survival::heart
  result <- linear(timed(start, stop, event) ~ transplant | age + surgery + cluster(id), heart)
  model <- cox(Surv(start, stop, event) ~ transplant + age + surgery + cluster(id), heart)
  expect_as_cox(result, model)
  by_role <- linear(stop ~ transplant | age + surgery, heart,
    event = event, entry = start, cluster = id
  )
  expect_same_test(by_role, result)
  expect_same_test(do.call(ci_test, c(result$inputs, seed = 1)), result)
  plain <- linear(timed(start, stop, event) ~ age, heart)
  expect_same_test(with(heart, linear(age, timed(start, stop, event))), plain)
  data <- data.frame(age = heart$age, life = with(heart, timed(start, stop, event)))
  table <- screen_features(data, "life", adjust = "linear", partial_effect = TRUE)
  expect_equal(table$estimate, coef(partial_effect(plain))[[1]])
  heart[c("start", "stop")] <- lapply(heart[c("start", "stop")], as.difftime, units = "days")
  in_days <- linear(stop ~ age, heart, event = event, entry = start)
  expect_equal(coef(partial_effect(in_days)), coef(partial_effect(plain)))
})

test_that("strata() and cluster() mean what they do in coxph()", {
  result <- linear(timed(time, status) ~ karno | age + strata(celltype, trt), veteran)
  expect_as_cox(result, cox(Surv(time, status) ~ karno + age + strata(celltype, trt), veteran))
  apart <- timed(time, status) ~ karno + survival::strata(celltype) | age + strata(trt)
  expect_same_test(linear(apart, veteran), result)
  dotted <- timed(time, status) ~ karno | . - diagtime - prior + strata(celltype, trt)
  expect_named(linear(dotted, veteran)$inputs$z, "age")
  expect_same_test(update(result, . ~ . | age, absorb = ~ celltype:trt), result)

  eyes <- survival::retinopathy
  paired <- linear(timed(futime, status) ~ trt | strata(id), eyes)
  expect_equal(
    coef(partial_effect(paired)), coef(cox(Surv(futime, status) ~ trt + strata(id), eyes)),
    tolerance = 1e-5
  )
  clustered <- linear(timed(futime, status) ~ trt | risk + survival::cluster(id), eyes)
  expect_as_cox(clustered, cox(Surv(futime, status) ~ trt + risk + cluster(id), eyes))
})

test_that("strata() of matched sets give the odds ratio of clogit()", {
  result <- linear(case ~ spontaneous | induced + strata(stratum), infert)
  # With one case in each set, clogit() is this model.
  matched <- cox(Surv(rep(1, 248), case) ~ spontaneous + induced + strata(stratum), infert)
  expect_equal(coef(partial_effect(result, scale = "odds")), coef(matched)[1], tolerance = 1e-5)
})

test_that("batches take special terms, if all their formulas have the same", {
  cgd <- survival::cgd
  formulas <- list(
    timed(tstart, tstop, status) ~ treat | age + strata(hos.cat) + cluster(id),
    timed(tstart, tstop, status) ~ age | treat + strata(hos.cat) + cluster(id)
  )
  table <- ci_test_many(cgd, formulas, adjust = "linear", partial_effect = TRUE)
  model <- cox(Surv(tstart, tstop, status) ~ treat + age + strata(hos.cat) + cluster(id), cgd)
  expect_equal(table$estimate, unname(coef(model)), tolerance = 1e-5)
  expect_equal(attr(table, "effects")$std_error, unname(sqrt(diag(vcov(model)))), tolerance = 1e-4)
  formulas[[2]] <- timed(tstart, tstop, status) ~ age | cluster(id)
  expect_error(ci_test_many(cgd, formulas), "same strata")
  formulas[[2]] <- timed(tstop, status) ~ age | strata(hos.cat) + cluster(id)
  expect_error(ci_test_many(cgd, formulas), "same Surv")
})

test_that("oedema has the ratio of Cox's model, and the default finds it too", {
  trial <- survival::pbc[1:312, ]
  formula <- timed(time, status == 2) ~ edema | trt + age + log(bili) + albumin + log(protime)
  model <- Surv(time, status == 2) ~ edema + trt + age + log(bili) + albumin + log(protime)
  expect_as_cox(linear(formula, trial), cox(model, trial))
  expect_lt(ci_test(formula, trial, seed = 1, n_resamples = 19999)$p.value, 0.05)
})

test_that("other special terms, and specials out of place, are refused by name", {
  given <- function(z, ...) ci_test(eval(bquote(timed(time, status) ~ karno | .(z))), veteran, ...)
  for (name in c("frailty", "frailty.gamma", "tt", "pspline", "ridge")) {
    expect_error(given(call(name, quote(age))), paste0(name, "() is not supported"), fixed = TRUE)
  }
  expect_error(given(quote(trt:survival::pspline(age))), "pspline")
  smooth <- survival::pspline
  expect_error(given(quote(smooth(age))), "penalised term smooth")
  expect_error(given(quote(age * strata(trt))), "term by itself")
  expect_error(given(quote(strata(trt, na.group = TRUE))), "addNA")
  expect_error(given(quote(strata(trt)), absorb = "celltype"), "what 'absorb' does")
  expect_error(given(quote(cluster(age) + cluster(trt))), "are crossed")
  expect_error(ci_test(timed(time, time, status) ~ karno, veteran), "after its entry")
  expect_error(ci_test(timed(0 * time, time, status) ~ age, veteran, entry = age), "out 'entry'")
  expect_error(ci_test(time ~ karno, veteran, entry = age), "entry = is .* needs event =")
})

test_that("a function of the user's own is no special term", {
  cluster <- function(age) age > 60
  expect_named(linear(timed(time, status) ~ karno | cluster(age), veteran)$inputs$z, "cluster(age)")
})

test_that("the axis of time has the time's own name", {
  labels <- c(
    "Surv(days, status == 2)", "survival::Surv(event = died, days)", "Surv(start, days, died)",
    "Surv(days, died, type = \"right\")", "days"
  )
  expect_identical(unique(vapply(labels, nnscit:::time_label, "")), "days")
  expect_identical(nnscit:::time_label("age (days), adjusted"), "age (days), adjusted")
})

test_that("the legend has the numbers at risk, and the plot warns of competing events", {
  heart <- survival::heart
  chart <- partial_effect(linear(timed(start, stop, event) ~ transplant, heart))$chart
  after <- heart[heart$transplant == 1, ]
  counts <- sapply(c(0, 500, 1000, 1500), function(t) sum(after$start < t & after$stop >= t))
  expect_match(chart$subtitle, "at risk at 0, 500, 1000, 1500.*not the incidence")
  expect_identical(chart$layers[[4]]$label, sprintf("transplant = 1 (%s)", toString(counts)))
})
