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

# Views of a test with several equations or several degrees of freedom.

equations_panel <- function(equations) {
  key <- "Darker cells have smaller p-values, and coloured ones are below 0.05."
  new_panel(key = key, function(style) {
    tests <- unique(equations$test)
    names <- unique(equations$equation)
    cuts <- c(0.001, 0.01, 0.05)
    p <- equations$p.asymptotic
    shades <- c("#7F2704", colours[["observed"]], "#FDBE85")
    fill <- ifelse(p < max(cuts), shades[1L + findInterval(p, cuts)], grDevices::grey(0.96 + log10(pmax(p, 0.05)) / 5))
    labels <- shortened(names, graphics::par("fin")[2L] / 5, cex = 0.8)
    foot <- max(graphics::strwidth(labels, "inches", 0.8)) - 2 * graphics::par("csi")
    graphics::par(mai = graphics::par("mai") + c(foot, 0, 0, 0))
    at <- draw_rows(
      tests, style, titled("Textbook p-values by equation"), xlim = c(0.5, length(names) + 0.5), xaxt = "n", xaxs = "i",
      headroom = 1.3
    )
    column <- match(equations$equation, names)
    row <- at[match(equations$test, tests)]
    graphics::rect(column - 0.5, row - 0.5, column + 0.5, row + 0.5, border = "white", col = fill)
    cells <- format_p(p, 3L)
    if (max(graphics::strwidth(cells, cex = 0.8)) < 1 && graphics::strheight("0", cex = 0.8) < 0.9) {
      graphics::text(column, row, cells, cex = 0.8, col = ifelse(p < cuts[2L], "white", "black"))
    }
    size <- min(0.8, label_size(length(names), graphics::par("pin")[1L]))
    graphics::axis(1, seq_along(names), labels, tick = FALSE, las = 2, cex.axis = size, gap.axis = -1)
    graphics::legend(
      "topright", paste("<", cuts), fill = shades, border = NA, horiz = TRUE, bty = "n", cex = 0.8, xpd = NA,
      x.intersp = 0.3, y.intersp = 0
    )
  })
}

profile_panel <- function(x) {
  key <- c(
    sprintf("Dashed: %s.", level_text(x)),
    if (!is.null(x$pretest)) sprintf("Grey band: the confidence set. Its %g is added to each p-value.", x$pretest)
  )
  new_panel(key = key, function(style) draw_profile(x, style))
}

draw_profile <- function(x, style) {
  tests <- x$components$test
  p <- pmin(as.matrix(x$profile[1L + seq_len(1L + length(tests))]) + (x$pretest %||% 0), 1)
  at <- seq_along(x$profile$df)
  palette <- grDevices::hcl.colors(length(tests), "Dark 3")
  size <- 0.8 * label_size(length(tests) + 1L, graphics::par("pin")[2L])
  labels <- shortened(c("overall", tests), graphics::par("fin")[1L] / 3.5, cex = size)
  room <- max(graphics::strwidth(labels, "inches", size)) + 2 * size * graphics::par("csi")
  title <- titled("Overall", x$p.value)
  graphics::par(mai = graphics::par("mai") + c(0, 0, 0, room - graphics::par("mai")[4L] / 2))
  open_panel(style, xlim = range(at) + c(-0.5, 0.5), ylim = c(min(p, level_of(x) / 2, na.rm = TRUE), 1), log = "y",
             xaxt = "n", main = title, xlab = "degrees of freedom")
  if (!is.null(x$pretest) && length(x$df_set) > 0L) {
    kept <- at[x$profile$df %in% x$df_set]
    graphics::rect(kept - 0.5, 1e-300, kept + 0.5, 1, col = "grey92", border = NA)
  }
  graphics::axis(1, at, signif(x$profile$df, 3L))
  graphics::segments(0.5, level_of(x), length(at) + 0.5, col = colours[["guide"]], lty = 2)
  graphics::matlines(at, p[, -1L], col = palette, lty = 1)
  graphics::lines(at, p[, 1L], type = "o", pch = 16, cex = 0.7, lwd = 2)
  graphics::legend(
    graphics::par("usr")[2L], 1, labels, col = c("black", palette), bty = "n", cex = size, xpd = NA,
    lwd = c(2, rep(1, length(tests))), seg.len = 0.8, x.intersp = 0.4
  )
}
