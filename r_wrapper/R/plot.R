#' Plot a test
#'
#' Draws the statistics of the resamples as a histogram, and the observed statistic as a line. The
#' p-value is about the share of the histogram that lies to the right of the line.
#'
#' @param x A result of [ci_test()].
#' @param ... Graphical parameters for the histogram, such as `main`, `col` or `xlim`.
#' @return `x`, invisibly.
#' @examples
#' plot(ci_test(mpg ~ qsec | wt, data = mtcars, seed = 1))
#' @export
plot.nnscit <- function(x, ...) {
  null <- x$null.distribution[is.finite(x$null.distribution)]
  if (length(null) == 0) {
    abort("There is no null distribution to plot. ", paste(x$notes, collapse = " "))
  }
  bars <- graphics::hist(null, breaks = 30, plot = FALSE)
  defaults <- list(
    main = x$data.name, xlab = "Statistic", ylab = "Resamples", col = "grey80", border = "grey50",
    xlim = range(bars$breaks, x$statistic, finite = TRUE), las = 1
  )
  do.call(plot, c(list(bars), utils::modifyList(defaults, list(...))))
  graphics::abline(v = x$statistic, col = observed_colour, lwd = 2)
  graphics::mtext(
    sprintf("Observed statistic %.3g, p = %.3g", x$statistic, x$p.value),
    line = 0.3, col = observed_colour
  )
  invisible(x)
}

observed_colour <- "#D55E00"
