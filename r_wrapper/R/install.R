# reticulate looks for the module nnscit in an environment of this name.
default_environment <- "r-nnscit"

#' Set up the Python side
#'
#' Makes a virtual environment and installs the Python package nnscit into it, with all that it
#' needs. Do this once. nnscit is not on PyPI, so you say where its source is.
#'
#' On Linux, pip's usual build of PyTorch brings several gigabytes of GPU libraries that nnscit
#' does not use. To avoid them, name PyTorch's own index of CPU builds in `pip_options`.
#'
#' @param source The path of the project's directory (the one with `pyproject.toml`), of a wheel
#'   or of a source archive; or a URL that pip accepts, such as one that starts with `git+https:`.
#' @param envname The name or path of the virtual environment. The default is found automatically.
#'   For another, set `RETICULATE_PYTHON` to the path that this function returns.
#' @param python The Python to make the environment from, of version 3.11 or later. By default,
#'   `python3` or `python` on the search path.
#' @param pip_options Further arguments for `pip install`, as a character vector.
#' @return The path of the environment's Python, invisibly.
#' @examples
#' \dontrun{
#' # In a copy of the project. This downloads PyTorch.
#' install_nnscit(".")
#' # On Linux, without the GPU libraries:
#' cpu_only <- "--extra-index-url=https://download.pytorch.org/whl/cpu"
#' install_nnscit(".", pip_options = cpu_only)
#' }
#' @export
install_nnscit <- function(source, envname = "r-nnscit", python = NULL, pip_options = character()) {
  if (missing(source)) {
    abort("nnscit is not on PyPI: give 'source', the path or URL of the project.")
  }
  source <- check_source(source)
  withr::local_envvar(LD_LIBRARY_PATH = without_system_libraries(Sys.getenv("LD_LIBRARY_PATH")))
  if (!reticulate::virtualenv_exists(envname)) {
    reticulate::virtualenv_create(envname, python = check_python(python), packages = FALSE)
  }
  target <- reticulate::virtualenv_python(envname)
  if (system2(target, shQuote(c("-m", "pip", "install", pip_options, source))) != 0) {
    abort("pip could not install nnscit from ", source, ". Its output above says why.")
  }
  message("nnscit is installed for ", target, ".", next_step(envname, target))
  invisible(target)
}

# pip would look a bare word up on PyPI, and install whatever has that name there.
check_source <- function(source) {
  if (!is.character(source) || length(source) != 1 || is.na(source)) {
    abort("'source' must be one path or URL.")
  }
  if (grepl("^[[:alpha:]+]+://", source)) {
    return(source)
  }
  if (!file.exists(source)) {
    abort("'source' is neither a URL nor a path that exists: ", source)
  }
  if (dir.exists(source) && !file.exists(file.path(source, "pyproject.toml"))) {
    abort(source, " has no pyproject.toml. Give the project's top directory.")
  }
  normalizePath(source)
}

# R puts the system's libraries first for every program that it starts. A Python from pyenv then
# loads the system's libpython in place of its own, and pip loses HTTPS. The loader still finds
# these directories, last.
without_system_libraries <- function(path) {
  folders <- strsplit(path, ":", fixed = TRUE)[[1]]
  paste(folders[!grepl("^(/usr)?/lib(64|/[^/]+-linux-[^/]+)?/?$", folders)], collapse = ":")
}

check_python <- function(python) {
  candidates <- Sys.which(if (is.null(python)) c("python3", "python") else path.expand(python))
  probe <- shQuote(c("-c", "import sys; sys.exit(sys.version_info < (3, 11))"))
  for (candidate in candidates[nzchar(candidates)]) {
    if (system2(candidate, probe, stdout = FALSE, stderr = FALSE) == 0) {
      return(candidate)
    }
  }
  abort("nnscit needs Python 3.11 or later. Install it, and give its path as 'python'.")
}

next_step <- function(envname, target) {
  if (envname != default_environment || nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    " To use it, set RETICULATE_PYTHON to that path before the first test of an R session."
  } else if (reticulate::py_available()) {
    " Restart R to use it."
  }
}
