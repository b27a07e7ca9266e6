# Fixed effects, which the core absorbs through their levels' sums in place of their dummies.
#
# A design's `effects` are a list with the `levels` of one or two factors in the design's row order,
# the larger first; and, if the regressors hold their dummies, those `columns` and their `terms`.

# With fewer levels, dummies are as fast.
least_absorbed_levels <- 12L

find_effects <- function(x, design) {
  reading <- design$reading
  factors <- reading$fixed_effects %||% main_effect_factors(reading)
  if (length(factors) == 0L) {
    return(NULL)
  }
  levels <- lapply(factors, function(factor) joint_rank(list(factor[design$rows])))
  counts <- vapply(levels, max, 0)
  is_index <- vapply(levels, is_panel_index, NA, design$ordering$panel)
  chosen <- utils::head(intersect(order(-counts), which(counts >= least_absorbed_levels | is_index)), 2L)
  if (length(chosen) == 0L) {
    return(NULL)
  }
  terms <- if (is.null(reading$fixed_effects)) names(factors)[chosen]
  numbers <- c(0L, match(terms, attr(reading$terms, "term.labels")))
  list(levels = levels[chosen], terms = terms, columns = if (!is.null(terms)) which(x$assign %in% numbers))
}

main_effect_factors <- function(reading) {
  terms <- reading$terms
  if (is.null(reading$frame) || !any(attr(terms, "dataClasses") %in% c("factor", "ordered", "character"))) {
    return(NULL)
  }
  variables <- rownames(attr(terms, "factors"))
  is_main <- variables %in% attr(terms, "term.labels")
  columns <- stats::setNames(as.list(reading$frame)[which(is_main)], variables[is_main])
  Filter(function(column) is.factor(column) || is.character(column), columns)
}

is_panel_index <- function(levels, panel) {
  !is.null(panel) && (is_same_partition(levels, panel$group) || is_same_partition(levels, panel$period))
}

effects_settings <- function(effects) {
  if (!is.null(effects)) {
    list(effects = unlist(effects$levels, use.names = FALSE), has_dummies = !is.null(effects$terms))
  }
}

# Weighted columns less their fixed effects.
without_effects <- function(values, design) {
  if (!is.null(design$effects)) {
    settings <- c(effects_settings(design$effects), list(values = values, row_scale = design$row_scale))
    values[] <- call_core(design$session, core_remove_effects, list(name = "effects", settings = settings))
  }
  values
}

# The regressors' `values` less their fixed effects, for those `columns` that keep something.
within_regressors <- function(design) {
  columns <- setdiff(seq_along(design$x$names), design$effects$columns)
  values <- design$x$values[, columns, drop = FALSE]
  within <- without_effects(values, design)
  # A regressor that is constant within the levels has taken the place of a dummy.
  is_left <- largest_by_column(within) > 1e-10 * largest_by_column(values)
  list(values = within[, is_left, drop = FALSE], columns = columns[is_left])
}
