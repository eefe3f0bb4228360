# The one route to Python. The operations are in nnscit/interop/_r/operations.py.

state <- new.env(parent = emptyenv())

# Run an operation and return its result as plain R data. `data` and `options` are named lists,
# which Python reads as columns and as single values.
# Whatever Python or an R callback signalled is signalled here, once Python has returned.
call_python <- function(operation, data, options = list(), seed = NULL) {
  # With no seed, one is drawn from R's generator, so that set.seed() governs the result.
  options$rng <- if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed
  callbacks <- new_callbacks()
  request <- pack(list(data = data, options = options), callbacks$register)
  # Callbacks seed R's generator. It is put back out here, because reticulate writes the
  # generator's latest state to .Random.seed as it returns.
  packed <- withr::with_preserve_seed(backend()$serve(operation, request, callbacks$invoke))
  reply <- unpack(packed, callbacks$functions())

  for (message in reply$warnings) {
    caution(message)
  }
  callbacks$resignal(failed = !is.null(reply$error))
  if (!is.null(reply$error)) {
    abort(reply$error)
  }
  reply$value
}

abort <- function(...) {
  stop(errorCondition(paste0(...), class = "nnscit_error"))
}

# Python's warnings name their `entry` in the book already.
caution <- function(..., entry = NULL) {
  see <- sprintf(" See \"%s\" under Troubleshooting in the nnscit book.", entry)
  warning(warningCondition(paste0(..., see), class = "nnscit_warning"))
}

backend <- function() {
  if (is.null(state$backend)) {
    state$backend <- start_backend()
  }
  state$backend
}

start_backend <- function() {
  # reticulate would otherwise offer to download a Python, which would not have nnscit.
  withr::local_envvar(RETICULATE_MINICONDA_ENABLED = "FALSE", RETICULATE_USE_MANAGED_VENV = "no")
  tryCatch(
    import_server(),
    error = function(cause) {
      abort(
        "nnscit needs its Python package, and could not load it",
        if (reticulate::py_available()) paste0(" in ", reticulate::py_config()$python), ".\n",
        "Run install_nnscit(\"<path or URL of the nnscit source>\") and restart R, or set ",
        "RETICULATE_PYTHON to a Python that has nnscit.\n",
        "The cause: ", trimws(strsplit(conditionMessage(cause), "\n")[[1]][1])
      )
    }
  )
}

start_python <- function() {
  named <- any(nzchar(Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV"))))
  if (!named && reticulate::virtualenv_exists(default_environment)) {
    # reticulate would prefer an active environment, or a .venv in the working directory.
    withr::local_envvar(VIRTUAL_ENV = NA)
    withr::local_dir(tempdir())
  }
  # This only says which Python to prefer. RETICULATE_PYTHON and use_python() come first.
  reticulate::import("nnscit", delay_load = list(environment = default_environment))
  reticulate::import("sys")
}

import_server <- function() {
  if (!reticulate::py_available()) {
    start_python()
  }
  # Python looks in the working directory first. A folder there named nnscit, such as a copy of the
  # project or an R library, would hide the installed package.
  empty <- withr::local_tempdir()
  withr::with_dir(empty, reticulate::import("nnscit.interop._r.server"))
}

# For the options that the user passes as `...`.
check_option_names <- function(options) {
  given <- names(options)
  if (length(given) < length(options) || !all(nzchar(given))) {
    abort("Options must be named, as in n_resamples = 999.")
  }
  refuse_python_names(given)
  if (anyDuplicated(given)) {
    abort("The option '", given[anyDuplicated(given)], "' is given twice.")
  }
}

refuse_python_names <- function(given) {
  python_only <- c(
    rng = "seed", missing = "na.action", groups = "cluster", freq_weights = "weights"
  )
  for (name in intersect(names(python_only), given)) {
    abort("There is no option '", name, "' in R. Use '", python_only[[name]], "'.")
  }
}
