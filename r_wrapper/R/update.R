#' Run a test again with changes
#'
#' The test keeps its seed unless another is given. It must have been made by a direct call of
#' [ci_test()], and not through [do.call()] or a function that passes on `...`.
#'
#' @param object A result of [ci_test()].
#' @param formula. Changes to the formula. In `. ~ . | . + age`, each dot is the part that it
#'   replaces. With no bar, a dot on the right changes Z, or X if there is no Z: `. ~ . + age`.
#' @param ... Arguments of [ci_test()] to add or change, by name. `NULL` removes one.
#' @param evaluate Whether to run the test, or return the call.
#' @return The new result, or its call.
#' @examples
#' result <- ci_test(mpg ~ wt | hp, data = mtcars, seed = 1)
#' update(result, . ~ . + qsec)
#' update(result, . ~ drat | ., subset = cyl > 4)
#' @importFrom stats update
#' @export
update.nnscit <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  check_format(object)
  call <- attr(object, "nnscit.call")
  if (is.null(call)) {
    abort(
      "This result keeps no call, since it was made through do.call() or '...', or by an earlier ",
      "version. Call ci_test() again."
    )
  }
  if (!missing(formula.)) {
    if (!is_call_to(call[[2]], "~")) {
      abort("This test has no formula to update. Give x =, y = or z =.")
    }
    call[[2]] <- update_parts(call[[2]], stats::as.formula(formula.))
  }
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (sum(nzchar(names(changes))) < length(changes)) {
    abort("Give each change by name, as in update(result, cluster = school).")
  }
  arguments <- as.list(call)
  arguments$seed <- object$seed
  arguments[names(changes)] <- changes
  call <- as.call(Filter(Negate(is.null), arguments))
  if (evaluate) eval(call, parent.frame()) else call
}

update_parts <- function(old, new) {
  old <- formula_parts(old)
  new <- call("~", if (length(new) == 3) new[[2]] else quote(.), new[[length(new)]])
  if (!is_call_to(new[[3]], "|") && "." %in% all.vars(new[[3]]) && !identical(old$z, 1)) {
    new[[3]] <- call("|", quote(.), new[[3]])
  }
  fill <- function(part, dot) do.call(substitute, list(part, list(. = dot)))
  parts <- Map(fill, formula_parts(new), old)
  call("~", parts$y, if (identical(parts$z, 1)) parts$x else call("|", parts$x, parts$z))
}

# The running call of ci_test(), less its seed. It is NULL if it would hold data, or needs a
# caller's dots.
current_call <- function() {
  generic <- Position(function(i) identical(sys.function(i), ci_test), seq_len(sys.nframe()),
    right = TRUE
  )
  call <- sys.call(generic)
  is_small <- function(part) is.language(part) || (!is.recursive(part) && length(part) < 2)
  if (!all(vapply(call, is_small, logical(1))) || "..." %in% all.names(call)) {
    return(NULL)
  }
  call <- match.call(sys.function(generic + 1), call)
  call[[1]] <- quote(nnscit::ci_test)
  call$seed <- NULL
  if (identical(names(call)[2], "formula")) {
    # The formula itself, without its environment: a name for it may come to mean another.
    call[[2]] <- as.call(as.list(sys.frame(generic + 1)$formula))
    names(call)[2] <- ""
  }
  call
}
