# Values cross to Python and back as R stores them: a type, raw bytes and attributes. reticulate's
# own conversion changes NA in logical, integer and character vectors, and cannot read NumPy 2.
# The other end is nnscit/interop/_r/wire.py.

# The attributes that say what the values mean. Others may hold environments or pointers.
carried_attributes <- c(
  "class", "dim", "dimnames", "levels", "na_range", "na_values", "names", "tzone", "units"
)

# A function stays in R: `register` keeps it, and returns the number that Python knows it by.
pack <- function(value, register = function(f) 0L) {
  if (is.function(value)) {
    return(list(type = "closure", data = register(value)))
  }
  if (inherits(value, "POSIXlt")) {
    value <- as.POSIXct(value)
  }
  kept <- attributes(value)[intersect(carried_attributes, names(attributes(value)))]
  kept <- c(kept, coding_of(value))
  packed <- list(type = typeof(value), attributes = if (length(kept) > 0) lapply(kept, pack))
  if (is.atomic(value) || is.list(value)) {
    attributes(value) <- NULL
  }
  contents <- switch(packed$type,
    list = list(data = lapply(value, pack, register)),
    character = list(
      data = writeBin(as_utf8(value), raw(), useBytes = TRUE),
      missing = as.raw(is.na(value))
    ),
    logical = ,
    integer = ,
    double = ,
    complex = list(data = writeBin(value, raw()))
  )
  c(packed, contents)
}

# Text with more labels than this is refused as a variable, so its order does not matter.
max_labels <- 100

# What model.matrix() would make of labels: a factor's own contrasts, or the locale's order of text.
coding_of <- function(value) {
  if (is.factor(value) && !is.null(attr(value, "contrasts"))) {
    return(list(contrasts = as.matrix(stats::contrasts(value))))
  }
  labels <- if (is.character(value)) unique(as_utf8(as.vector(value)))
  if (length(labels) < min(length(value), max_labels + 2) && all(validUTF8(c(labels, "")))) {
    if (length(labels) > 1) list(collated = sort(labels))
  }
}

unpack <- function(packed, functions = list()) {
  if (packed$type == "closure") {
    return(functions[[packed$data]])
  }
  value <- switch(packed$type,
    "NULL" = NULL,
    list = lapply(packed$data, unpack, functions),
    character = unpack_strings(packed$data, as.logical(packed$missing)),
    readBin(packed$data, packed$type, packed$length)
  )
  if (length(packed$attributes) > 0) {
    attributes(value) <- lapply(packed$attributes, unpack)
  }
  value
}

as_utf8 <- function(text) {
  # The C locale has no meaning for bytes beyond ASCII, and enc2utf8() would spell them as <c3>.
  if (Sys.getlocale("LC_CTYPE") %in% c("C", "POSIX")) {
    Encoding(text[Encoding(text) == "unknown" & validUTF8(text)]) <- "UTF-8"
  }
  enc2utf8(text)
}

unpack_strings <- function(bytes, missing) {
  text <- readBin(bytes, "character", length(missing))
  Encoding(text) <- "UTF-8"
  replace(text, missing, NA)
}
