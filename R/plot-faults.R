#' @rdname combitest-faults
#' @export
plot.combitest_faults <- function(x, which = NULL, ...) {
  aspects <- x$faults$aspect
  key <- "Line: the data, allowing for other faults; coloured if at fault. Band: 95% of samples without the fault."
  if (NROW(x$suspects) > 0L) key <- paste(key, "Crosses: suspect rows.")
  panels <- lapply(check_choices(which %||% aspects, "which", aspects), function(aspect) {
    new_panel(key = key, function(style) {
      title <- titled(aspect, x$faults$p.adjusted[aspects == aspect], "adjusted p")
      draw_picture(x$pictures[[aspect]], style, title, if (aspect %in% x$found) style$col else "black")
    })
  })
  draw_panels(panels, plot_style(...))
  invisible(x)
}

draw_picture <- function(picture, style, title, colour) {
  halves <- picture[["halves"]]
  open_picture(picture, style, title, headroom = if (is.null(halves)) 0 else 0.25)
  x <- picture$x
  curves <- lapply(split(seq_along(x), halves %||% 1), function(at) at[order(x[at])])
  for (i in seq_along(curves)) {
    at <- curves[[i]]
    edge <- c(picture$lower[at], rev(picture$upper[at]))
    graphics::polygon(x[c(at, rev(at))], edge, col = "grey88", border = c("grey88", "grey60")[i], lty = i)
  }
  if (!is.null(picture$points)) graphics::points(picture$points, pch = 16, cex = 0.4, col = "grey55")
  symbols <- c(16, 2)
  for (i in seq_along(curves)) {
    at <- curves[[i]]
    graphics::lines(
      x[at], picture$observed[at], type = "o", lty = i, pch = symbols[i], cex = 0.7, lwd = 1.5, col = colour
    )
  }
  if (!is.null(halves)) {
    labels <- shortened(levels(halves), graphics::par("pin")[1L] / 1.4, cex = 0.8)
    graphics::legend("top", labels, lty = 1:2, pch = symbols, col = colour, cex = 0.8, bty = "n")
  }
  if (!is.null(picture[["marks"]])) draw_marks(picture$marks)
}

# The empty panel, with this share of `headroom` for a legend.
open_picture <- function(picture, style, title, headroom) {
  marks <- picture[["marks"]]
  heights <- range(picture[c("observed", "lower", "upper")], shown_range(picture$points$y), marks$y)
  is_level <- isTRUE(picture[["is_level"]])
  open_panel(
    style, xlim = range(picture$x, shown_range(picture$points$x), marks$x, if (is_level) c(-0.1, 1.1)),
    ylim = heights + c(0, headroom * diff(heights)), xlab = picture$xlab, ylab = picture$ylab, main = title, las = 0,
    xaxt = if (is_level) "n" else "s"
  )
  if (is_level) graphics::axis(1, 0:1, picture[["levels"]] %||% c("no", "yes"))
}

# All the values, unless a few far ones would flatten the curve.
shown_range <- function(values) {
  if (!is.null(values)) {
    bulk <- stats::quantile(values, c(0.02, 0.98), names = FALSE)
    if (diff(range(values)) <= 2 * diff(bulk)) range(values) else bulk
  }
}

# More labels than this would hide each other.
most_labels <- 10L

# A picture without single residuals marks the suspect rows along its top.
draw_marks <- function(marks) {
  region <- graphics::par("usr")
  y <- marks$y %||% rep(region[4L] - (region[4L] - region[3L]) / 30, length(marks$x))
  graphics::points(marks$x, y, pch = 4, cex = 0.9, lwd = 1.5)
  named <- utils::head(order(-abs(y)), most_labels)
  side <- ifelse(marks$x[named] > mean(region[1:2]), 2L, 4L)
  graphics::text(marks$x[named], y[named], marks$label[named], pos = side, cex = 0.7, offset = 0.4)
}
