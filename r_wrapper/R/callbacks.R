# R functions that Python calls during one operation.
#
# No condition may leave `invoke`: a handler further up would jump over Python's frames. They are
# kept, and `resignal` raises them afterwards, each distinct one once.
new_callbacks <- function() {
  functions <- list()
  conditions <- list()

  register <- function(f) {
    functions[[length(functions) + 1]] <<- f
    length(functions)
  }

  keep <- function(condition) {
    conditions[[paste(class(condition)[1], conditionMessage(condition))]] <<- condition
    if (inherits(condition, "warning")) tryInvokeRestart("muffleWarning")
    if (inherits(condition, "message")) tryInvokeRestart("muffleMessage")
    NULL
  }

  # Returns the error's message if the function failed, and Python then gives up that test.
  invoke <- function(number, seed, arguments) {
    set.seed(seed, "default", "default", "default")
    tryCatch(
      withCallingHandlers(
        pack(apply_callback(functions[[number]], unpack(arguments))),
        warning = keep, message = keep
      ),
      error = function(condition) {
        keep(condition)
        as_utf8(paste(conditionMessage(condition), collapse = " "))
      }
    )
  }

  # A batch survives an error, and has it in a note.
  resignal <- function(failed) {
    for (condition in conditions) {
      if (inherits(condition, "error")) {
        if (failed) stop(condition)
      } else if (inherits(condition, "warning")) {
        warning(condition)
      } else {
        message(condition)
      }
    }
  }

  list(register = register, invoke = invoke, resignal = resignal, functions = function() functions)
}

# Calls `callback(x, y, z)` by those names, so that an error shows that call and not the data.
# A learner gets `cluster` if it asks for it, and returns a function that is then given `z_new`.
apply_callback <- function(callback, arguments) {
  given <- lapply(setdiff(names(arguments), c("z_new", "cluster")), as.name)
  asked <- "cluster" %in% intersect(names(arguments), names(formals(callback)))
  call <- as.call(c(quote(callback), given, if (asked) list(cluster = as.name("cluster"))))
  value <- eval(call, c(list(callback = callback), arguments))
  if (is.null(arguments[["z_new"]])) {
    return(value)
  }
  if (!is.function(value)) {
    abort("A learner must return a function(z_new).")
  }
  as.vector(value(arguments[["z_new"]]))
}
