result <- quick(Ozone ~ Temp | Wind, airquality, na.action = na.omit)

test_that("a result prints as R's tests do, and its summary says more", {
  expect_output(print(result), "data:  Ozone and Temp given Wind\nstatistic = .*, p-value = ")
  expect_output(print(result), "37 observations deleted")
  expect_output(print(summary(result)), "Sampler: +nearest.*Seed: +1")
  noted <- quick(mpg ~ wt | hp + one, transform(rbind(mtcars, mtcars), one = 1))
  expect_output(print(summary(noted)), "Note: Ignored as constant or repeated: one")
  expect_identical(nobs(result), 116L)
})

test_that("the summary names the dependence, the columns that mattered and cheap warnings", {
  data <- transform(simulated(400), y = 3 * b + (x - a - b)^2 + y - a)
  shown <- capture_output(print(summary(ci_test(y ~ x | a + b, data, seed = 1))))
  expect_match(shown, "Dependence: +curved.*X depends on: +(a, b|b, a)\nY depends on: +b")
  copies <- ci_test(y ~ x | a, simulated()[rep(1:60, 3), ], seed = 1)
  expect_output(print(summary(copies)), "Note: Only 60 of the 180 rows are distinct")
})

test_that("broom's generics give one row", {
  tidied <- broom::tidy(result)
  expect_s3_class(tidied, "tbl_df")
  expect_identical(tidied$p.value, result$p.value)
  expect_identical(tidied$statistic, unname(result$statistic))
  expect_identical(broom::glance(result)[names(tidied)], tidied)
  expect_identical(broom::glance(result)$n.dropped, 37L)
})

test_that("the plot shows the null distribution and the statistic, unless told otherwise", {
  withr::local_pdf(NULL)
  expect_identical(expect_invisible(plot(result)), result)
  expect_lte(par("usr")[1], min(result$null.distribution))
  expect_gte(par("usr")[2], result$statistic[[1]])
  plot(result, xlim = c(-5, 5), main = "Mine")
  expect_lt(par("usr")[1], -5)
})

test_that("a saved result works in a new R process, which never starts Python", {
  path <- withr::local_tempfile(fileext = ".rds")
  saveRDS(result, path)
  output <- in_new_r(bquote({
    library(nnscit)
    saved <- readRDS(.(path))
    print(summary(saved))
    pdf(NULL)
    plot(saved)
    cat("p:", glance(saved)$p.value, "Python:", reticulate::py_available())
  }))
  expect_match(output, "Ozone and Temp given Wind")
  expect_match(output, paste("p:", result$p.value, "Python: FALSE"))
})
