series <- function(n = 300, effect = 0) {
  withr::with_seed(1, {
    x <- as.numeric(arima.sim(list(ar = 0.5), n))
    data.frame(day = as.Date("2021-01-01") + seq_len(n), x, y = effect * c(0, x[-n]^2) + rnorm(n))
  })
}

test_that("clusters hold the level where each chick has a made-up diet, and find a real one", {
  p <- function(seed, effect) {
    chicks <- as.data.frame(ChickWeight)
    chicks$fed <- withr::with_seed(seed, sample(50) %% 2)[chicks$Chick]
    chicks$weight <- chicks$weight * (1 + effect * chicks$fed)
    ci_test(weight ~ fed | Time, chicks, cluster = Chick, seed = seed)$p.value
  }
  expect_lte(sum(vapply(1:40, p, 0, effect = 0) <= 0.05), qbinom(0.999, 40, 0.05))
  expect_lt(p(1, effect = 0.5), 0.01)
})

test_that("a cluster may be given in any of R's ways, and a dot leaves it out", {
  chicks <- as.data.frame(ChickWeight)
  expected <- ci_test(weight ~ Diet | Time, chicks, cluster = Chick, seed = 1)
  expect_match(capture.output(summary(expected)), "signs of 50 groups", all = FALSE)
  expect_same_test(ci_test(weight ~ Diet | ., chicks, cluster = ~Chick, seed = 1), expected)
  expect_same_test(ci_test(weight ~ Diet | Time, chicks, cluster = "Chick", seed = 1), expected)
  plain <- with(chicks, ci_test(Diet, weight, Time, cluster = as.character(Chick), seed = 1))
  expect_same_test(plain, expected)
  expect_same_test(do.call(ci_test, c(expected$inputs, seed = 1)), expected)
  expect_false("serial_correlation" %in% diagnose(expected)$problems$code)
  expect_s3_class(effect_size(expected), "htest")
})

test_that("a cluster follows subset and na.action", {
  chicks <- as.data.frame(ChickWeight)
  chicks$weight[1:3] <- NA
  kept <- na.omit(chicks[chicks$Time > 0, ])
  expect_same_test(
    ci_test(weight ~ Diet | Time, chicks, Time > 0, na.omit, cluster = Chick, seed = 1),
    ci_test(weight ~ Diet | Time, kept, cluster = Chick, seed = 1)
  )
})

test_that("a bad design names its cause, in R's words", {
  data <- transform(simulated(), id = rep(1:30, 4))
  expect_error(ci_test(y ~ x, data, cluster = b), "at least 6")
  expect_error(ci_test(y ~ x, data, cluster = replace(id, 1, NA)), "[Mm]issing")
  expect_error(ci_test(y ~ x, data, cluster = data$ID), "misspelt")
  expect_error(ci_test(y ~ x, data, time = id), "cluster")
  expect_error(ci_test(y ~ x, data, weights = a), "survey_weights =")
  expect_error(ci_test(y ~ x, data, groups = data$id), "Use 'cluster'")
  expect_error(ci_test(y ~ x, data, freq_weights = id), "Use 'weights'")
  expect_error(ci_test(y ~ x, data, cluster = id, method = "original"), "cluster")
  expect_error(ci_test(y ~ x | a + (1 | id), data), "give cluster = id")
})

test_that("dependent rows that were not declared draw a warning, in either order", {
  chicks <- as.data.frame(ChickWeight)
  expect_warning(ci_test(weight ~ Diet | Time, chicks), "cluster")
  expect_warning(ci_test(weight ~ Diet | Time, chicks[order(chicks$Time), ]), "cluster")
})

test_that("lag() follows time, whatever the order of the rows, and respects gaps", {
  data <- series(effect = 0.4)[-100, ]
  result <- ci_test(y ~ lag(x, 1) | lag(y, 1), data, time = day, seed = 1)
  expect_lt(result$p.value, 0.01)
  expect_equal(c(result$nobs, result$n.lost, result$n.dropped), c(297, 2, 0))
  reversed <- ci_test(y ~ lag(x, 1) | lag(y, 1), data[299:1, ], time = day, seed = 1)
  expect_equal(reversed$statistic, result$statistic, tolerance = 1e-4)
  expect_gt(ci_test(x ~ lag(y, 1) | lag(x, 1), data, time = day, seed = 1)$p.value, 0.01)
})

test_that("the lag of a ts is not ignored in silence", {
  data <- series()
  x <- ts(data$x)
  y <- ts(data$y)
  expect_warning(ci_test(y ~ stats::lag(x, -1)), "clocks")
  expect_warning(ci_test(stats::lag(x, -1), y), "clocks")
})

test_that("weights and tables give the result of the repeated rows", {
  counts <- as.data.frame(UCBAdmissions)
  rows <- counts[rep(seq_len(nrow(counts)), counts$Freq), 1:3]
  expected <- ci_test(Admit ~ Gender | Dept, rows, seed = 1)
  expect_same_test(ci_test(Admit ~ Gender | ., counts, weights = Freq, seed = 1), expected)
  expect_same_test(ci_test(Admit ~ Gender | ., UCBAdmissions, seed = 1), expected)
  expect_warning(ci_test(Survived ~ Sex | Class, as.data.frame(Titanic)), "weights")
})

test_that("all three batches take a design", {
  chicks <- as.data.frame(ChickWeight)
  single <- ci_test(weight ~ Diet | Time, chicks, cluster = Chick)
  many <- ci_test_many(chicks, list(weight ~ Diet | Time), cluster = Chick)
  expect_equal(many$statistic, unname(single$statistic))
  expect_setequal(screen_features(chicks, "weight", cluster = Chick)$x, c("Time", "Diet"))
  expect_equal(check_graph(UCBAdmissions, "dag { Gender -> Dept -> Admit }")$nobs, 4526)
  lagged <- ci_test_many(series(effect = 0.4), list(y ~ lag(x, 1), y ~ lag(x, 3)), time = day)
  expect_equal(lagged$nobs, c(299, 297))
})

test_that("clusters that are joined as in a formula are refused, and not added or divided", {
  # These sort alike as numbers and as text, so the clusters' sums are added in one order.
  data <- transform(simulated(), school = rep(11:22, each = 10), class = rep(1:2, 60))
  joined <- alist(
    school / class, school + class, (school * class), school:class, data$school / data$class
  )
  for (cluster in joined) {
    call <- bquote(ci_test(y ~ x, data, cluster = .(cluster)))
    expect_error(eval(call), "one column.*outermost")
  }
  expect_error(with(data, ci_test(x, y, cluster = school / class)), "outermost")
  expect_error(screen_features(data, "y", cluster = school + class), "outermost")
  expect_same_test(
    ci_test(y ~ x, data, cluster = 10 * school + class, seed = 1),
    ci_test(y ~ x, data, cluster = factor(school):factor(class), seed = 1)
  )
})

test_that("crossed clusters may be given in several ways, and nested ones reduce to the outer", {
  data <- withr::with_seed(1, transform(expand.grid(subject = 1:20, item = 1:22),
    x = stats::rnorm(22)[item], y = stats::rnorm(440), list = item %/% 2
  ))
  result <- ci_test(y ~ x, data, cluster = ~ subject + item, seed = 1)
  expect_match(result$settings$Resampling, "20 groups, crossed with 22")
  expect_same_test(ci_test(y ~ x, data, cluster = c("item", "subject"), seed = 1), result)
  expect_same_test(ci_test(y ~ x + cluster(subject) + cluster(item), data, seed = 1), result)
  expect_same_test(with(data, ci_test(x, y, cluster = ~ subject + item, seed = 1)), result)
  expect_same_test(do.call(ci_test, c(result$inputs, seed = 1)), result)
  expect_match(partial_effect(result)$lines[["Errors allow for"]], "20 by 22 groups")
  table <- screen_features(data[1:4], "y", cluster = ~ subject + item)
  expect_equal(table$statistic, result$statistic[[1]], tolerance = 1e-4)
  for (nested in list(~ item + list, ~ list / item)) {
    outer <- ci_test(y ~ x, data, cluster = list, seed = 1)
    expect_same_test(ci_test(y ~ x, data, cluster = nested, seed = 1), outer)
  }
})

test_that("a dot and a screen leave out a role however it was picked", {
  counts <- as.data.frame(UCBAdmissions)
  outside <- counts$Freq
  for (weights in alist(counts$Freq, counts[["Freq"]], counts["Freq"], outside, as.integer(Freq))) {
    result <- eval(bquote(ci_test(Admit ~ Gender | ., counts, weights = .(weights))))
    expect_named(result$inputs$z, "Dept")
  }
  chicks <- as.data.frame(ChickWeight)
  screened <- screen_features(chicks, "weight", cluster = as.character(chicks$Chick))
  expect_setequal(screened$x, c("Time", "Diet"))
})
