# The variables that a fault may be a function of.
#
# A variable is a list with its `values` in the design's row order, its `label` and, for a regressor,
#   term    its name in a formula
#   code    R code for its values
#   level   the level that it indicates, if it is part of a factor, and the name of the `other` rows
#   basis   the call and width of the poly() or spline that it is a column of

# Each variable costs time, and some power against the others.
most_variables <- 40L

# A level with fewer rows says nothing of its own variance or slope.
least_level_rows <- 3L

# The regressors; then any `index`, the part of the mean that they give together; then those `for_scale`,
# which the mean may not depend on. The last two are named lists of values.
fault_variables <- function(design, index, for_scale = list(), regressors = regressor_variables(design)) {
  if (length(regressors) < 2L && all(design$offset == 0)) index <- list()
  others <- c(index, for_scale)
  others <- Map(new_axis, others, names(others), USE.NAMES = FALSE)
  structure(
    c(regressors, others), regressors = length(regressors), in_mean = length(regressors) + length(index),
    left_out = attr(regressors, "left_out")
  )
}

left_out_note <- function(variables) {
  terms <- attr(variables, "left_out")
  if (length(terms) > 0L) {
    sprintf("Only %d variables and levels are searched. Left out, in whole or in part: %s.", most_variables,
            toString(terms, width = 200L))
  }
}

# Numeric regressors first, then indicators. The attribute `left_out` names those beyond the cap.
regressor_variables <- function(design) {
  frame <- regressor_frame(design)
  groups <- unname(Map(as_fault_variables, frame, names(frame)))
  if (!is.null(design$ordering$panel)) groups <- across_groups(groups[!names(frame) %in% design$effects$terms], design)
  is_factor <- vapply(groups, function(group) length(group) > 0L && !is.null(group[[1L]]$level), NA)
  variables <- unlist(groups[order(is_factor * lengths(groups))], recursive = FALSE)
  is_kept <- seq_along(variables) <= most_variables
  structure(as.list(variables[is_kept]), left_out = unique(vapply(variables[!is_kept], `[[`, "", "term")))
}

# With one sign for each group, a level that only a few groups have cannot be tested.
across_groups <- function(sets, design) {
  groups <- design$ordering$panel$group
  is_spread <- function(variable) is.null(variable[["level"]]) || length(unique(groups[variable$values == 1])) >= 5L
  lapply(sets, Filter, f = is_spread)
}

# The model frame's regressors or, if that is lost, the columns of the model matrix.
regressor_frame <- function(design) {
  frame <- design$reading$frame %||% recall_frame(design$reading)
  uses <- attr(design$reading$terms, "factors")
  if (length(uses) == 0L) {
    return(list())
  }
  if (length(frame) < nrow(uses)) {
    return(stats::setNames(asplit(design$x$values / design$row_scale, 2L), backticked(design$x$names)))
  }
  columns <- lapply(as.list(frame)[which(rowSums(uses) > 0L)], function(column) {
    if (inherits(column, c("ts", "zoo"))) column <- drop(as.matrix(column))
    if (!is.matrix(column)) {
      return(column[design$rows])
    }
    structure(unclass(column)[design$rows, , drop = FALSE], is_basis = inherits(column, c("poly", "basis")))
  })
  stats::setNames(columns, rownames(uses)[rowSums(uses) > 0L])
}

as_fault_variables <- function(column, term) {
  label <- sub("^`([^`]*)`$", "\\1", term)
  variables <- if (is.matrix(column)) {
    matrix_variables(column, term, label)
  } else if (is.factor(column) || is.character(column) || is.logical(column)) {
    level_variables(factor(column), term, label)
  } else {
    code <- if (is.numeric(column)) term else sprintf("as.numeric(%s)", term)
    list(list(values = plain(column), label = label, term = term, code = code))
  }
  Filter(function(variable) any(variable$values != variable$values[1L]), variables)
}

matrix_variables <- function(column, term, label) {
  # A subset strips a basis of its class.
  has_basis <- attr(column, "is_basis") || is_basis(str2lang(term))
  lapply(seq_len(ncol(column)), function(j) {
    code <- if (ncol(column) > 1L) sprintf("%s[, %d]", term, j) else term
    variable <- list(values = plain(column[, j]), label = label, term = term, code = code)
    if (has_basis) {
      variable$basis <- list(call = str2lang(term), width = ncol(column))
    } else if (ncol(column) > 1L) {
      variable[c("label", "term")] <- list(paste0(label, colnames(column)[j] %||% j), code)
    }
    variable
  })
}

# The most frequent levels first. One indicator says all about two levels.
level_variables <- function(groups, term, label) {
  counts <- tabulate(groups, nlevels(groups))
  used <- if (length(counts) == 2L) 2L else order(-counts, match(seq_along(counts), as.integer(groups)))
  used <- used[pmin(counts, length(groups) - counts)[used] >= least_level_rows]
  lapply(utils::head(used, most_variables + 1L), function(j) {
    list(
      values = as.double(as.integer(groups) == j), label = label, term = term, level = levels(groups)[j],
      other = if (length(counts) == 2L) levels(groups)[1L] else "other"
    )
  })
}

# Whether one variable is a function of the other, as `I(x^2)` is of `x`.
have_one_source <- function(a, b) {
  is_inside <- function(part, whole) {
    identical(part, whole) || (is.call(whole) && any(vapply(as.list(whole)[-1L], is_inside, NA, part = part)))
  }
  terms <- lapply(list(a$term, b$term), str2lang)
  # A lag of a variable is another variable.
  is_power <- identical(a$term, b$term) || any(startsWith(c(a$term, b$term), "I("))
  is_power && (is_inside(terms[[1L]], terms[[2L]]) || is_inside(terms[[2L]], terms[[1L]]))
}

variable_name <- function(variable) if (is.null(variable$term)) paste("the", variable$label) else ticked(variable$label)

new_axis <- function(values, label) list(values = values, label = label)
