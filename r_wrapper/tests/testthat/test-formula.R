data <- simulated()

test_that("a formula gives the test of its terms", {
  expect_same_test(quick(y ~ x | a + b, data), quick(data$x, data$y, data[c("a", "b")]))
  expect_same_test(quick(y ~ x, data), quick(data$x, data$y))
  expect_same_test(
    quick(y ~ I(x^2) | log(a) + factor(b), data),
    quick(data$x^2, data$y, data.frame(log(data$a), factor(data$b)))
  )
  expect_same_test(quick(cbind(y, a) ~ x | b, data), quick(y + a ~ x | b, data))
  expect_same_test(quick(y ~ x | a * b, data), quick(y ~ x | a + b + I(a * b), data))
  expect_same_test(quick(y ~ x | poly(a, 2), data), quick(data$x, data$y, poly(data$a, 2)))
  expect_same_test(quick(update(y ~ x | a, . ~ .), data), quick(y ~ x | a, data))
})

test_that("a dot is every column that is not otherwise used", {
  expect_identical(quick(y ~ x | ., data), quick(y ~ x | a + b, data))
  expect_named(quick(exp(y) ~ x | . - a, transform(data, a = NA))$inputs$z, "b")
  expect_identical(quick(y ~ x | ., data[1:2]), quick(y ~ x, data))
})

test_that("variables come from the data, and then from where the formula was made", {
  formula <- local({
    x <- "hidden by the column"
    w <- data$a
    y ~ x | w
  })
  expected <- quick(y ~ x | a, data)
  expect_same_test(quick(formula, data), expected)
  expect_same_test(quick(y ~ x | a, as.matrix(data)), expected)
  expect_same_test(with(data, quick(y ~ x | a)), expected)
})

test_that("names are text, whatever is in them", {
  odd <- c("my x", "stop('run')", "gr\u00f6\u00dfe", "a | b")
  result <- quick(`stop('run')` ~ `my x` | ., stats::setNames(data, odd))
  expect_same_test(result, quick(y ~ x | a + b, data))
  expect_identical(result$data.name, "stop('run') and my x given gr\u00f6\u00dfe, a | b")
})

test_that("subset picks rows by condition, number or name", {
  expect_same_test(quick(y ~ x | a, data, subset = b > 1), quick(y ~ x | a, data[data$b > 1, ]))
  expected <- quick(y ~ x | a, data[11:120, ])
  expect_same_test(quick(y ~ x | a, data, subset = -(1:10)), expected)
  expect_same_test(quick(y ~ x | a, data, subset = as.character(11:120)), expected)
  expect_same_test(quick(y ~ x | a, data, subset = rep(c(NA, TRUE), c(10, 110))), expected)
  expect_error(quick(y ~ x | a, data, subset = 1:200), "'subset'")
})

test_that("na.action drops and counts rows, or does what the user's function does", {
  expected <- quick(Ozone ~ Temp | Wind, airquality[!is.na(airquality$Ozone), ])
  for (action in list(na.omit, "na.exclude", function(frame) frame[complete.cases(frame), ])) {
    result <- quick(Ozone ~ Temp | Wind, airquality, na.action = action)
    expect_same_test(result, expected)
    expect_identical(result$n.dropped, 37L)
  }
  fill <- function(frame) replace(frame, is.na(frame), 0)
  expect_same_test(
    quick(Ozone ~ Temp | Wind, airquality, na.action = fill),
    quick(Ozone ~ Temp | Wind, fill(airquality))
  )
  expect_error(quick(Ozone ~ Temp, airquality, na.action = na.pass), "Missing values")
})

test_that("a formula that makes no sense is refused", {
  expect_error(quick(~ x | a, data), "left-hand side")
  expect_error(quick(y ~ x | a | b, data), "one bar")
  expect_error(quick(y ~ 1 | a, data), "no variable for x")
  expect_error(quick(y ~ . | ., data), "one part")
  expect_error(quick(y ~ x | offset(a), data), "exposure")
  expect_error(quick(y ~ x | absent, data), "absent")
})
