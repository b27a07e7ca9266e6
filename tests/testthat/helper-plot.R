# Names for the leading arguments of the graphics engine's operations.
drawing_arguments <- list(
  C_plot_window = c("xlim", "ylim", "log"),
  C_plotXY = c("xy", "type", "pch", "lty", "col"),
  C_abline = c("a", "b", "h", "v", "untf", "col", "lty"),
  C_title = c("main", "sub", "xlab", "ylab"),
  C_rect = c("left", "bottom", "right", "top", "col"),
  C_segments = c("x0", "y0", "x1", "y1", "col"),
  C_arrows = c("x0", "y0", "x1", "y1"),
  C_text = c("xy", "labels"),
  C_polygon = c("x", "y"),
  C_mtext = "text",
  C_axis = c("side", "at", "labels")
)

# What `plot(...)` puts on the device's display list: for each panel, its operations by kind.
drawn <- function(..., size = c(7, 7)) {
  withr::local_pdf(NULL, width = size[1], height = size[2])
  grDevices::dev.control("enable")
  plot(...)
  calls <- lapply(grDevices::recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  kinds <- vapply(calls, function(call) if (is.list(call[[1]])) toString(call[[1]]$name) else "", "")
  panel <- cumsum(kinds == "C_plot_new")
  lapply(seq_len(max(panel)), function(i) {
    operations <- lapply(names(drawing_arguments), function(kind) {
      fields <- drawing_arguments[[kind]]
      lapply(calls[panel == i & kinds == kind], function(call) {
        stats::setNames(call[1 + seq_along(fields)], fields)
      })
    })
    stats::setNames(operations, sub("C_", "", names(drawing_arguments)))
  })
}

# One argument of all the operations of a kind.
drawn_values <- function(operations, field) unname(unlist(lapply(operations, `[[`, field)))

# The points ("p") or lines ("l", "o") of a panel, each with its `x`, `y` and `col`.
drawn_series <- function(panel, type) {
  operations <- Filter(function(one) one$type == type && length(one$xy$x) > 0, panel$plotXY)
  lapply(operations, function(one) list(x = unname(one$xy$x), y = unname(one$xy$y), col = one$col))
}

# The positions of the labels on one side of a panel.
drawn_axis <- function(panel, side) {
  axis <- Filter(function(one) one$side == side && !is.null(one$at), panel$axis)[[1]]
  stats::setNames(axis$at, axis$labels)
}

# Whether each point is inside the closed curves: a ray from it then crosses them an odd number of times.
is_inside <- function(x, y, curves) {
  crossings <- 0
  for (curve in curves) {
    for (i in seq_along(curve$x)[-1]) {
      along <- (y - curve$y[i - 1]) / (curve$y[i] - curve$y[i - 1])
      is_level <- (curve$y[i - 1] > y) != (curve$y[i] > y)
      crossings <- crossings + (is_level & x < curve$x[i - 1] + along * (curve$x[i] - curve$x[i - 1]))
    }
  }
  crossings %% 2 == 1
}

title_of <- function(panel) drawn_values(panel$title, "main")

# Titles give p-values to two digits.
expect_title <- function(panel, name, p, kind = "p") {
  parts <- strsplit(title_of(panel), paste0("(: |\n)", kind, " = "))[[1]]
  testthat::expect_identical(parts[1], name)
  testthat::expect_equal(as.numeric(parts[2]), signif(p, 2))
}

expect_histogram <- function(panel, draws, observed) {
  testthat::expect_equal(drawn_values(panel$abline, "v"), unname(observed))
  limits <- panel$plot_window[[1]]$xlim
  testthat::expect_true(limits[1] <= observed && observed <= limits[2])
  bars <- panel$rect[[1]]
  shown <- draws[draws >= min(bars$left) & draws <= max(bars$right)]
  testthat::expect_gte(length(shown), 0.998 * length(draws) - 2)
  testthat::expect_equal(cumsum(bars$top), c(colSums(outer(shown, bars$left[-1], "<")), length(shown)))
}
