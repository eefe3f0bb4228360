data <- simulated()
b <- data$b
moment <- as.POSIXct("2021-03-28 00:30:00", tz = "Europe/Paris") + 1800.25 * b
labels <- c("NA", "a b", "\u00e9t\u00e9")

# Each of these comes back from Python as it went.
native <- list(
  logical = b > 1,
  integer = b - 2L,
  double = b + 2^40,
  integer64 = bit64::as.integer64(2)^60 + b,
  character = labels[b],
  factor = factor(labels[b], c("unused", labels)),
  ordered = ordered(b, 3:1),
  date = as.Date("1492-10-12") + b,
  time = moment,
  duration = as.difftime(b / 4, units = "secs")
)

test_that("every type arrives intact, and so does its NA", {
  for (type in names(native)) {
    z <- native[[type]]
    z[c(2, 7)] <- NA
    expect_error(quick(data$x, data$y, z), "z (2)", fixed = TRUE)
    result <- quick(data$x, data$y, z, na.action = na.omit)
    expect_identical(result$inputs$z$z, z[-c(2, 7)], label = type)
  }
})

test_that("other forms of the same column give the same test", {
  same <- function(z, plain) {
    expect_same_test(
      quick(data$x, data$y, z, na.action = na.omit),
      quick(data$x, data$y, plain, na.action = na.omit)
    )
  }
  same(as.POSIXlt(moment), moment)
  same(as.difftime(b, units = "mins"), 60 * b)
  same(iconv(labels[b], "UTF-8", "latin1"), labels[b])
  expect_warning(same(addNA(factor(b, 1:2)), factor(b)), "may stand for missing values")
  same(haven::labelled(b, c(low = 1L, high = 3L)), b)
  same(haven::labelled(replace(b / 2, 1, haven::tagged_na("a"))), replace(b / 2, 1, NA))
  same(haven::labelled_spss(replace(b, 1, 9L), na_values = 9L), replace(b, 1, NA))
  same(haven::labelled_spss(replace(b, 1, 9L), na_range = c(8, Inf)), replace(b, 1, NA))
  same(as.matrix(data[3:4]), data[3:4])
  same(unname(as.matrix(data[3:4])), data[3:4])
  same(as.list(data[3:4]), data[3:4])
  same(ts(b), b)
})

test_that("tibbles and data.tables are data frames, and are left unchanged", {
  expected <- quick(y ~ x | ., data, subset = a > 0.1)
  for (table in list(tibble::as_tibble(data), data.table::as.data.table(data))) {
    before <- data.table::copy(table)
    expect_identical(quick(y ~ x | ., table, subset = a > 0.1), expected)
    expect_same_test(quick(table[, 1], table[, 2], table[, 3:4]), quick(y ~ x | ., data))
    expect_equal(table, before)
  }
})

test_that("what is not data is refused by name", {
  nested <- tibble::tibble(data, models = rep(list(globalenv()), 120))
  expect_error(quick(data$x, data$y, nested[4:5]), "'models'", class = "nnscit_error")
  expect_error(quick(data$x, data$y, array(0, c(120, 2, 2))), "3 dimensions")
  broken <- `Encoding<-`("caf\xe9", "UTF-8")
  expect_error(quick(data$x, data$y, c("tea", broken)[1 + (b > 1)]), "iconv")
})
