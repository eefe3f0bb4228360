data <- transform(simulated(200), size = cut(x, 3, c("small", "middling", "large")))
result <- ci_test(y ~ x | a + b, data, seed = 1)

# The strings that a plot writes, which an uncompressed PDF holds in brackets.
written <- function(plotting) {
  path <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(path, plotting, compress = FALSE, useKerning = FALSE)
  lines <- grep("[)] Tj$", readLines(path, warn = FALSE), value = TRUE, useBytes = TRUE)
  sub("^[^(]*[(](.*)[)] Tj$", "\\1", lines)
}

expect_written <- function(plotting, texts) {
  testthat::expect_identical(setdiff(texts, written(plotting)), character())
}

test_that("each kind of plot has its labels and its legend", {
  expect_written(plot(result), c("Statistic", "resamples"))
  expect_written(plot(result, "sampler"), c("x", "real", "resampled"))
  expect_written(plot(result, "conditional"), c("Real and resampled X, given Z", "resampled"))
  expect_written(
    plot(result, kind = "residuals"),
    c("Residual of x", "Residual of y", paste("Y depends on:", result$findings$`Y depends on`))
  )
  expect_written(plot(quick(y ~ size | a, data), "sampler"), levels(data$size))
  expect_error(plot(result, "qq"), "kind must be one of 'null', ", class = "nnscit_error")
})

test_that("a curve is drawn against X itself", {
  expect_written(plot(result, "curve"), c("x", "y, adjusted", "95% band", "Adjusted for a, b."))
  expect_written(plot(quick(y ~ size | a, data), "curve"), c(levels(data$size), "estimate"))
})

test_that("diagnostics show what the method relies on", {
  expect_written(plot(diagnose(result)), "Residual of y")
  expect_written(plot(diagnose(quick(y ~ x | a, data))), "Real and resampled X, given Z")
  expect_written(plot(diagnose(result), "null"), "Statistic")
})

test_that("graphical parameters are taken, and the device's own are left alone", {
  texts <- written(plot(result, main = "Mine", xlab = quote(theta^2), col = "red"))
  expect_true("Mine" %in% texts)
  expect_false("Statistic" %in% texts)
  withr::local_pdf(NULL)
  par(mfrow = c(1, 2))
  before <- par("mar", "mfrow", "las", "xpd", "cex")
  plot(result, "residuals")
  expect_identical(par(names(before)), before)
})
