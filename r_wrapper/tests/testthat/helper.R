# X and Y share the causes a and b, and `effect` is what X adds to Y.
simulated <- function(n = 120, effect = 0, seed = 1) {
  withr::with_seed(seed, {
    a <- rexp(n)
    b <- sample(3, n, replace = TRUE)
    x <- a + b + rnorm(n)
    data.frame(x = x, y = a - b + effect * x + rnorm(n), a = a, b = b)
  })
}

# A fast test, for checks that are about the interface. It keeps `subset` unevaluated.
quick <- function(...) {
  call <- match.call()
  call[[1]] <- nnscit::ci_test
  call[c("method", "n_resamples", "seed")] <- list("crt", 9, 1)
  eval(call, parent.frame())
}

# The test whose effects are those of regression.
linear <- function(...) {
  call <- match.call()
  call[[1]] <- quote(nnscit::ci_test)
  call[c("adjust", "n_resamples", "seed")] <- list("linear", 199, 1)
  eval(call, parent.frame())
}

numbers <- function(result) {
  unclass(result)[c("statistic", "p.value", "null.distribution", "nobs")]
}

expect_same_test <- function(result, expected) {
  testthat::expect_identical(numbers(result), numbers(expected))
}

# Run code in a new R process, and return what it prints.
in_new_r <- function(code, env = character()) {
  script <- withr::local_tempfile(fileext = ".R")
  writeLines(deparse(code), script)
  libraries <- paste(.libPaths(), collapse = .Platform$path.sep)
  withr::local_envvar(c(env, R_TESTS = "", R_LIBS = libraries))
  output <- system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE, stderr = TRUE)
  paste(output, collapse = "\n")
}
