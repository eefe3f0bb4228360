#' @section Setting up:
#' The computing is done by the Python package of the same name. Run [install_nnscit()] once, or
#' set the environment variable `RETICULATE_PYTHON` to a Python that has it. Python starts at the
#' first call that needs it, and results can be printed, summarised and tidied without it.
#'
#' @section Conditions:
#' Errors from the computing have class `nnscit_error`, and warnings about the data have class
#' `nnscit_warning`. A condition from an R function that you pass in keeps its own class.
#'
#' @keywords internal
"_PACKAGE"
