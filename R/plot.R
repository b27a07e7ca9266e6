# More panels than this cannot be read on one page.
most_panels <- 12L

#' Plot a test result
#'
#' Shows where the data lie among the simulated samples, on one page of base graphics. A key at the
#' foot says what is marked, and whether any statistics were left out.
#'
#' * `"null"`: the null distribution of the overall statistic, with the observed value and the
#'   rejection region at the result's `level`. A density test of one or two statistics shows the
#'   density or the simulated points, with the edge of its acceptance region. With more, it shows the
#'   null distribution of the log density; [kza_test()] then adds each pair of the four most extreme
#'   statistics. A pair's contour is its own, so the data can lie inside all and still be rejected.
#' * `"components"`: the null distribution of each row of the table, with its unadjusted p-value. The eleven
#'   most extreme are shown.
#' * `"adjusted"`: each statistic's p-value, before and after its adjustment for the others.
#' * `"equations"`: the textbook p-value of each test in each equation. Smaller ones are darker.
#' * `"profile"`: the p-values against the degrees of freedom, plus the level of any pretest, whose
#'   confidence set is marked.
#'
#' A histogram leaves out the outer 0.2% of the draws. An observed value far beyond it is marked by
#' an arrow.
#'
#' @param x A result; see [combitest-results].
#' @param which `NULL` for the views that suit the result, or strings from those above.
#' @param ... Graphical arguments, by name. `main` titles the page, `sub` replaces the key, and `col` is
#'   the colour of the data. `xlab`, `ylab`, `xlim` and `ylim` apply to every panel, as do the parameters
#'   of [par()], such as `cex`.
#' @return `x`, invisibly.
#' @inherit kza_test references
#' @examples
#' plot(combined_test(lm(Volume ~ Girth, trees), order_by = FALSE, seed = 1), main = "Cherry trees")
#'
#' returns <- 100 * diff(log(EuStockMarkets[101:201, ]))
#' result <- combined_test(returns, errors = errors_student(c(3:10, Inf)), nsim = 499, seed = 1)
#' plot(result, c("equations", "profile"))
#' @export
plot.combitest <- function(x, which = NULL, ...) {
  style <- plot_style(...)
  extras <- c(if (NROW(x$equations) > 0L) "equations", if (!is.null(x$profile)) "profile")
  which <- check_choices(which %||% default_views(x, extras), "which", c("null", "components", "adjusted", extras))
  with_session("Plotting", function(session) {
    panels <- lapply(which, function(view) {
      switch(view,
        null = if (is.null(x$null_statistic)) density_panels(x, session) else list(overall_panel(x)),
        components = component_panels(x, session),
        adjusted = list(adjusted_panel(x, is_alone = !"null" %in% which)),
        equations = list(equations_panel(x$equations)),
        profile = list(profile_panel(x))
      )
    })
    draw_panels(do.call(c, panels), style)
  })
  invisible(x)
}

default_views <- function(x, extras) {
  if (inherits(x, "combitest_minp")) {
    "adjusted"
  } else if (length(extras) > 0L) {
    c(if (!is.null(x$null_statistic)) "null", "adjusted", extras)
  } else {
    # Long names need rows, and a result may have been saved without the draws behind its table.
    labels <- x$components$test
    suits_panels <- max(nchar(labels)) <= 20L && all(labels %in% names(component_sample(x)$observed))
    c("null", if (!inherits(x, "combitest_kza")) if (suits_panels) "components" else "adjusted")
  }
}

component_panels <- function(x, session) {
  sample <- component_sample(x)
  shown <- most_extreme(sample, most_panels - 1L, session)
  lapply(shown, function(j) {
    name <- names(sample$observed)[j]
    new_panel(key = c(histogram_key(x), selection_key(shown, sample)), function(style) {
      accepted <- acceptance_limits(sample$draws[, j], sample$tail[j], level_of(x) - (x$pretest %||% 0))
      title <- titled(name, x$components$p.value[x$components$test == name], "unadjusted p")
      draw_null_histogram(sample$draws[, j], sample$observed[[j]], accepted, style, title, "statistic")
    })
  })
}

adjusted_panel <- function(x, is_alone) {
  rows <- x$components
  level <- level_of(x)
  key <- c("Open points: unadjusted p-values. Filled: adjusted.", sprintf("Dashed: %s.", level_text(x)))
  new_panel(key = key, function(style) {
    at <- draw_rows(
      rows$test, style, if (is_alone) titled("Overall", x$p.value) else titled("Each diagnostic"),
      xlim = c(min(rows$p.value, level / 5), 1), log = "x", xlab = "p-value"
    )
    graphics::segments(level, 0, y1 = max(at) + 0.5, col = colours[["guide"]], lty = 2)
    graphics::segments(rows$p.value, at, rows$p.adjusted, col = "grey50")
    graphics::points(rows$p.value, at, pch = 21, bg = "white", cex = 1.2, xpd = NA)
    fill <- ifelse(rejects(rows$p.adjusted, level), style$col, "black")
    graphics::points(rows$p.adjusted, at, pch = 16, col = fill, cex = 1.2, xpd = NA)
  })
}

#' @rdname power_study
#' @param x A result of `power_study()`.
#' @export
plot.combitest_power <- function(x, ...) {
  draw_rates <- function(style) {
    labels <- if (length(unique(x$alpha)) > 1L) paste(x$test, "at", x$alpha) else x$test
    upper <- pmin(1, x$rate + 1.96 * x$se)
    at <- draw_rows(
      labels, style, titled("Rejection rates"), xlim = c(0, max(upper, 2 * x$alpha, na.rm = TRUE)), xlab = "rate"
    )
    graphics::segments(x$alpha, at - 0.5, y1 = at + 0.5, col = colours[["guide"]], lty = 2)
    graphics::segments(pmax(0, x$rate - 1.96 * x$se), at, upper, lwd = 2)
    graphics::points(x$rate, at, pch = 16, col = style$col, cex = 1.2)
  }
  draw_panels(list(new_panel(draw_rates, "Bars: 95% intervals. Dashed: the nominal level.")), plot_style(...))
  invisible(x)
}
