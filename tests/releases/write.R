# The R half of write.py. Its arguments are a library that holds the release, and a folder.

arguments <- commandArgs(trailingOnly = TRUE)
library(nnscit, lib.loc = arguments[1])
keep <- function(object, name) saveRDS(object, file.path(arguments[2], paste0(name, ".rds")))

set.seed(1)
data <- data.frame(a = round(rnorm(72), 2), g = gl(3, 24, labels = c("north", "south", "west")))
data$x <- data$a + round(rnorm(72), 2)
data$y <- data$a^2 + data$x / 2 + round(rnorm(72), 2)
data$a[3] <- NA

test <- function(method) {
  ci_test(y ~ x | a + g, data, na.action = na.omit, method = method, n_resamples = 39, seed = 1)
}
results <- sapply(c("adaptive", "original", "crt"), test, simplify = FALSE)
data <- transform(data, unit = rep(1:12, each = 6), day = 1:72, count = rep(1:3, 24))
designed <- function(...) ci_test(..., data = data, na.action = na.omit, n_resamples = 39, seed = 1)
results$grouped <- designed(y ~ x | a + g, cluster = unit)
results$timed <- designed(y ~ x | a + lag(y, 1), time = day)
results$counted <- designed(y ~ x | a + g, weights = count)
data <- transform(data, step = rep(1:6, 12), weight = 1 + day %% 5 / 2, life = round(exp(-y / 2), 2))
results$absorbed <- designed(y ~ x | a, cluster = unit, absorb = ~ unit + step)
results$surveyed <- designed(y ~ x | a + g, survey_weights = weight)
results$censored <- designed(survival::Surv(life, day %% 4 > 0) ~ x | a + g)
average <- function(z, y) function(z_new) rep(mean(y), NROW(z_new))
results$learned <- designed(y ~ x | a, learner = average)
for (name in c("adaptive", "absorbed", "surveyed", "censored", "learned")) {
  results[[paste0(name, "_effect")]] <- partial_effect(results[[name]])
}
results$subgroups_effect <- partial_effect(results$adaptive, by = "g")
results$diagnostics <- diagnose(results$adaptive)
results$effect_size <- effect_size(results$adaptive)
results$table <- screen_features(data[1:7], "y", na.action = na.omit, n_resamples = 99, seed = 1)
keep(results, "results")
keep(lapply(results, function(result) capture.output(print(result))), "printed")

namespace <- asNamespace("nnscit")
functions <- c(getNamespaceExports(namespace), getNamespaceInfo(namespace, "S3methods")[, 3])
defaults <- function(name) vapply(as.list(formals(get(name, namespace))), deparse1, "")
keep(sapply(sort(functions), defaults, simplify = FALSE), "interface")
