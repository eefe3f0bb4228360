panel <- withr::with_seed(1, {
  rows <- expand.grid(year = 2001:2008, state = sprintf("s%d", 1:24), stringsAsFactors = FALSE)
  rows$region <- match(rows$state, unique(rows$state)) %% 4
  shared <- rep(3 * rnorm(24), each = 8) + rnorm(8)
  rows$w <- rnorm(192)
  rows$x <- shared + rows$w + rnorm(192)
  rows$y <- 2 * shared + rows$w + rows$x + rnorm(192)
  rows
})

statistic_of <- function(..., data = panel) {
  ci_test(y ~ x | w, data = data, cluster = state, seed = 1, ...)$statistic
}

test_that("every form of absorb gives the same result", {
  expected <- statistic_of(absorb = ~ state + year)
  expect_identical(statistic_of(absorb = c("state", "year")), expected)
  expect_identical(statistic_of(absorb = panel[c("state", "year")]), expected)
  expect_identical(statistic_of(absorb = list(state, year)), expected)
  expect_identical(statistic_of(absorb = ~ factor(state) + factor(year)), expected)
  expect_identical(statistic_of(absorb = state), statistic_of(absorb = "state"))
  expect_false(identical(statistic_of(absorb = ~state), expected))
  plain <- with(panel, ci_test(x, y, w, cluster = state, absorb = ~ state + year, seed = 1))
  expect_identical(plain$statistic, expected)
  bare <- with(panel, ci_test(x, y, w, cluster = state, absorb = year + region, seed = 1))
  expect_identical(bare$statistic, statistic_of(absorb = year + region))
  expect_identical(bare$statistic, statistic_of(absorb = ~ year + region))
})

test_that("a colon or a hat crosses two factors", {
  expected <- statistic_of(absorb = ~ state + paste(region, year))
  expect_identical(statistic_of(absorb = ~ state + region:year), expected)
  expect_identical(statistic_of(absorb = ~ state + region^year), expected)
})

test_that("the summary reports singletons and the assumption, and the test can be repeated", {
  more <- rbind(panel, transform(panel[1, ], state = "lone"))
  result <- ci_test(y ~ x | . - region, more, cluster = state, absorb = ~ state + year, seed = 1)
  expect_identical(names(result$inputs$z), "w")
  expect_identical(result$statistic, statistic_of(absorb = ~ state + year))
  expect_identical(result$settings$Absorbed, "state (24 levels), year (8 levels)")
  expect_match(result$notes, "1 row was left out", all = FALSE)
  expect_match(result$notes, "assumed to add up", all = FALSE)
  expect_identical(do.call(ci_test, c(result$inputs, seed = 1))$statistic, result$statistic)
  expect_true(expect_silent(diagnose(result))$ok)
  expect_error(effect_size(result), "does not take absorb =", class = "nnscit_error")
})

test_that("lags, subsets and batches follow it", {
  lagged <- ci_test(y ~ lag(x) | x + w, panel, year > 2002,
    cluster = state, time = year, absorb = ~ state + year, seed = 1
  )
  expect_identical(lagged$settings$Absorbed, "state (24 levels), year (6 levels)")
  table <- ci_test_many(panel, list(y ~ x | w), cluster = state, absorb = ~ state + year, seed = 1)
  expect_equal(table$statistic, unname(statistic_of(absorb = ~ state + year)), tolerance = 1e-4)
  screen <- screen_features(panel, "y", cluster = state, absorb = ~ region + year, seed = 1)
  expect_identical(screen$x, c("w", "x"))
  graph <- check_graph(panel, "dag { x <- w -> y }", cluster = state, absorb = ~ state + year)
  expect_equal(graph$statistic, table$statistic, tolerance = 1e-4)
})

test_that("a test that cannot reject warns, in R's words", {
  expect_warning(
    result <- ci_test(y ~ region, panel, cluster = state, absorb = ~state, seed = 1),
    "nothing to test.*cluster =",
    class = "nnscit_warning"
  )
  expect_false(diagnose(result)$ok)
  expect_warning(
    ci_test(y ~ lag(x) | lag(y), panel, cluster = state, time = year, absorb = ~ state + year),
    "Nickell"
  )
})

test_that("bad input is refused by name", {
  expect_error(statistic_of(absorb = ~ state + yaer), "no column 'yaer'", class = "nnscit_error")
  expect_error(statistic_of(absorb = c("state", "time")), "no column 'time'")
  expect_error(statistic_of(absorb = ~ state * year), "a sum of factors", class = "nnscit_error")
  expect_error(statistic_of(absorb = y ~ state), "one side", class = "nnscit_error")
  expect_error(statistic_of(absorb = panel$yaer), "misspelt", class = "nnscit_error")
  expect_error(statistic_of(absorb = ~w), "alone in their level", class = "nnscit_error")
})
