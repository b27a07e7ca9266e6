#' @rdname combitest-faults
#' @export
plot.combitest_faults <- function(x, which = NULL, ...) {
  aspects <- x$faults$aspect
  key <- "Line: the data, in colour if at fault. Band: 95% of samples without that fault."
  if (NROW(x$suspects) > 0L) key <- paste(key, "Crosses: suspect rows.")
  panels <- lapply(check_choices(which %||% aspects, "which", aspects), function(aspect) {
    new_panel(key = key, function(style) {
      title <- titled(aspect, x$faults$p.adjusted[aspects == aspect])
      draw_picture(x$pictures[[aspect]], style, title, if (aspect %in% x$found) style$col else "black")
    })
  })
  draw_panels(panels, plot_style(...))
  invisible(x)
}

draw_picture <- function(picture, style, title, colour) {
  x <- picture$x
  points <- picture$points
  marks <- picture[["marks"]]
  # A few far residuals must not flatten the curve.
  bulk <- function(values) if (!is.null(values)) stats::quantile(values, c(0.02, 0.98), names = FALSE)
  open_panel(
    style, xlim = range(x, bulk(points$x), marks$x),
    ylim = range(picture[c("observed", "lower", "upper")], bulk(points$y), marks$y),
    xlab = picture$xlab, ylab = picture$ylab, main = title, las = 0
  )
  graphics::polygon(c(x, rev(x)), c(picture$lower, rev(picture$upper)), col = "grey88", border = "grey88")
  if (!is.null(points)) graphics::points(points, pch = 16, cex = 0.4, col = "grey55")
  graphics::lines(x, picture$observed, type = "o", pch = 16, cex = 0.7, lwd = 1.5, col = colour)
  if (!is.null(marks)) draw_marks(marks)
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
