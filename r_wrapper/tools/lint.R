# Lint the R code, and check that NAMESPACE and man/ are what roxygen makes of it.
# Run from the project's root.

copy <- file.path(tempdir(), "r_wrapper")
stopifnot(file.copy("r_wrapper", tempdir(), recursive = TRUE))
# This also loads the package, so that lintr knows the functions of the other files.
suppressMessages(roxygen2::roxygenise(copy))

generated <- function(root) {
  files <- c("NAMESPACE", file.path("man", dir(file.path(root, "man"))))
  sapply(files, function(file) readLines(file.path(root, file)), simplify = FALSE)
}
stale <- !identical(generated("r_wrapper"), generated(copy))
if (stale) {
  message("The R help pages are stale. Run: Rscript -e 'roxygen2::roxygenise(\"r_wrapper\")'")
}

lints <- lintr::lint_dir("r_wrapper", pattern = "[.](R|Rmd)$")
print(lints)
quit(status = as.integer(stale || length(lints) > 0))
