data <- simulated(effect = 1)

many <- function(hypotheses, ..., table = data) {
  ci_test_many(table, hypotheses, ..., n_resamples = 199, seed = 1)
}

test_that("every way to write a hypothesis gives the same row", {
  expected <- many(y ~ x | a + b)
  expect_s3_class(expected, "data.frame")
  expect_identical(
    lapply(expected[c("x", "y", "z", "nobs", "pvalue", "reject")], identity),
    list(x = "x", y = "y", z = "a, b", nobs = 120L, pvalue = 1 / 200, reject = TRUE)
  )
  expect_match(expected$note, "smallest that 199 resamples can give")
  forms <- list(
    y ~ x | ., "y ~ x | a + b", list("x", "y", c("a", "b")), list(z = c("a", "b"), y = "y", x = "x")
  )
  for (form in forms) {
    expect_identical(many(list(form)), expected)
  }
  expect_identical(many(y ~ x | a + b, table = data.table::as.data.table(data)), expected)
  expect_identical(many(y ~ x | a + b, table = as.matrix(data)), expected)
  pairs <- many(c("y ~ a", "y ~ b"))
  expect_identical(many(expand.grid(y = "y", x = c("a", "b"))), pairs)
  expect_identical(many(cbind(c("a", "b"), "y")), pairs)
  expect_identical(many(list(c("a", "y"), list("b", "y", NULL))), pairs)
  expect_identical(names(many(list())), names(expected))
})

test_that("formulas follow R's rules, each in its own environment", {
  table <- many(c(y ~ x | poly(a, 2) + factor(b), y ~ x | a:b, y + a ~ log(b)))
  expect_identical(table$z, c("poly(a, 2).1, poly(a, 2).2, factor(b)", "a:b", ""))
  expect_identical(table$y[3], "y, a")

  powers <- lapply(1:2, function(k) y ~ I(x^k) | a)
  alone <- vapply(powers, function(formula) many(formula)$statistic, numeric(1))
  expect_identical(many(powers)$statistic, alone)
  expect_true(alone[1] != alone[2])

  odd <- stats::setNames(data, c("my x", "gr\u00f6\u00dfe", "a ~ b", "b"))
  expect_identical(many(`my x` ~ . - b | `a ~ b`, table = odd)$x, names(odd)[2])
})

test_that("mistakes are refused before any test runs", {
  refuses <- function(second, message) {
    ran <- FALSE
    statistic <- function(x, y, z) ran <<- TRUE
    expect_error(
      many(list(y ~ x, second), method = "crt", statistic = statistic), message,
      class = "nnscit_error"
    )
    expect_false(ran)
  }
  refuses(y ~ xx, "In hypothesis 2: The data has no column 'xx'")
  refuses(c("xx", "y"), "no column 'xx'. Did you mean 'x'")
  refuses("x", "In hypothesis 2: It must be a formula")
  refuses(list(1, 2), "names of columns, not a numeric value")
  refuses(c("x", NA), "names of columns, not NA")
  refuses(list(NULL, "y"), "a column for each of x and y")
  refuses(list(y = "y", "x"), "Name all of its parts")
  refuses(y ~ rnorm(7), "has 7 rows, but 'data' has 120")
  expect_error(many(y ~ x, table = 1:5), "'data' must be a data frame")
  expect_error(many(y ~ x, rng = 1), "Use 'seed'")
  expect_error(many(y ~ x, n_jobs = "all"), "n_jobs must be NULL")
})

test_that("corrections have R's names and give what p.adjust() gives", {
  for (correction in p.adjust.methods) {
    table <- many(c(y ~ x, a ~ b, y ~ a | x, a ~ b | x), correction = correction, alpha = 0.1)
    expect_equal(table$pvalue_adjusted, p.adjust(table$pvalue, correction))
    expect_identical(attr(table, "correction"), correction)
  }
  expect_error(many(y ~ x, correction = "bh"), "one of 'BH', ")
  expect_warning(
    many(y ~ x, correction = "BH", alpha = 1e-4), "n_resamples = 199 .* 'BH' at alpha = 0.0001"
  )
})

test_that("missing values are dropped test by test, and only when asked", {
  family <- c(Ozone ~ Temp, Solar.R ~ Temp | Wind, Wind ~ Temp)
  expect_error(many(family, table = airquality), "'Ozone' [(]37[)].*na.action = na.omit")
  table <- many(family, table = airquality, na.action = "na.omit")
  expect_identical(table$nobs, c(116L, 146L, 153L))
  expect_identical(many(Wind ~ Temp, table = airquality)$statistic, table$statistic[3])
  expect_error(many(family, table = airquality, na.action = identity), "na.fail or na.omit")
})

test_that("a hypothesis that cannot be tested has a note, and the rest go on", {
  messy <- transform(data, id = paste0("row", 1:120), digits = as.character(b))
  expect_warning(
    table <- many(c(y ~ id, y ~ x, y ~ digits), table = messy), "2 of 3",
    class = "nnscit_warning"
  )
  expect_identical(table$pvalue_adjusted, c(NA, 1 / 200, NA))
  expect_match(table$note[3], "use factor()", fixed = TRUE)
  expect_output(print(table), "\\[3\\] Not tested. Numbers or dates stored as text")
  expect_output(print(table[c("x", "reject")]), "digits +FALSE")
})

test_that("an R function sees each test's own columns, and its error becomes a note", {
  statistic <- function(x, y, z) if (is.factor(z$`factor(b)`)) cor(x, y) else stop("No groups.")
  family <- c(y ~ x | factor(b), y ~ x | a)
  expect_warning(table <- many(family, method = "crt", statistic = statistic), "No groups")
  expect_identical(is.na(table$pvalue), c(FALSE, TRUE))
  expect_error(many(family, method = "crt", statistic = statistic, n_jobs = 2), "Leave n_jobs out")
})

test_that("set.seed() and the kept seed repeat a table", {
  first <- withr::with_seed(1, screen_features(data, "b"))
  expect_identical(withr::with_seed(1, screen_features(data, "b")), first)
  expect_identical(screen_features(data, "b", seed = attr(first, "seed")), first)
  expect_false(identical(withr::with_seed(2, screen_features(data, "b"))$pvalue, first$pvalue))
})

test_that("workers give the serial result, and leave nothing behind when R quits", {
  output <- in_new_r(quote({
    library(nnscit)
    run <- function(...) screen_features(swiss, "Fertility", seed = 1, progress = FALSE, ...)
    serial <- run()
    # A child's time is counted only once it has ended, and Windows gives NA for it.
    time <- system.time(parallel <- run(n_jobs = 2))
    cat(identical(parallel, serial), is.na(time[["user.child"]]) || time[["user.child"]] > 0.2)
  }))
  expect_identical(output, "TRUE TRUE")
})

test_that("screen_features() finds what adds to the others", {
  columns <- withr::with_seed(1, replicate(4, rnorm(400), simplify = FALSE))
  features <- with(
    stats::setNames(columns, c("a", "b", "u", "e")),
    data.frame(a, b, proxy = a + u, y = a + b^2 + e)
  )
  found <- function(...) {
    with(screen_features(features, "y", ..., alpha = 0.01, seed = 1), x[reject])
  }
  expect_identical(found(), c("a", "b"))
  expect_identical(found(given = character()), c("a", "b", "proxy"))
  expect_identical(found(features = "proxy", given = "b"), "proxy")
  expect_error(screen_features(features, 4), "'target' must hold the names of columns")
  expect_error(screen_features(features, "y", given = "y"), "cannot also be")
})

test_that("check_graph() takes edges in every form, and refuses the wrong graph", {
  check <- function(...) check_graph(data, ..., alpha = 0.01, seed = 1)
  from <- c("a", "b", "a", "b")
  to <- c("x", "x", "y", "y")
  expected <- check(data.frame(from, to))
  expect_identical(paste(expected$x, expected$y, expected$z), c("x y a, b", "a b "))
  expect_identical(expected$reject, c(TRUE, FALSE))
  forms <- list(
    cbind(from, to), unname(cbind(from, to)), Map(c, from, to), Map(list, from, to),
    data.frame(to, from, stringsAsFactors = TRUE), tibble::tibble(child = to, parent = from)
  )
  for (edges in forms) {
    expect_identical(check(edges), expected)
  }
  expect_identical(check(list(c("a", "x")), nodes = "b")$y, c("b", "b"))
  expect_identical(nrow(check(list(c("a", "x")))), 0L)
  expect_error(check(list(c("a", "x"), c("x", "a"))), "cycle (a -> x -> a|x -> a -> x)")
  for (edges in list(c("a", "x"), cbind("a", "x", "y"), list(list("a", c("x", "y"))), y ~ x)) {
    expect_error(check(edges), "two columns, parent and child")
  }
  expect_error(check(diag(2)), "names of columns")
})

test_that("many related features are spoken of before the tests", {
  set.seed(1)
  data <- data.frame(2 * rnorm(40) + matrix(rnorm(40 * 30), 40), y = rnorm(40))
  shown <- reticulate::py_capture_output(
    expect_warning(screen_features(data, "y", seed = 1, progress = TRUE), "Common factors")
  )
  expect_match(shown, "^Common factors.*0/30")
})

test_that("features that hide each other are found as a named set", {
  data <- transform(simulated(effect = 1)[c("x", "y")], twin = x + sin(seq_along(x) * 1e4) / 50)
  expect_warning(screen_features(data, "y", seed = 1), "together they predict")
  table <- screen_features(data, "y", list(both = c("x", "twin")), seed = 1)
  expect_identical(table$x[table$reject], "both")
  expect_error(screen_features(data, "y", list(a = "x", "twin")), "name of its own")
})
