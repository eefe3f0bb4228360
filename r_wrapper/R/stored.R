# Results that were saved by another version.

# The latest form of a result that this version reads. It is R_FORMAT in
# nnscit/interop/_r/htest.py. Results of 0.1.0 are in format 1, and carry no attributes that say so.
stored_format <- 2

made_by <- function(result) {
  version <- attr(result, "nnscit.version")
  if (is.null(version)) "0.1.0" else version
}

check_format <- function(result) {
  format <- attr(result, "nnscit.format")
  if (!is.null(format) && format > stored_format) {
    abort(
      "This result was made by nnscit ", made_by(result), ", in format ", format,
      ". This version reads formats up to ", stored_format, ". Upgrade nnscit to use it."
    )
  }
}
