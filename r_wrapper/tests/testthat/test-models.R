test_that("mutual_info() meets the Gaussian closed form", {
  data <- withr::with_seed(1, data.frame(x = rnorm(1500), a = rnorm(1500), e = rnorm(1500)))
  data$y <- data$x + data$a + data$e
  result <- mutual_info(y ~ x | a, data, method = "knn", conf.level = 0.9, seed = 1)
  expect_lt(abs(result$estimate - log(2) / 2), 0.08)
  expect_equal(c(result$conf.int), result$estimate[[1]] + qnorm(c(0.05, 0.95)) * result$stderr)
  direct <- mutual_info(data$x, data$y, data$a, method = "knn", seed = 1)
  expect_identical(direct$estimate, result$estimate)
  expect_output(print(result), "90 percent confidence interval.*Note: ")
  expect_identical(unname(broom::tidy(result)$estimate), unname(result$estimate))
  expect_gt(mutual_info(y ~ x | a, data, method = "classifier", seed = 1)$estimate, 0.15)
  expect_error(mutual_info(y ~ x, data, conf.level = 95), "conf.level")
})

test_that("neighbor_sample() takes the nearest row's x, in x's own class", {
  z <- c(1, 2, 3, 4, 5)
  forms <- list(
    factor(letters[1:5], letters[6:1]), as.Date("2020-01-01") + 1:5, c(TRUE, FALSE, TRUE, NA, TRUE),
    haven::labelled(1:5, c(one = 1L)), as.difftime(z, units = "days")
  )
  for (x in forms) {
    expect_identical(neighbor_sample(x, z, c(4.9, 1.9), na.action = na.omit), x[c(5, 2)])
  }
  expect_identical(neighbor_sample(cbind(z, -z), z, 2.1), cbind(z = 2, -2))
  expect_identical(neighbor_sample(tibble::tibble(u = z), z, 2.1), tibble::tibble(u = 2))
  expect_error(neighbor_sample(c(NA, 2:5), z), "na.action = na.omit")
})

test_that("neighbor_sample() matches columns by name, and never draws a row for itself", {
  z <- mtcars[c("wt", "qsec")]
  expect_identical(neighbor_sample(1:32, z, z[2:1]), 1:32)
  drawn <- withr::with_seed(1, neighbor_sample(1:32, z, k = 3))
  expect_true(all(drawn != 1:32))
  expect_identical(withr::with_seed(1, neighbor_sample(1:32, z, k = 3)), drawn)
})
