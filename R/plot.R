colours <- c(null = "grey78", observed = "#D55E00", guide = "#0072B2")

# More panels than this cannot be read on one page.
most_panels <- 12L

#' Plot a test result
#'
#' Shows where the data lie among the simulated samples, on one page of base graphics.
#'
#' * `"null"`: the null distribution of the overall statistic, with the observed value in orange.
#'   For a density test, the simulated points with the contour of its acceptance region. Above two
#'   statistics there is a panel for each pair, whose contour is that pair's own, so the data can
#'   lie inside every contour and still be rejected. At most the five most extreme are shown.
#' * `"components"`: the null distribution of each statistic, up to the eleven most extreme.
#' * `"adjusted"`: each statistic's p-value, before and after the stepdown.
#' * `"equations"`: the textbook p-value of each test in each equation.
#' * `"profile"`: the p-values against the degrees of freedom, with any confidence set marked.
#'
#' A histogram leaves out the outer 0.2% of the draws. An observed value far beyond it is marked by
#' an arrow.
#'
#' @param x A result; see [combitest-results].
#' @param which `NULL` for the views that suit the result, or strings from those above.
#' @param ... Must be empty.
#' @return `x`, invisibly.
#' @inherit kza_test references
#' @examples
#' plot(combined_test(lm(dist ~ speed, cars), seed = 1))
#'
#' returns <- 100 * diff(log(EuStockMarkets[101:201, ]))
#' result <- combined_test(returns, errors = errors_student(c(3:10, Inf)), nsim = 499, seed = 1)
#' plot(result, c("equations", "profile"))
#' @export
plot.combitest <- function(x, which = NULL, ...) {
  check_dots(...)
  extras <- c(if (NROW(x$equations) > 0L) "equations", if (!is.null(x$profile)) "profile")
  which <- which %||% if (inherits(x, "combitest_minp")) {
    "adjusted"
  } else if (length(extras) > 0L) {
    c(if (!is.null(x$null_statistic)) "null", "adjusted", extras)
  } else {
    c("null", if (!is.null(x$null_statistic)) "components")
  }
  which <- check_choices(which, "which", c("null", "components", "adjusted", extras))
  with_session("Plotting", function(session) {
    draw_panels(unlist(lapply(which, function(view) {
      switch(view,
        null = if (is.null(x$null_statistic)) density_panels(x, session) else overall_panel(x),
        components = component_panels(x, session),
        adjusted = list(function() draw_adjusted(x$components, level_of(x))),
        equations = list(function() draw_equations(x$equations)),
        profile = list(function() draw_profile(x))
      )
    })))
  })
  invisible(x)
}

# Each panel is a function that draws one plot. A single one joins the user's own layout.
draw_panels <- function(panels) {
  saved <- graphics::par(c(if (length(panels) > 1L) "mfrow", "cex", "mar", "mgp", "las", "cex.main"))
  on.exit(graphics::par(saved))
  if (length(panels) > 1L) {
    size <- grDevices::dev.size()
    graphics::par(mfrow = grDevices::n2mfrow(length(panels), asp = max(1, size[1L] / size[2L])))
  }
  for (panel in panels) {
    graphics::par(mar = c(3.2, 3.4, 2.4, 1), mgp = c(2.1, 0.6, 0), las = 1, cex.main = 1)
    panel()
  }
}

titled <- function(name, p) sprintf("%s: p = %s", name, format(p, digits = 2L, scientific = FALSE))

overall_panel <- function(x) {
  list(function() {
    draw_null_histogram(x$null_statistic, x$statistic, titled("Overall", x$p.value), names(x$statistic))
  })
}

# The statistics to show, in their own order.
most_extreme <- function(sample, count, session) {
  sort(utils::head(order(marginals(sample, session)$log_p[1L, ]), count))
}

component_panels <- function(x, session) {
  sample <- x$null_sample
  lapply(most_extreme(sample, most_panels - 1L, session), function(j) {
    name <- names(sample$observed)[j]
    p <- x$components$p.value[x$components$test == name]
    title <- if (length(p) == 1L) titled(name, p) else name
    function() draw_null_histogram(sample$draws[, j], sample$observed[[j]], title, "statistic")
  })
}

# Limits that hold the bulk of the draws, and the observed value unless it would squash them.
plot_limits <- function(draws, observed) {
  bulk <- stats::quantile(draws[is.finite(draws)], c(0.001, 0.999), names = FALSE)
  if (anyNA(bulk)) bulk <- c(0, 0)
  width <- if (bulk[2L] > bulk[1L]) bulk[2L] - bulk[1L] else max(abs(bulk), 1)
  shown <- min(max(observed, bulk[1L] - 1.5 * width), bulk[2L] + 1.5 * width)
  list(bulk = c(bulk[1L], bulk[1L] + width), shown = shown, all = range(bulk, bulk[1L] + width, shown))
}

draw_null_histogram <- function(draws, observed, title, label) {
  limits <- plot_limits(draws, observed)
  breaks <- seq(limits$bulk[1L], limits$bulk[2L], length.out = 41L)
  counts <- tabulate(findInterval(draws, breaks, rightmost.closed = TRUE), 40L)
  top <- 1.1 * max(counts, 1)
  plot(NULL, xlim = limits$all, ylim = c(0, top), xlab = label, ylab = "", main = title,
       yaxt = "n", yaxs = "i", bty = "n")
  graphics::rect(breaks[-41L], 0, breaks[-1L], counts, col = colours[["null"]], border = NA)
  if (limits$shown == observed) {
    graphics::abline(v = observed, col = colours[["observed"]], lwd = 2)
  } else {
    start <- limits$shown - sign(observed - limits$shown) * diff(limits$all) / 5
    graphics::arrows(start, top / 2, limits$shown, length = 0.08, col = colours[["observed"]], lwd = 2)
    graphics::text((start + limits$shown) / 2, top / 2, format(observed, digits = 3L), pos = 3,
                   col = colours[["observed"]], xpd = NA)
  }
}

# Widens the left margin for row labels, within reason.
make_room_for <- function(labels) {
  inches <- min(max(graphics::strwidth(labels, "inches")), graphics::par("fin")[1L] / 2.5)
  graphics::par(mar = replace(graphics::par("mar"), 2L, 1.5 + inches / graphics::par("csi")))
}

# An empty plot with one labelled row per item, the first at the top. Returns the rows' heights.
draw_rows <- function(labels, ...) {
  at <- rev(seq_along(labels))
  make_room_for(labels)
  plot(NULL, ylim = c(0.5, length(labels) + 1), ylab = "", yaxt = "n", bty = "n", ...)
  graphics::axis(2, at, labels, tick = FALSE)
  graphics::abline(h = at, col = "grey92")
  at
}

draw_adjusted <- function(components, level) {
  at <- draw_rows(components$test, xlim = c(min(components$p.value, level / 5), 1), log = "x",
                  xlab = sprintf("p-value (line at %g)", level), main = "Components")
  graphics::segments(level, 0, y1 = max(at) + 0.4, col = colours[["guide"]], lty = 2)
  graphics::segments(components$p.value, at, components$p.adjusted, col = "grey50")
  graphics::points(components$p.value, at, pch = 21, bg = "white", cex = 1.2)
  fill <- ifelse(rejects(components$p.adjusted, level), colours[["observed"]], "black")
  graphics::points(components$p.adjusted, at, pch = 16, col = fill, cex = 1.2)
  graphics::legend("top", c("alone", "adjusted"), pch = c(1, 16), horiz = TRUE, bty = "n")
}

#' @rdname power_study
#' @param x A result of `power_study()`.
#' @export
plot.combitest_power <- function(x, ...) {
  check_dots(...)
  draw_panels(list(function() {
    labels <- if (length(unique(x$alpha)) > 1L) paste(x$test, "at", x$alpha) else x$test
    upper <- pmin(1, x$rate + 1.96 * x$se)
    at <- draw_rows(labels, xlim = c(0, max(upper, 2 * x$alpha, na.rm = TRUE)),
                    xlab = "rejection rate, with 95% interval", main = "Rejection rates")
    graphics::segments(x$alpha, at - 0.4, y1 = at + 0.4, col = colours[["guide"]], lty = 2)
    graphics::segments(pmax(0, x$rate - 1.96 * x$se), at, upper, lwd = 2)
    graphics::points(x$rate, at, pch = 16, col = colours[["observed"]], cex = 1.2)
    graphics::legend("top", "nominal level", lty = 2, col = colours[["guide"]], bty = "n")
  }))
  invisible(x)
}
