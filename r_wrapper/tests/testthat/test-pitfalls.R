test_that("survival times and counts of successes draw a warning", {
  data <- transform(simulated(), event = b > 1, hits = b, misses = round(3 * a))
  expect_warning(quick(x ~ survival::Surv(a, event), data), "not a test of survival")
  expect_warning(quick(cbind(hits, misses) ~ x, data), "trials =")
  expect_warning(quick(data$x, cbind(data$hits, data$misses)), "trials =")
  expect_warning(ci_test_many(data, list(cbind(hits, misses) ~ x)), "trials =")
  expect_silent(quick(hits + misses ~ x, data))
  expect_silent(quick(cbind(y, a) ~ x, data))
})

test_that("blank labels and codes draw a warning in R's words", {
  data <- transform(simulated(), label = c("", "u", "v")[b], coded = replace(a, 1:9, -999))
  expect_warning(quick(y ~ label, data, na.action = na.omit), "'' in .* NA .*na.omit")
  expect_warning(quick(y ~ coded, data), "-999 in 9 rows")
})

test_that("a row counter draws a warning only where it was not asked for", {
  data <- read.csv(text = capture.output(write.csv(simulated())))
  expect_warning(quick(y ~ x | ., data), "'X' seems to number the rows")
  expect_warning(screen_features(data, "y", n_resamples = 99), "'X' seems to number the rows")
  expect_silent(quick(y ~ x | . - X, data))
  expect_silent(quick(y ~ x | X, data))
})

test_that("a column that is not there is explained", {
  data <- stats::setNames(round(simulated()), c("income", "vote", "age", "region"))
  saved <- function(sep) capture.output(write.table(data, sep = sep, row.names = FALSE))
  expect_error(quick(vote ~ INCOME, data), "Did you mean 'income'")
  expect_error(quick(vote ~ income, read.csv(text = saved(";"))), "semicolons")
  expect_error(quick(vote ~ income, read.csv(text = c("Survey,,,", saved(",")))), "title")
})

test_that("a formula that multiplies out too far is refused", {
  data <- as.data.frame(matrix(1:3000, 100))
  expect_error(ci_test(V1 ~ V2 | .^6, data), "20,000 terms")
})

test_that("check_graph() reads dagitty's text, and prints one verdict", {
  data <- simulated(300, effect = 1)
  text <- "dag {\n u [latent]\n a -> { x y }; x <- u -> b; b -> y }"
  checked <- check_graph(data, structure(text, class = "dagitty"), seed = 1)
  expect_identical(checked, check_graph(data, strsplit(text, "\n")[[1]], seed = 1))
  expect_setequal(paste(checked$x, checked$y), c("a b", "x y"))
  expect_equal(attr(checked, "pvalue"), 2 * min(checked$pvalue))
  expect_setequal(do.call(paste, attr(checked, "inseparable")), c("x a", "y a", "x b", "y b"))
  expect_gt(checked$correlation[checked$x == "x"], 0.5)
  expect_output(print(checked), "The whole graph: p-value = ")
  expect_error(check_graph(data, "dag { u -> x }"), "latent")
  expect_error(check_graph(data, "dag { a -> }"), "line 1")
})

test_that("a search works at any level, and outlives copies and gaps", {
  data <- simulated(300, effect = 1)
  expect_lt(ci_test(y ~ x | a + b, data)$p.value.approx, 1e-8)
  expect_lt(bnlearn_test("x", "y", c("a", "b"), data)[["p.value"]], 1e-8)
  data$copy <- 3 - 2 * data$x
  expect_warning(p <- bnlearn_test("x", "y", "copy", data)[["p.value"]], "copy")
  expect_lt(p, 0.001)
  data$a[1:150] <- data$y[151:300] <- NA
  options <- list(na.action = na.omit)
  expect_warning(p <- bnlearn_test("a", "y", "b", data, options)[["p.value"]], "'a'")
  expect_identical(p, 0)
})
