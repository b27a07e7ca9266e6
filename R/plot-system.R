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
