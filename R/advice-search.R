# Fits the rival models, and compares them by BIC.

# Rivals are fitted if an aspect has a p-value below this, or a term explains this share of the variance. With a
# few rows of high leverage, the test of form can miss even that.
search_level <- 0.1
search_share <- 0.2

is_worth_a_search <- function(case) {
  p <- vapply(case$findings, `[[`, 0, "p.value")
  any(p <= search_level) || isTRUE(case$findings$form$size >= search_share) || length(case$out) > 0L
}

# The `count` of rivals for the mean and its scale, and what `choose_rival()` makes of them.
search_rivals <- function(case) {
  is_thorough <- is_worth_a_search(case)
  rivals <- if (is_thorough) term_rivals(case) else skewed_log_rivals(case)
  if (!is_thorough && length(rivals) == 0L) {
    return(NULL)
  }
  if (is.null(case$bench$home)) {
    return(list(step = untried_step(rivals, case)))
  }
  score <- rival_scorer(case)
  terms <- climb(rivals, score)
  scales <- climb(if (is_thorough) scales_with_logs(case, terms), score)
  c(list(count = length(terms) + length(scales)), choose_rival(terms, scales, score, case))
}

untried_step <- function(rivals, case) {
  if ("form" %in% case$found && length(rivals) > 0L) {
    new_step(rivals[[1L]]$words, rivals[[1L]]$change(case$bench$call), "form", case)
  }
}

# A function that gives a rival its `gain` in BIC, its `steady` gain without the row that adds most, and its fit's
# `coefficients`. With suspect rows, the gain is that without them, and the steady one must hold with them too.
rival_scorer <- function(case) {
  costs <- lapply(unique(list(integer(), case$out)), function(out) cost_function(case$design, case, out))
  base <- lapply(costs, function(cost) cost(new_rival("", identity), case$bench$fit))
  known <- new.env(parent = emptyenv())
  function(rival) {
    call <- rival$change(case$bench$call)
    key <- rlang::hash(code_of(call))
    if (is.null(known[[key]])) {
      fit <- run_call(case$bench, call)
      is_usable <- !is.null(fit) && stats::df.residual(fit) >= length(case$design$rows) / 2
      gains <- if (is_usable) Map(function(cost, base) base - cost(rival, fit), costs, base) else list(NA)
      scores <- list(
        gain = sum(gains[[length(gains)]]), steady = min(vapply(gains, function(gain) sum(gain) - max(gain), 0)),
        coefficients = fit$coefficients, key = key
      )
      assign(key, scores, known)
    }
    rival[names(known[[key]])] <- known[[key]]
    rival[c("gain", "steady")] <- lapply(rival[c("gain", "steady")], `-`, rival$spent)
    rival
  }
}

# The rivals that can be fitted, the best first, with those near each leader.
climb <- function(rivals, score) {
  tried <- list()
  leader <- NULL
  repeat {
    tried <- Filter(function(rival) is.finite(rival$steady), c(tried, lapply(rivals, score)))
    tried <- tried[order(-vapply(tried, `[[`, 0, "gain"))]
    tried <- tried[!duplicated(vapply(tried, `[[`, "", "key"))]
    if (length(tried) == 0L || tried[[1L]]$gain <= 0 || identical(tried[[1L]]$key, leader)) {
      return(tried)
    }
    leader <- tried[[1L]]$key
    rivals <- tried[[1L]]$near()
  }
}

# Each change of scale alone, with all the logarithms of regressors, and with those that did best among the `terms`.
scales_with_logs <- function(case, terms) {
  logs <- loggable_variables(case)
  best <- Find(function(rival) !rival$adds_terms, terms)$variables
  sets <- unique(list(list(), logs, logs[logs %in% best]))
  do.call(c, lapply(scale_rivals(case$design, case), function(scale) lapply(sets, log_rival, logs, scale)))
}
