# Draw a chart from nnscit/report/, which decides what a plot shows for both languages.
# No graphical parameter is changed, so that layouts and later additions work as for any plot.

# The least share of the data's height that is added above it for the legend.
legend_room <- 0.14
# The size of the legend and of the lines under the title, relative to other text.
small_text <- 0.8
# The lines of the top margin that the title needs.
title_lines <- 1.6

draw_chart <- function(chart, ..., main = chart$title, col = NULL) {
  layers <- recolour(chart$layers, col)
  limits <- chart_limits(layers)
  if (!is.null(chart$xticks)) {
    limits$x <- c(-0.5, length(chart$xticks) - 0.5)
  }
  labelled <- Filter(function(layer) nzchar(layer$label), layers)
  grid <- legend_grid(vapply(labelled, `[[`, "", "label"))
  frame <- list(
    x = NA, type = "n", xlab = time_label(chart$xlabel), ylab = chart$ylabel, xlim = limits$x,
    ylim = limits$y + c(0, grid$room * diff(limits$y)),
    xaxt = if (is.null(chart$xticks)) graphics::par("xaxt") else "n"
  )
  ticks <- Filter(function(y) y >= limits$y[1] && y <= limits$y[2], pretty(limits$y))
  if (grid$rows > 1 && length(ticks) > 1 && !any(c("ylim", "log") %in% ...names())) {
    # Beside a tall legend, the axis would run on to shares above 1.
    frame$yaxp <- c(range(ticks), length(ticks) - 1)
  }
  # Quoted, so that a label may be plotmath.
  do.call(graphics::plot.default, utils::modifyList(frame, list(...)), quote = TRUE)
  if (!is.null(chart$xticks)) {
    draw_levels(chart$xticks)
  }
  legend_bottom <- draw_legend(labelled, grid$columns)
  for (layer in layers) {
    draw_layer(layer, legend_bottom)
  }
  draw_titles(main, chart$subtitle)
}

recolour <- function(layers, col) {
  own <- unique(vapply(layers, `[[`, "", "colour"))
  colours <- if (is.null(col)) own else rep_len(col, length(own))
  lapply(layers, function(layer) {
    layer$colour <- grDevices::adjustcolor(colours[match(layer$colour, own)], layer$opacity)
    layer
  })
}

chart_limits <- function(layers) {
  x <- lapply(layers, function(layer) c(layer$x - layer$width / 2, layer$x + layer$width / 2))
  y <- lapply(layers, function(layer) c(layer$y, if (layer$type == "bars") 0))
  list(x = range(unlist(x)), y = range(unlist(y)))
}

draw_layer <- function(layer, top) {
  x <- layer$x
  half <- layer$width / 2
  switch(layer$type,
    bars = graphics::rect(x - half, 0, x + half, layer$y, col = layer$colour, border = NA),
    points = graphics::points(x, layer$y, col = layer$colour, pch = 16, cex = 0.6),
    line = graphics::lines(x, layer$y, "o", col = layer$colour, lwd = 2, pch = 16, cex = 0.6),
    curve = graphics::lines(x, layer$y, col = layer$colour, lwd = 2),
    band = graphics::polygon(x, layer$y, col = layer$colour, border = NA),
    intervals = graphics::segments(
      x[c(TRUE, FALSE)], layer$y[c(TRUE, FALSE)],
      y1 = layer$y[c(FALSE, TRUE)], col = layer$colour, lwd = 2
    ),
    dots = graphics::points(x, layer$y, col = layer$colour, pch = 16),
    rug = graphics::rug(x, col = layer$colour, quiet = TRUE),
    vline = graphics::segments(x, 0, x, top, col = layer$colour, lwd = 2)
  )
}

# The `columns` of the legend that fit across the plot, its `rows`, and the `room` that they need.
legend_grid <- function(labels) {
  inches <- graphics::par("pin")
  widest <- max(graphics::strwidth(paste0(labels, "MMMMM"), "inches", small_text))
  columns <- max(min(inches[1] %/% widest, length(labels)), 1)
  rows <- ceiling(length(labels) / columns)
  share <- min((rows + 0.5) * small_text * graphics::par("csi") / inches[2], 0.5)
  list(columns = columns, rows = rows, room = max(legend_room, share / (1 - share)))
}

# Returns the height of the legend's lower edge.
draw_legend <- function(layers, columns) {
  field <- function(name) vapply(layers, `[[`, "", name)
  symbols <- c(bars = 15, band = 15, points = 20, dots = 20)[field("type")]
  box <- graphics::legend("top",
    legend = field("label"), col = field("colour"), pch = symbols, pt.cex = 1.6, lwd = 2,
    lty = as.integer(is.na(symbols)), seg.len = 1.2, ncol = columns, bty = "n", cex = small_text,
    text.width = max(graphics::strwidth(paste0(field("label"), "M"), cex = small_text))
  )$rect
  box$top - box$h
}

# axis() leaves out labels that would overlap, so they are made small enough not to.
draw_levels <- function(labels) {
  size <- min(1, 0.8 / max(graphics::strwidth(labels)))
  graphics::axis(1, seq_along(labels) - 1, labels, cex.axis = max(size, 0.4), gap.axis = 0)
}

draw_titles <- function(main, subtitle) {
  lines <- strsplit(subtitle, "\n", fixed = TRUE)[[1]]
  widest <- max(graphics::strwidth(lines, "inches"), 0)
  fits_across <- (graphics::par("pin")[1] + graphics::par("mai")[4]) / widest
  fits_above <- max(graphics::par("mar")[3] - title_lines, 0.5) / length(lines)
  size <- min(small_text, 0.95 * fits_across, fits_above)
  if (length(lines) > 0) {
    heights <- 0.2 + size * (rev(seq_along(lines)) - 1)
    graphics::mtext(lines, line = heights, adj = 0, cex = size * graphics::par("cex"))
  }
  graphics::title(main, line = 0.6 + size * length(lines), adj = 0, cex.main = 1)
}
