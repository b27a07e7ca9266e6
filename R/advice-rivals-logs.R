# Rivals with the logarithms of regressors.

# The code of those `variables` that are positive, and vary enough for a logarithm to differ from a line.
loggable_variables <- function(case, variables = case$regression$variables) {
  design <- case$design
  terms <- design$source$fit$terms
  is_loggable <- function(variable) {
    code <- str2lang(variable$term)
    values <- variable$values
    is_wide <- min(values) > 0 && max(values) > 1.25 * min(values) && length(unique(values)) > 2L
    is_own_term <- identical(variable[["code"]], variable$term) && is_plain_variable(code) && stands_alone(code, terms)
    is_wide & is_own_term & !is_lagged_response(variable, design)
  }
  lapply(unique(vapply(Filter(is_loggable, variables), `[[`, "", "term")), str2lang)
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
  new_rival(
    paste(c(scale$words, logged), collapse = ", and "),
    function(call) {
      for (code in chosen) call <- with_swap(call, code, call("log", code))
      (scale$change %||% identity)(call)
    },
    spent = sum(scale$spent, 2 * if (is_usual) min(1, length(chosen)) else length(chosen)), variables = chosen,
    near = function() lapply(lapply(utils::head(logs, 8L), toggled), log_rival, logs, scale),
    topic = scale$words %||% "logarithms", power = scale$power %||% 1, adds_terms = FALSE,
    changes_scale = !is.null(scale)
  )
}
