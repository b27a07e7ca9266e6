#' @rdname combitest-faults
#' @export
plot.combitest_faults <- function(x, which = NULL, ...) {
  check_dots(...)
  aspects <- x$faults$aspect
  draw_panels(lapply(check_choices(which %||% aspects, "which", aspects), function(aspect) {
    title <- titled(aspect, x$faults$p.adjusted[aspects == aspect])
    function() draw_picture(x$pictures[[aspect]], title, if (aspect %in% x$found) colours[["observed"]] else "black")
  }))
  invisible(x)
}

draw_picture <- function(picture, title, colour) {
  x <- picture$x
  points <- picture$points
  # A few far residuals must not flatten the curve.
  bulk <- function(values) if (!is.null(values)) stats::quantile(values, c(0.02, 0.98), names = FALSE)
  plot(NULL, xlim = range(x, bulk(points$x)), ylim = range(picture[c("observed", "lower", "upper")], bulk(points$y)),
       xlab = picture$xlab, ylab = picture$ylab, main = title, bty = "n", las = 0)
  graphics::polygon(c(x, rev(x)), c(picture$lower, rev(picture$upper)), col = "grey88", border = "grey88")
  if (!is.null(points)) graphics::points(points, pch = 16, cex = 0.4, col = "grey55")
  graphics::lines(x, picture$observed, type = "o", pch = 16, cex = 0.7, lwd = 1.5, col = colour)
}
