# The histogram of a statistic's draws, which every kind of result can show.

# The statistics to show, in their own order.
most_extreme <- function(sample, count, session) {
  sort(utils::head(order(marginals(sample, session)$log_p[1L, ]), count))
}

# `draws` may be given for a result that does not hold them.
overall_panel <- function(x, draws = x$null_statistic) {
  tail <- if (inherits(x, "combitest_minp") || is.null(x$null_statistic)) "lower" else "upper"
  new_panel(key = histogram_key(x), function(style) {
    accepted <- acceptance_limits(draws, tail, level_of(x) - (x$pretest %||% 0))
    draw_null_histogram(draws, x$statistic, accepted, style, titled("Overall", x$p.value), names(x$statistic))
  })
}

selection_key <- function(shown, sample) {
  total <- length(sample$observed)
  if (length(shown) < total) sprintf("Shown: the %d most extreme of %d statistics.", length(shown), total)
}

# Limits that hold the bulk of the draws, and the observed value unless it would squash them.
plot_limits <- function(draws, observed) {
  bulk <- stats::quantile(draws[is.finite(draws)], c(0.001, 0.999), names = FALSE)
  if (anyNA(bulk)) bulk <- c(0, 0)
  width <- if (bulk[2L] > bulk[1L]) bulk[2L] - bulk[1L] else max(abs(bulk), 1)
  shown <- min(max(observed, bulk[1L] - 1.5 * width), bulk[2L] + 1.5 * width)
  list(bulk = c(bulk[1L], bulk[1L] + width), shown = shown, all = range(bulk, bulk[1L] + width, shown))
}

histogram_key <- function(x) {
  sprintf("Histogram: the simulated samples. Line or arrow: the data. Shaded: rejected at %s.", level_text(x))
}

# The values between which a statistic is not rejected at this level.
acceptance_limits <- function(draws, tail, level) {
  beyond <- function(values, share) {
    count <- floor(share * (length(values) + 1) + 1e-9)
    if (count >= 1) sort(values, decreasing = TRUE)[count] else Inf
  }
  switch(tail,
    upper = c(-Inf, beyond(draws, level)),
    lower = c(-beyond(-draws, level), Inf),
    both = c(-beyond(-draws, level / 2), beyond(draws, level / 2)),
    absolute = c(-1, 1) * beyond(abs(draws), level)
  )
}

draw_null_histogram <- function(draws, observed, accepted, style, title, label) {
  limits <- plot_limits(draws, observed)
  breaks <- seq(limits$bulk[1L], limits$bulk[2L], length.out = 41L)
  counts <- tabulate(findInterval(draws, breaks, rightmost.closed = TRUE), 40L)
  top <- 1.1 * max(counts, 1)
  graphics::par(mar = replace(graphics::par("mar"), 2L, if (is.null(style$axes$ylab)) 0.8 else 3))
  open_panel(style, xlim = limits$all, ylim = c(0, top), xlab = label, main = title, yaxt = "n", yaxs = "i")
  edges <- graphics::par("usr")
  for (side in which(c(accepted[1L] > edges[1L], accepted[2L] < edges[2L]))) {
    ends <- c(accepted[side], edges[side])
    graphics::polygon(c(ends, rev(ends)), edges[c(3L, 3L, 4L, 4L)], col = colours[["region"]], border = NA)
  }
  graphics::rect(breaks[-41L], 0, breaks[-1L], counts, col = colours[["null"]], border = NA)
  if (limits$shown == observed) {
    graphics::abline(v = observed, col = style$col, lwd = 2)
  } else {
    start <- limits$shown - sign(observed - limits$shown) * diff(limits$all) / 4
    graphics::arrows(start, top / 2, limits$shown, length = 0.06, col = style$col, lwd = 2)
    graphics::text(
      (start + limits$shown) / 2, top / 2, format(observed, digits = 3L), pos = 3, col = style$col, xpd = NA
    )
  }
}
