# A page of panels in base graphics, with text that fits it.
#
# A panel has a function `draw(style)` and any `key`: phrases for the foot of the page.

colours <- c(null = "grey72", observed = "#D55E00", guide = "#0072B2", region = "#FBE3D0")

new_panel <- function(draw, key = NULL) list(draw = draw, key = key)

# The user's graphical arguments: those for each panel's `axes`, those for `par()`, and the rest.
plot_style <- function(...) {
  given <- list(...)
  own <- c("main", "sub", "col")
  axes <- c("xlab", "ylab", "xlim", "ylim", "bty", "las")
  others <- setdiff(names(given) %||% character(length(given)), c(own, axes))
  for (name in if (length(others) > 0L) setdiff(others, names(graphics::par(no.readonly = TRUE)))) {
    abort("argument", sprintf("`%s` is not a graphical argument.", name), suggest(name, c(own, axes), ticked))
  }
  list(
    main = given[["main"]], sub = given[["sub"]], col = given[["col"]] %||% colours[["observed"]],
    axes = given[names(given) %in% axes], par = given[!names(given) %in% c(own, axes)]
  )
}

# A single panel joins the user's own layout.
draw_panels <- function(panels, style) {
  is_page <- length(panels) > 1L
  changed <- c(if (is_page) c("mfrow", "oma"), "cex", "mar", "mgp", "las", "cex.main", "tcl", names(style$par))
  saved <- graphics::par(unique(changed))
  on.exit(graphics::par(saved))
  size <- grDevices::dev.size()
  if (is_page) graphics::par(mfrow = page_grid(length(panels), size))
  graphics::par(cex = min(graphics::par("cex"), 0.5 * sqrt(min(graphics::par("fin")))))
  graphics::par(c(list(mgp = c(1.7, 0.45, 0), tcl = -0.3, las = 1, cex.main = 1), style$par))
  key <- style$sub %||% paste(unique(unlist(lapply(panels, `[[`, "key"))), collapse = "  ")
  key <- wrapped_to(key, if (is_page) size[1L] else graphics::par("fin")[1L])
  if (is_page) graphics::par(oma = c(length(key), 0, 1.5 * !is.null(style$main), 0))
  for (panel in panels) {
    graphics::par(mar = style$par$mar %||% c(2.9 + if (is_page) 0 else length(key), 3, 2.2, 0.8))
    if (!is_page) style$axes$main <- style$main
    panel$draw(style)
  }
  draw_key(key, is_page)
  if (is_page) graphics::title(style$main, outer = TRUE, cex.main = 1.3)
}

# The rows and columns that leave the most room for panels a little wider than they are tall.
page_grid <- function(count, size) {
  rows <- seq_len(count)
  columns <- ceiling(count / rows)
  best <- which.max(pmin(size[1L] / columns / 1.25, size[2L] / rows))
  c(rows[best], columns[best])
}

key_size <- 0.85

wrapped_to <- function(text, inches) {
  if (!is.character(text) || !any(nzchar(text))) {
    return(if (!is.character(text)) text)
  }
  strwrap(text, 0.92 * inches / (graphics::strwidth(text, "inches", key_size) / nchar(text)))
}

draw_key <- function(lines, is_page) {
  if (length(lines) > 0L) {
    top <- if (is_page) 0 else graphics::par("mar")[1L] - length(lines)
    graphics::mtext(
      lines, 1, top - 1.2 + seq_along(lines), is_page, at = if (!is_page) graphics::grconvertX(0.5, "nfc") else NA,
      cex = key_size * graphics::par("cex"), col = "grey30", las = 0
    )
  }
}

# Labels that are wider than `inches`, with their middles cut out.
shortened <- function(labels, inches, ...) {
  kept <- floor(nchar(labels) * inches / graphics::strwidth(labels, "inches", ...))
  ends <- pmax(2, (kept - 3) %/% 2)
  cut <- paste0(substring(labels, 1, ends), "..", substring(labels, nchar(labels) - ends + 1))
  ifelse(nchar(labels) > pmax(kept, 2 * ends + 2) & nzchar(labels), cut, labels)
}

# A title that keeps its p-value in a narrow panel.
titled <- function(name, p = NULL, kind = "p") {
  room <- graphics::par("pin")[1L] + 2 * graphics::par("mai")[4L]
  fitted <- function(text) shortened(text, room, cex = graphics::par("cex.main"), font = 2)
  value <- if (length(p) == 1L) paste(kind, "=", format(p, digits = 2L, scientific = FALSE))
  line <- paste(c(name, value), collapse = ": ")
  if (fitted(line) == line) line else paste(c(fitted(name), value), collapse = "\n")
}

# An empty plot, in which the user's arguments outrank these.
open_panel <- function(style, ..., xlab = "", ylab = "") {
  room <- graphics::par("pin") + 2 * graphics::par("mai")[4:3]
  defaults <- list(..., xlab = shortened(xlab, room[1L]), ylab = shortened(ylab, room[2L]), bty = "n")
  do.call(plot, c(list(NULL), utils::modifyList(defaults, style$axes)), quote = TRUE)
}

# The size at which `count` labels fit side by side in so many inches.
label_size <- function(count, inches) min(1, 1.15 * inches / (count * graphics::par("csi")))

# An empty plot with one labelled row per item, the first at the top, under `headroom` lines for a
# legend. `main` is evaluated once the margins are known. Returns the rows' heights.
draw_rows <- function(labels, style, main, ..., headroom = 0) {
  at <- rev(seq_along(labels))
  height <- graphics::par("pin")[2L]
  rest <- max(0.5, 1 - headroom * graphics::par("csi") / height)
  room <- graphics::par("fin")[1L] / 2.2
  # Long labels shrink a little before they are cut.
  size <- min(label_size(length(at), rest * height), max(0.7, room / max(graphics::strwidth(labels, "inches")) - 0.01))
  labels <- shortened(labels, room, cex = size)
  inches <- max(graphics::strwidth(labels, "inches", size)) + graphics::par("csi")
  graphics::par(mai = replace(graphics::par("mai"), 2L, inches))
  open_panel(style, ylim = 0.5 + c(0, length(at) / rest), yaxt = "n", yaxs = "i", main = main, ...)
  graphics::axis(2, at, labels, tick = FALSE, cex.axis = size, gap.axis = -1, las = 1)
  graphics::abline(h = at, col = "grey92")
  at
}

level_text <- function(x) sprintf("%g%%", 100 * level_of(x))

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
