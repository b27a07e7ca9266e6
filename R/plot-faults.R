#' @rdname combitest-faults
#' @export
plot.combitest_faults <- function(x, which = NULL, ...) {
  aspects <- x$faults$aspect
  key <- "Line: the data, in colour if at fault. Band: 95% of samples without that fault."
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
  # A few far residuals must not flatten the curve.
  bulk <- function(values) if (!is.null(values)) stats::quantile(values, c(0.02, 0.98), names = FALSE)
  open_panel(
    style, xlim = range(x, bulk(points$x)), ylim = range(picture[c("observed", "lower", "upper")], bulk(points$y)),
    xlab = picture$xlab, ylab = picture$ylab, main = title, las = 0
  )
  graphics::polygon(c(x, rev(x)), c(picture$lower, rev(picture$upper)), col = "grey88", border = "grey88")
  if (!is.null(points)) graphics::points(points, pch = 16, cex = 0.4, col = "grey55")
  graphics::lines(x, picture$observed, type = "o", pch = 16, cex = 0.7, lwd = 1.5, col = colour)
}
