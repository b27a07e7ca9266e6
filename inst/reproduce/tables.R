# Compares the results with the papers' tables, and lays both out for the vignettes.

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)

# The published cells that have a result, with a column for each field of their designs. `z` is the
# gap in standard errors of the difference between two independent binomial rates.
compare <- function(paper, results = read_results(paper)) {
  published <- read_published(paper)
  published$position <- seq_len(nrow(published))
  published <- published[published$status != "garbled", ]
  cells <- merge(published, results, c("design", "n", "alpha", "test"), suffixes = c("_published", ""))
  cells <- cells[order(cells$position), ]
  theirs <- cells$replications_published
  pooled <- (theirs * cells$value + cells$replications * cells$rate) / (theirs + cells$replications)
  cells$gap <- cells$rate - cells$value
  cells$variance <- pooled * (1 - pooled) * (1 / theirs + 1 / cells$replications)
  for (field in unique(sub("=.*", "", unlist(strsplit(cells$design, ";"))))) {
    pattern <- sprintf("^(.*;)?%s=([^;]*).*", field)
    cells[[field]] <- ifelse(grepl(pattern, cells$design), sub(pattern, "\\2", cells$design), NA)
  }
  with_verdicts(cells)
}

with_verdicts <- function(cells) {
  cells$z <- ifelse(cells$gap == 0, 0, cells$gap / sqrt(cells$variance))
  cells$agrees <- abs(cells$z) <= 3.5
  cells
}

# Adds the error of a critical value from one null sample in the paper, and from five here. Power moves
# with the true level at this `slope` if the statistic shifts like a normal one.
with_critical_error <- function(cells, is_shared) {
  slope <- dnorm(qnorm((cells$value + cells$rate) / 2)) / dnorm(qnorm(cells$alpha))
  critical <- slope^2 * cells$alpha * (1 - cells$alpha) / cells$replications_published * (1 + 1 / 5)
  cells$variance <- cells$variance + is_shared * critical
  with_verdicts(cells)
}

# As in "318 of the 320 cells (99%)".
tally <- function(cells) {
  sprintf("%d of the %d cells (%.0f%%)", sum(cells$agrees), nrow(cells), 100 * mean(cells$agrees))
}

# A row for each group of cells: how many agree, and how far apart they are.
agreement <- function(cells, groups, title = "") {
  rows <- lapply(split(cells, factor(groups, unique(groups))), function(own) {
    gaps <- round(c(mean(own$gap), own$gap[which.max(abs(own$gap))]), 3)
    data.frame(cells = nrow(own), agree = sum(own$agrees), mean = gaps[1], largest = gaps[2])
  })
  knitr::kable(data.frame(names(rows), do.call(rbind, rows)), row.names = FALSE,
               col.names = c(title, "cells", "agree", "mean gap", "largest gap"))
}

plot_agreement <- function(cells) {
  withr::local_par(mar = c(4, 4, 1, 1), pty = "s", las = 1)
  colours <- c(agree = "#0072B280", differ = "#D55E00")
  cells <- cells[order(!cells$agrees), ]
  plot(cells$value, cells$rate, xlim = 0:1, ylim = 0:1, xlab = "published", ylab = "reproduced",
       pch = ifelse(cells$agrees, 16, 4), col = colours[2 - cells$agrees], cex = 0.6)
  graphics::abline(0, 1, col = "grey50")
  graphics::legend("bottomright", names(colours), pch = c(16, 4), col = colours, bty = "n")
}

# A table with "published / reproduced" in each cell, in bold where they differ. `rows` is a named list
# of labels for the cells, and `columns` has their headings, in the `order` to show them.
paper_table <- function(cells, rows, columns, order = unique(columns), in_percent = FALSE, between = "&nbsp;/&nbsp;") {
  shown <- function(rate) if (in_percent) sprintf("%.1f", 100 * rate) else sub("^0", "", sprintf("%.3f", rate))
  text <- paste0(shown(cells$value), between, shown(cells$rate))
  text[!cells$agrees] <- paste0("**", text[!cells$agrees], "**")
  keys <- do.call(paste, c(unname(rows), sep = "\r"))
  stopifnot(!anyDuplicated(paste(keys, columns)[!is.na(columns)]))
  groups <- lapply(unname(rows), function(labels) match(labels, unique(labels)))
  lines <- intersect(do.call(base::order, groups), which(!duplicated(keys)))
  body <- outer(keys[lines], order, function(key, column) text[match(paste(key, column), paste(keys, columns))])
  stub <- do.call(cbind, lapply(rows, `[`, lines))
  stub[duplicated(stub[, 1]), 1] <- ""
  knitr::kable(replace(cbind(stub, body), is.na(cbind(stub, body)), ""), col.names = c(names(rows), order),
               row.names = FALSE, align = rep(c("l", "c"), c(length(rows), length(order))))
}
