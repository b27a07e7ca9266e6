# The null cloud of a density test, with the contour of its acceptance region.

# Points drawn in a panel, and used to place its contour.
cloud_size <- 4000L

density_panels <- function(x, session) {
  shown <- most_extreme(x$null_sample, 5L, session)
  is_whole <- length(x$null_sample$observed) <= 2L
  pairs <- if (length(shown) == 1L) list(shown) else utils::combn(shown, 2L, simplify = FALSE)
  lapply(pairs, function(pair) {
    sample <- select_statistics(x$null_sample, pair)
    # With all the statistics in one panel, the contour is that of the test's own kernel.
    rule <- list(bandwidth = if (is_whole) x$bandwidth else "nrr", whiten = x$whiten)
    title <- if (identical(pair, pairs[[1L]])) titled("Overall", x$p.value)
    function() {
      kernel <- fit_kernel(kernel_points(sample, x$simulation), rule, 0, 0, session)
      cloud <- utils::tail(sample$draws, min(cloud_size, x$nsim))
      heights <- kernel_log_density(kernel, session, if (x$simulation == "double") cloud)
      draw <- if (length(pair) == 1L) draw_curve else draw_cloud
      draw(kernel, cloud, sample$observed, stats::quantile(heights, level_of(x)), title, session)
    }
  })
}

draw_cloud <- function(kernel, cloud, observed, level, title, session) {
  limits <- lapply(1:2, function(j) plot_limits(cloud[, j], observed[[j]]))
  grid <- lapply(limits, function(one) {
    ends <- grDevices::extendrange(one$bulk, f = 0.1)
    seq(ends[1L], ends[2L], length.out = 70L)
  })
  heights <- matrix(kernel_log_density(kernel, session, as.matrix(expand.grid(grid))), 70L)
  plot(cloud, xlim = limits[[1L]]$all, ylim = limits[[2L]]$all, pch = 16, cex = 0.4, las = 0,
       col = colours[["null"]], main = title, bty = "l")
  for (line in grDevices::contourLines(grid[[1L]], grid[[2L]], heights, levels = level)) {
    graphics::lines(line$x, line$y, col = colours[["guide"]], lwd = 1.5)
  }
  at <- c(limits[[1L]]$shown, limits[[2L]]$shown)
  graphics::points(at[1L], at[2L], pch = 18, cex = 2, col = colours[["observed"]])
  if (any(at != observed)) {
    graphics::text(at[1L], at[2L], "off scale", col = colours[["observed"]], xpd = NA,
                   pos = if (at[1L] > mean(limits[[1L]]$all)) 2 else 4)
  }
}

# With one statistic, the acceptance region is where the density is above a line.
draw_curve <- function(kernel, cloud, observed, level, title, session) {
  limits <- plot_limits(cloud[, 1L], observed)
  grid <- seq(limits$all[1L], limits$all[2L], length.out = 400L)
  to_density <- function(log_density) exp(log_density - kernel$map$log_volume)
  plot(grid, to_density(kernel_log_density(kernel, session, matrix(grid))), type = "l", las = 0,
       xlab = names(observed), ylab = "null density", main = title, bty = "l")
  graphics::abline(h = to_density(level), col = colours[["guide"]], lty = 2)
  graphics::abline(v = limits$shown, col = colours[["observed"]], lwd = 2,
                   lty = if (limits$shown == observed) 1 else 3)
}
