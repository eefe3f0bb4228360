# Use what write.R saved. The arguments are the R package's source and a release's folder.

library(testthat)
local_edition(3)
arguments <- commandArgs(trailingOnly = TRUE)
pkgload::load_all(arguments[1], export_all = FALSE, quiet = TRUE)
saved <- function(name) readRDS(file.path(arguments[2], paste0(name, ".rds")))
results <- saved("results")
release <- basename(arguments[2])
pdf(NULL)

# A fit that has changed since the release is reported, and nothing else is.
allowing_new_fits <- function(code) {
  withCallingHandlers(code, warning = function(condition) {
    expect_match(conditionMessage(condition), paste("made by nnscit", release))
    invokeRestart("muffleWarning")
  })
}

test_that("functions keep their arguments, defaults and positions", {
  namespace <- asNamespace("nnscit")
  public <- c(getNamespaceExports(namespace), getNamespaceInfo(namespace, "S3methods")[, 3])
  interface <- saved("interface")
  expect_identical(setdiff(names(interface), public), character())
  for (name in names(interface)) {
    before <- interface[[name]]
    now <- vapply(as.list(formals(get(name, namespace))), deparse1, "")
    expect_identical(now[names(before)], before, label = name)
    positional <- seq_len(match("...", names(before), length(before)))
    expect_identical(names(now)[positional], names(before)[positional], label = name)
  }
})

test_that("results print as they did", {
  printed <- lapply(results, function(result) capture.output(print(result)))
  expect_identical(printed, saved("printed"))
})

test_that("results can be summarised, plotted, diagnosed and repeated", {
  for (result in results[c("adaptive", "original", "crt")]) {
    expect_output(print(summary(result)), "71 used, 1 dropped")
    expect_identical(tidy(result)$p.value, result$p.value)
    expect_identical(glance(result)$seed, result$seed)
    expect_identical(plot(result), result)
    expect_identical(allowing_new_fits(plot(result, kind = "residuals")), result)
    expect_identical(allowing_new_fits(plot(result, kind = "curve")), result)
    expect_true("serial_correlation" %in% allowing_new_fits(diagnose(result))$checks)
    expect_gt(effect_size(result)$estimate, 0)
    expect_gt(partial_effect(result)$bse[[1]], 0)
    again <- do.call(ci_test, c(result$inputs, seed = result$seed))
    expect_identical(setdiff(names(result), names(again)), character())
    if (result$inputs$method != "adaptive") {
      expect_equal(again$null.distribution, result$null.distribution)
    }
  }
  expect_identical(allowing_new_fits(plot(results$diagnostics)), results$diagnostics)
  expect_equal(unname(confint(results$effect_size)[1, ]), c(results$effect_size$conf.int))
})

test_that("results on grouped, timed and counted rows keep their design", {
  designs <- if (release != "0.1.0") c(grouped = "cluster", timed = "time", counted = "weights")
  expect_true(all(names(designs) %in% names(results)))
  for (name in names(designs)) {
    result <- results[[name]]
    expect_true(designs[[name]] %in% names(result$inputs))
    expect_output(print(summary(result)), result$settings$Resampling, fixed = TRUE)
    expect_identical(tidy(result)$p.value, result$p.value)
    expect_identical(allowing_new_fits(plot(result, kind = "residuals")), result)
    expect_false("serial_correlation" %in% allowing_new_fits(diagnose(result))$checks)
    expect_gt(effect_size(result)$estimate, 0)
    expect_gt(partial_effect(result)$bse[[1]], 0)
    expect_identical(do.call(ci_test, c(result$inputs, seed = 1))$nobs, result$nobs)
  }
})

test_that("results keep their factors, weights, events and learner, and effects can be used", {
  kinds <- c("absorbed", "surveyed", "censored", "learned")
  kinds <- if (numeric_version(release) >= "0.3.0") kinds
  expect_true(all(kinds %in% names(results)))
  for (name in kinds) {
    result <- results[[name]]
    then <- results[[paste0(name, "_effect")]]
    expect_output(print(summary(result)), result$settings$Resampling, fixed = TRUE)
    expect_identical(allowing_new_fits(plot(result, kind = "curve")), result)
    expect_gt(length(allowing_new_fits(diagnose(result))$checks), 0)
    # The censored rows show a pattern in Z by chance, and are now compared within its cells.
    now <- partial_effect(result)
    expect_lt(abs(coef(now) - coef(then)), if (name == "censored") 2 * now$bse else then$bse / 2)
    expect_identical(plot(then), then)
    expect_equal(tidy(then)$estimate, mean(confint(then)))
  }
})

test_that("a result records its version, and one in a later format is refused", {
  result <- do.call(ci_test, c(results$adaptive$inputs, seed = 1))
  expect_identical(attr(result, "nnscit.version"), unname(getNamespaceVersion("nnscit")))
  expect_equal(attr(result, "nnscit.format"), nnscit:::stored_format)
  later <- structure(result, nnscit.version = "9.0.0", nnscit.format = 99)
  for (use in list(print, summary, plot, tidy, diagnose, effect_size, partial_effect)) {
    expect_error(use(later), "made by nnscit 9.0.0, in format 99.*Upgrade")
  }
})
