# An edit is a change to a model, as data. A rival is a list of them, so it is written once for all packages.
#
#   kind              has                                   and
#   add               `term`                                adds it
#   product           `pair`, `operator`, `counts`          adds their interaction; a factor counts no values
#   replace           `old`, `new`                          puts the `new` term in place of the `old` ones
#   smooth            `variable`, `size`                    gives it a smooth with a basis of that or the usual size
#   response          `new`                                 changes the response
#   free_offset       `offsets`                             gives those and the argument `offset` a coefficient
#   lag               `lag`                                 adds that lag of the response
#   differences       `variables`, `trends`, `is_padded`    differences the response and those, and drops the trends
#   family            `name`, `link`, `is_inflated`         changes the family
#   free_size                                               estimates a likelihood's size
#   slope             `variable`, `group`, `groups`,        adds a random slope
#                     `is_number`, `is_correlated`
#   row_effect                                              adds a random effect for each row
#   autocorrelation   `time`                                models the errors' autocorrelation
#   spread            `shape`, `by`                         models their variance
#   rows              `subset`                              uses other rows
#   data              `change`                              passes the data's code through that function
# An edit of the terms may name the `part` of a model that has several.
new_edit <- function(kind, ...) list(kind = kind, ...)

# The `call` after the `edits`, or NULL if the fit's package cannot express one of them.
edited_call <- function(fit, call, edits) {
  Reduce(function(call, edit) if (!is.null(call)) edit_call(fit, call, edit), edits, call)
}

# What any function with a `formula`, `data` and a `subset` can express.
#' @export
edit_call.default <- function(fit, call, edit) { # nolint: object_name_linter.
  switch(edit$kind,
    add = with_term(call, edit$term),
    product = with_term(call, as.call(c(as.name(edit$operator), edit$pair))),
    replace = with_swap(without_terms(call, edit$old[-1L]), edit$old[[1L]], edit$new),
    response = with_response(call, edit$new),
    free_offset = with_free_offset(call, edit$offsets),
    lag = with_term(call, bquote(c(rep(NA, .(edit$lag)), head(.(call$formula[[2L]]), .(-edit$lag))))),
    differences = with_differences(call, edit),
    rows = with_arguments(call, subset = edit$subset),
    data = edit$change(call)
  )
}

with_response <- function(call, response) {
  call$formula[[2L]] <- response
  call
}

# The offsets become a term, whose coefficient is then the whole slope.
with_free_offset <- function(call, offsets) {
  total <- sum_of(c(lapply(offsets, `[[`, 2L), call$offset))
  term <- if (is_call_to(total, formula_operators)) call("I", total) else total
  with_term(with_arguments(without_terms(call, offsets), offset = NULL), term)
}

with_differences <- function(call, edit) {
  difference <- function(code) if (edit$is_padded) bquote(c(NA, diff(.(code)))) else call("diff", code)
  call <- without_terms(call, edit$trends)
  for (code in edit$variables) call <- with_swap(call, code, difference(code))
  with_response(call, difference(call$formula[[2L]]))
}

# One of R's own families, without a link that is its default.
family_code <- function(edit) {
  if (length(edit$link) == 0L) as.name(edit$name) else call(edit$name, edit$link)
}

# Frequency weights become repeated rows, which a quasi family and sandwich would otherwise read as precisions.
with_repeated_rows <- function(call) {
  weights <- call$weights
  rows <- bquote(rep(seq_along(.(weights)), .(weights)))
  if (!is.null(call$subset)) rows <- bquote(rep(seq_along(.(weights))[.(call$subset)], .(weights)[.(call$subset)]))
  with_arguments(call, weights = NULL, subset = rows)
}

# R computes a term on every row of the data, and only then leaves rows out. So a variable that a term pools over the
# rows, as `code` does, is made missing in the rows that the fit does not use. Returns a list of one edit, or none.
own_rows_edits <- function(code, case) {
  bench <- case$bench
  data <- bench_data(bench)
  place <- locate_rows(bench$reading, data)
  value <- function(code) silently(eval(code, data, environment(bench$call$formula)))
  is_column <- function(name) identical(length(value(name)), place$total)
  variable <- Find(is_column, lapply(all.vars(code), as.name))
  unused <- setdiff(seq_len(place$total %||% 0L), place$at)
  if (is.null(variable) || all(is.na(value(variable)[unused]))) {
    return(list())
  }
  names <- lapply(call_variables(bench$call), as.name)
  incomplete <- Filter(function(name) is_column(name) && anyNA(value(name)), names)
  outside <- if (!is.null(bench$call$subset)) bquote(!(.(bench$call$subset)))
  reasons <- c(lapply(incomplete, function(name) call("is.na", name)), outside)
  spellings <- list(Reduce(function(a, b) call("|", a, b), reasons), bquote(-(.(bench$call$subset))), as.double(unused))
  rows <- Find(function(rows) identical(silently(seq_len(place$total)[as.vector(value(rows))]), unused), spellings)
  masked <- stats::setNames(list(bquote(replace(.(variable), .(rows), NA))), as.character(variable))
  change <- function(call) {
    maker <- if (is.null(call$data)) quote(list) else quote(transform)
    with_arguments(call, data = as.call(c(maker, call$data, masked)))
  }
  list(new_edit("data", change = change))
}

# A lag or a difference must not reach into rows outside the `subset`, which may be another series, so that is taken
# first. A range of positions is a stretch of one series.
subset_first_edits <- function(case) {
  subset <- case$bench$call$subset
  rows <- if (!is.null(subset)) silently(eval(subset, bench_data(case$bench), environment(case$bench$call$formula)))
  at <- if (is.logical(rows)) c(0L, which(rows)) else rows
  if (is.numeric(at) && any(diff(at) != 1L)) {
    list(new_edit("data", change = function(call) with_subset_first(call, is.logical(rows))))
  }
}

with_subset_first <- function(call, is_condition) {
  rows <- if (is_condition) call("subset", call$data, call$subset) else bquote(.(call$data)[.(call$subset), ])
  if (!is.null(call$data)) with_arguments(call, data = rows, subset = NULL)
}
