# Random terms as the core takes them: loadings on effects that are independent and standard normal.
#
# Such a term has the matrices `effect` and `loading`, which list each row's entries, and `components`: the runs of
# effects that share a variance. Each of those has its effects' `labels`, and may have the `grouping` and the `column`
# that it belongs to.

# A variance is raised by this share of what one level's data could tell, so that a singular fit needs no rule.
variance_floor <- 1e-6

# A term with more columns than this, and than it has levels, must owe its covariance to a structure.
most_unstructured <- 4L

# The core's terms for a reader's term, on these `rows` of the fit, which have these `weights`.
as_core_terms <- function(term, rows, weights) {
  group <- factor(term$group[rows])
  columns <- term$columns[rows, , drop = FALSE]
  covariance <- term$covariance
  variances <- diag(covariance)
  information <- colSums(weights * columns^2) / nlevels(group)
  floors <- variance_floor / ifelse(information > 0, information, 1) + 1e-10 * variances
  name <- if (!is.null(term$code)) code_of(term$code)
  # A few long series, or one set of related effects, cannot tell a variance for each column.
  if (!is.null(name) && (nlevels(group) == 1L || ncol(columns) > max(nlevels(group), most_unstructured))) {
    loading <- columns %*% t(chol(covariance + diag(floors, length(floors))))
    return(list(new_core_term(group, loading, list(new_component(labels = seq_len(nlevels(group) * ncol(columns)))))))
  }
  if (any(covariance[lower.tri(covariance)] != 0)) {
    loading <- columns %*% t(chol(covariance + diag(floors)))
    components <- lapply(colnames(columns), new_component, labels = levels(group), grouping = name)
    return(list(new_core_term(group, loading, components)))
  }
  # Independent effects of one variance, such as a smooth's, are one sample from it.
  class <- ifelse(variances > 0, match(signif(variances, 10L), signif(variances, 10L)), -seq_along(variances))
  lapply(unname(split(seq_along(variances), factor(class, unique(class)))), function(same) {
    loading <- columns[, same, drop = FALSE] * sqrt(variances[same[1L]] + min(floors[same]))
    names <- colnames(columns)[same] %||% character(length(same))
    labels <- if (length(same) > 1L) outer(levels(group), names, paste) else levels(group)
    new_core_term(group, loading, list(new_component(toString(names, width = 40L), c(labels), name)))
  })
}

new_component <- function(column = NULL, labels, grouping = NULL) {
  list(column = column, labels = labels, grouping = grouping)
}

# Each level of `group` has an effect for each column of `loading`.
new_core_term <- function(group, loading, components) {
  effect <- as.integer(group) + max(as.integer(group)) * (col(loading) - 1L)
  list(effect = effect, loading = unname(loading), components = components)
}

# A term whose `columns` have independent effects for each `level`. Its variance is a start for estimating it, at which
# a level's data and the variance are about equally informative.
trial_term <- function(level, columns, weights) {
  unit <- sqrt(max(level) * ncol(columns) / sum(weights * columns^2))
  term <- new_core_term(level, columns * unit, list(new_component(labels = seq_len(max(level) * ncol(columns)))))
  c(term, list(unit = unit))
}

components_of <- function(terms) do.call(c, lapply(terms, `[[`, "components"))

component_sizes <- function(terms) lengths(lapply(components_of(terms), `[[`, "labels"))

# The positions of a component's effects among all.
effects_of <- function(component, terms) {
  sizes <- component_sizes(terms)
  sum(sizes[seq_len(component - 1L)]) + seq_len(sizes[component])
}

# The terms side by side, as the core's settings.
term_settings <- function(terms) {
  counts <- vapply(terms, function(term) sum(component_sizes(list(term))), 0)
  effects <- Map(function(term, before) term$effect + before, terms, cumsum(counts) - counts)
  list(
    effect = do.call(cbind, effects), loading = do.call(cbind, lapply(terms, `[[`, "loading")),
    component_sizes = as.double(component_sizes(terms)),
    component_terms = as.double(rep(seq_along(terms), lengths(lapply(terms, `[[`, "components"))))
  )
}

# The terms with each component's standard deviation multiplied by one of the `scales`.
rescaled_terms <- function(terms, scales) {
  counts <- lengths(lapply(terms, `[[`, "components"))
  Map(function(term, own) {
    term$loading <- term$loading * down_columns(rep_len(own, ncol(term$loading)), term$loading)
    if (!is.null(term[["unit"]])) term$unit <- term$unit * own
    term
  }, terms, split(scales, rep(seq_along(terms), counts)))
}

# The distinct factors that group the `rows`, the finest first. Each has its `name` and `code`, each row's `level`, the
# levels' `labels`, and the `columns` that have an effect for each level.
as_groupings <- function(terms, rows) {
  terms <- Filter(function(term) !is.null(term$code), terms)
  groups <- lapply(terms, function(term) factor(term$group[rows]))
  partitions <- lapply(groups, function(group) match(group, group))
  first <- vapply(partitions, function(one) Position(function(other) identical(one, other), partitions), 0L)
  groupings <- lapply(unique(first), function(k) {
    list(
      name = code_of(terms[[k]]$code), code = terms[[k]]$code, level = as.integer(groups[[k]]),
      labels = levels(groups[[k]]),
      columns = do.call(cbind, lapply(terms[first == k], `[[`, "columns"))[rows, , drop = FALSE]
    )
  })
  counts <- lengths(lapply(groupings, `[[`, "labels"))
  groupings[order(-counts)][sort(counts, TRUE) > 1L & sort(counts, TRUE) < length(rows)]
}

# Each row's mean of `values` in its `level`.
level_means <- function(values, level) (rowsum(values, level) / tabulate(level))[level, , drop = !is.matrix(values)]

# Whether each of the `inner` levels lies within one of the `outer`.
is_nested <- function(inner, outer) all(outer == outer[match(inner, inner)])
