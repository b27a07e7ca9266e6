# Rivals on another scale: the logarithms of regressors, and transformations of the response.

# The code of those `variables` that are positive, and vary enough for a logarithm to differ from a line. One that has
# a random slope keeps its scale, as do those of an additive model.
loggable_variables <- function(case, variables = case$regression$variables, terms = case$design$reading$terms) {
  own <- case$design$reading$own
  sloped <- unlist(lapply(unlist(lapply(own[["random"]], function(term) colnames(term$columns))), function(name) {
    source_names(as_code(name))
  }))
  is_loggable <- function(variable) {
    code <- str2lang(variable$term)
    values <- variable$values
    is_wide <- min(values) > 0 && max(values) > 1.25 * min(values) && length(unique(values)) > 2L
    is_own_term <- identical(variable[["code"]], variable$term) && is_plain_variable(code) && stands_alone(code, terms)
    is_wide & is_own_term & !is_lagged_response(variable, case$design) & !variable$term %in% sloped
  }
  variables <- if (!isTRUE(own$is_additive)) Filter(is_loggable, variables)
  lapply(unique(vapply(variables, `[[`, "", "term")), str2lang)
}

# The test of form has little power in a skewed regressor, so its logarithm is always tried.
skewed_log_rivals <- function(case) {
  is_skewed <- function(variable) max(variable$values) > 4 * stats::median(variable$values)
  logs <- loggable_variables(case, Filter(is_skewed, case$regression$variables))
  lapply(lapply(utils::head(logs, search_breadth(case)), list), log_rival, logs)
}

# No logarithm, all of them, and each of the first few alone.
log_sets <- function(logs, breadth) unique(c(list(list(), logs), lapply(utils::head(logs, breadth + 1L), list)))

# Logarithms of the `chosen` among the regressors `logs`, on top of any change of `scale`. With a logged response it
# is usual to log all of them, which then has the price of one.
log_rival <- function(chosen, logs, scale = NULL) {
  is_usual <- identical(scale$power, 0) && length(chosen) == length(logs)
  lead <- if (identical(scale$power, 0)) "of" else "take the logarithm of"
  logged <- if (length(chosen) > 0L) paste(lead, and_list(vapply(chosen, ticked_code, "")))
  toggled <- function(code) logs[xor(logs %in% chosen, logs %in% list(code))]
  edits <- lapply(chosen, function(code) new_edit("replace", old = list(code), new = call("log", code)))
  new_rival(
    paste(c(scale$words, logged), collapse = ", and "), c(edits, scale$edits),
    spent = sum(scale$spent, 2 * if (is_usual) min(1, length(chosen)) else length(chosen)), variables = chosen,
    near = function() lapply(lapply(utils::head(logs, 8L), toggled), log_rival, logs, scale),
    topic = scale$words %||% "logarithms", power = scale$power %||% 1, adds_terms = FALSE,
    changes_scale = !is.null(scale)
  )
}

# Each change of scale alone, with all the logarithms of regressors, and with those that did best among the `terms`.
scales_with_logs <- function(scales, terms, case) {
  logs <- loggable_variables(case)
  best <- Find(function(rival) !rival$adds_terms, terms)$variables
  sets <- unique(list(list(), logs, logs[logs %in% best]))
  do.call(c, lapply(scales, function(scale) lapply(sets, log_rival, logs, scale)))
}

# The logarithm is the easiest to read, so the others must do better by `spent`, and by 4% of the variance.
response_scales <- list(
  list(words = "take the logarithm of the response", power = 0, spent = 0, code = quote(log(y))),
  list(words = "take the square root of the response", power = 0.5, spent = 2, code = quote(sqrt(y))),
  list(words = "take the reciprocal of the response", power = -1, spent = 4, code = quote(I(1 / y)))
)

# The transformations of a Gaussian response. Over a narrow range, one is only a hard way to write a bend.
response_rivals <- function(case) {
  design <- case$design
  y <- drop(design$unweighted$y)
  response <- case$bench$call$formula[[2L]]
  is_open <- length(unique(y)) >= min(10, length(y) / 2) && max(y) > 2 * min(y) && all(design$offset == 0) &&
    length(lagged_columns(design)) == 0L && !is_transformed(response)
  inner <- if (is_call_to(response, "I")) response[[2L]] else response
  scales <- Filter(function(scale) is_open && (min(y) > 0 || (min(y) == 0 && scale$power > 0)), response_scales)
  lapply(scales, function(scale) {
    edit <- new_edit("response", new = with_replaced(scale$code, quote(y), inner))
    new_rival(scale$words, list(edit), max(scale$spent, (scale$power != 0) * 0.04 * length(y)), power = scale$power)
  })
}

# Whether a response is a root, logarithm, power or reciprocal already.
is_transformed <- function(code) {
  while (is_call_to(code, c("I", "("))) code <- code[[2L]]
  any(grepl("^(log|sqrt$|\\^$|asin|qlogis$|bcPower$|BoxCox$)", setdiff(all.names(code), all.vars(code)))) ||
    (is_call_to(code, "/") && is.numeric(code[[2L]]))
}
