# Build the R package and run R CMD check --as-cran, which also runs its tests, examples and
# vignette. Any error or warning fails. Run from the project's root, with RETICULATE_PYTHON set.

package <- normalizePath("r_wrapper", mustWork = TRUE)
setwd(tempdir())

# These checks ask CRAN and a time server, and say nothing about the package.
Sys.setenv(
  "_R_CHECK_CRAN_INCOMING_" = "false",
  "_R_CHECK_CRAN_INCOMING_REMOTE_" = "false",
  "_R_CHECK_SYSTEM_CLOCK_" = "false",
  "_R_CHECK_TESTS_NLINES_" = "0"
)

# The search for circular dependencies asks a repository too. An empty one keeps it offline.
dir.create("repository/src/contrib", recursive = TRUE)
stopifnot(file.create("repository/src/contrib/PACKAGES"))
repository <- paste0("file://", normalizePath("repository"))
writeLines(deparse(bquote(options(repos = c(CRAN = .(repository))))), "profile.R")
Sys.setenv(R_PROFILE_USER = normalizePath("profile.R"))

r_cmd <- function(...) {
  if (system2(file.path(R.home("bin"), "R"), c("CMD", ...)) != 0) {
    stop("R CMD ", ..1, " failed.", call. = FALSE)
  }
}

r_cmd("build", shQuote(package))
r_cmd("check", "--as-cran", "--no-manual", Sys.glob("nnscit_*.tar.gz"))

tests <- readLines("nnscit.Rcheck/tests/testthat.Rout")
writeLines(unique(grep("[ FAIL", tests, fixed = TRUE, value = TRUE)))
status <- grep("^Status:", readLines("nnscit.Rcheck/00check.log"), value = TRUE)
if (length(status) != 1 || grepl("WARNING|ERROR", status)) {
  stop("R CMD check is not clean. ", status, call. = FALSE)
}
