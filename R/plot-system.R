# Views of a test with several equations or several degrees of freedom.

draw_equations <- function(equations) {
  tests <- unique(equations$test)
  names <- unique(equations$equation)
  cuts <- c(0.001, 0.01, 0.05)
  shades <- c("#7F2704", colours[["observed"]], "#FDBE85", "grey92")
  graphics::par(mar = c(4.5, 3.4, 2.4, 1))
  at <- draw_rows(tests, xlim = c(0.5, length(names) + 0.5), xaxt = "n", xlab = "", xaxs = "i",
                  main = "Textbook p-values by equation")
  column <- match(equations$equation, names)
  row <- at[match(equations$test, tests)]
  graphics::rect(column - 0.5, row - 0.5, column + 0.5, row + 0.5, border = "white",
                 col = shades[1L + findInterval(equations$p.asymptotic, cuts)])
  graphics::axis(1, seq_along(names), names, tick = FALSE, las = 2, cex.axis = 0.8)
  graphics::legend("top", paste("<", cuts), fill = shades, border = NA, horiz = TRUE, bty = "n",
                   cex = 0.8, inset = -0.03, xpd = NA)
}

draw_profile <- function(x) {
  profile <- x$profile
  at <- seq_along(profile$df)
  tests <- x$components$test
  palette <- grDevices::hcl.colors(length(tests), "Dark 3")
  lowest <- min(profile[1L + seq_len(1L + length(tests))], 0.01)
  # The last third of the axis is left for the key.
  plot(NULL, xlim = c(0.5, 1.5 * length(at) + 0.5), ylim = c(lowest, 1), log = "y",
       xaxt = "n", ylab = "", main = "p-values by degrees of freedom", bty = "n",
       xlab = if (is.null(x$pretest)) "df" else "df (confidence set shaded)")
  if (!is.null(x$pretest) && length(x$df_set) > 0L) {
    kept <- at[profile$df %in% x$df_set]
    graphics::rect(kept - 0.5, 1e-300, kept + 0.5, 1, col = "grey92", border = NA)
  }
  graphics::axis(1, at, signif(profile$df, 3L))
  graphics::segments(0.5, level_of(x), length(at) + 0.5, col = colours[["guide"]], lty = 2)
  graphics::matlines(at, profile[2L + seq_along(tests)], col = palette, lty = 1)
  graphics::lines(at, profile$p.value, type = "o", pch = 16, cex = 0.7, lwd = 2)
  graphics::legend("right", c("overall", tests), col = c("black", palette), bty = "n", cex = 0.8,
                   lwd = c(2, rep(1, length(tests))), seg.len = 1, xpd = NA, inset = -0.03)
}
