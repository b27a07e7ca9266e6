# Views of a density test: its acceptance region, or its log densities and pairs of its statistics.

# Points drawn in a panel, and used to place its contour.
cloud_size <- 4000L

density_panels <- function(x, session) {
  sample <- x$null_sample
  if (length(sample$observed) <= 2L) {
    region <- if (length(sample$observed) == 1L) "where the density is below the dashes" else "outside the contour"
    key <- sprintf("Marked: the data. The test rejects at %s %s.", level_text(x), region)
    return(list(region_panel(x, sample, x$bandwidth, key, session)))
  }
  own <- kernel_heights(x, sample, x$bandwidth, session)
  overall <- overall_panel(x, own$heights - own$kernel$map$log_volume)
  if (!inherits(x, "combitest_kza")) {
    return(list(overall))
  }
  shown <- most_extreme(sample, 4L, session)
  key <- c(
    sprintf("Diamond: the data. Each contour holds %g%% of its pair's draws.", 100 * (1 - level_of(x))),
    selection_key(shown, sample)
  )
  pair_panel <- function(pair) region_panel(x, select_statistics(sample, pair), "nrr", key, session)
  c(list(overall), lapply(utils::combn(shown, 2L, simplify = FALSE), pair_panel))
}

# A `kernel` on the sample, a `cloud` of draws, and the log densities that the data's is ranked among.
kernel_heights <- function(x, sample, bandwidth, session) {
  kernel <- fit_kernel(
    kernel_points(sample, x$simulation), list(bandwidth = bandwidth, whiten = x$whiten), 0, 0, session
  )
  cloud <- utils::tail(sample$draws, min(cloud_size, x$nsim))
  list(
    kernel = kernel, cloud = cloud, heights = kernel_log_density(kernel, session, if (x$simulation == "double") cloud)
  )
}

region_panel <- function(x, sample, bandwidth, key, session) {
  is_whole <- length(sample$observed) == length(x$null_sample$observed)
  new_panel(key = key, function(style) {
    own <- kernel_heights(x, sample, bandwidth, session)
    own$edge <- stats::quantile(own$heights, level_of(x))
    draw <- if (length(sample$observed) == 1L) draw_curve else draw_cloud
    if (!is_whole) graphics::par(mar = replace(graphics::par("mar"), 3L, 1))
    draw(own, sample$observed, style, if (is_whole) titled("Overall", x$p.value), session)
  })
}

draw_cloud <- function(own, observed, style, title, session) {
  limits <- lapply(1:2, function(j) plot_limits(own$cloud[, j], observed[[j]]))
  grid <- lapply(limits, function(one) {
    ends <- grDevices::extendrange(one$bulk, f = 0.1)
    seq(ends[1L], ends[2L], length.out = 70L)
  })
  heights <- matrix(kernel_log_density(own$kernel, session, as.matrix(expand.grid(grid))), 70L)
  open_panel(style, xlim = limits[[1L]]$all, ylim = limits[[2L]]$all, las = 0, main = title,
             xlab = names(observed)[1L], ylab = names(observed)[2L])
  graphics::points(own$cloud, pch = 16, cex = 0.4, col = colours[["null"]])
  for (line in grDevices::contourLines(grid[[1L]], grid[[2L]], heights, levels = own$edge)) {
    graphics::lines(line$x, line$y, col = colours[["guide"]], lwd = 1.5)
  }
  at <- c(limits[[1L]]$shown, limits[[2L]]$shown)
  graphics::points(at[1L], at[2L], pch = 18, cex = 2, col = style$col, xpd = NA)
  if (any(at != observed)) {
    graphics::text(
      at[1L], at[2L], "off scale", col = style$col, xpd = NA, pos = if (at[1L] > mean(limits[[1L]]$all)) 2 else 4
    )
  }
}

# With one statistic, the acceptance region is where the density is above a line.
draw_curve <- function(own, observed, style, title, session) {
  limits <- plot_limits(own$cloud[, 1L], observed)
  grid <- seq(limits$all[1L], limits$all[2L], length.out = 400L)
  to_density <- function(log_density) exp(log_density - own$kernel$map$log_volume)
  density <- to_density(kernel_log_density(own$kernel, session, matrix(grid)))
  open_panel(
    style, xlim = limits$all, ylim = c(0, max(density)), las = 0, xlab = names(observed), ylab = "null density",
    main = title
  )
  graphics::lines(grid, density)
  graphics::abline(h = to_density(own$edge), col = colours[["guide"]], lty = 2)
  graphics::abline(v = limits$shown, col = style$col, lwd = 2, lty = if (limits$shown == observed) 1 else 3)
}
