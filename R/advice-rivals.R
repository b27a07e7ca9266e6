# What a rival model is, and how it is scored.

# A rival has
#   words      what it does, as an instruction
#   edits      as in advice-edits.R
#   aims       the aspects that it is for
#   spent      its price beyond that of its coefficients, for having been chosen or being hard to read
#   variables  the code of the regressors whose coefficients it gives another meaning
#   near       a function that gives rivals to try if this one leads
#   topic      the same for rivals that differ only in detail
#   power      of the response
#   accepts    a function of the scored rival and the scorer, for any further condition
# It also says whether it `adds_terms`; `changes_scale`, which gives every coefficient another meaning; `changes_rows`;
# must be judged `by_likelihood`; or `is_fallback`, which has no score and serves where no other does.
new_rival <- function(words, edits, spent = 0, variables = list(), ...) {
  rival <- list(
    words = words, edits = edits, spent = spent, variables = variables, aims = "form", near = function() list(),
    topic = words, power = 1, accepts = function(rival, score) TRUE, adds_terms = TRUE, changes_scale = FALSE,
    changes_rows = FALSE, by_likelihood = FALSE, is_fallback = FALSE
  )
  replace(rival, names(list(...)), list(...))
}

# What a family offers at a stage: `contests`, each a list of rivals of which the best is a step. The offer
# `stands_alone` if no later stage is worth trying, and may bring a `caution`, and `remedies` named by aspect.
new_offer <- function(..., stands_alone = FALSE, caution = NULL, remedies = NULL) {
  contests <- lapply(list(...), function(rivals) Filter(Negate(is.null), rivals))
  list(contests = Filter(length, contests), stands_alone = stands_alone, caution = caution, remedies = remedies)
}

added_term_rival <- function(words, term, variables = list(), ...) {
  new_rival(words, list(new_edit("add", term = term)), variables = variables, ...)
}

# How many variables and products are tried. A large fit gets only the strongest.
search_breadth <- function(case) {
  x <- case$design$x$values
  if (nrow(x) > many_rows || as.double(nrow(x)) * ncol(x)^2 * case$regression$steps > 1e8) 1L else 3L
}

# A curve in a lagged response can make the dynamics explode.
is_lagged_response <- function(variable, design) {
  is_same <- function(j) same_values(design$x$values[, j] / design$row_scale, variable$values)
  any(vapply(lagged_columns(design), is_same, NA))
}

# A gain of less than this share of the variance is small, unless it moves an estimate.
small_share <- 0.01

rival_call <- function(rival, case) edited_call(case$design$reading$fit, case$bench$call, rival$edits)

# A function that gives a rival what `scores_of()` does, and its fit's `coefficients`. The rival keeps its `trial` if
# that is slow to repeat. One that cannot be fitted has no `key`.
rival_scorer <- function(case) {
  known <- new.env(parent = emptyenv())
  # For the rows with and without the suspects: a judge, and its costs of the fit itself.
  courts_of <- function(rival) {
    name <- if (rival$by_likelihood) "likelihood" else "own"
    assign(name, envir = known, known[[name]] %||% lapply(unique(list(integer(), case$out)), function(out) {
      cost <- if (rival$by_likelihood) likelihood_judge(case$design) else judge(case$design, case, out)
      list(cost = cost, base = cost(new_rival("", list()), case$bench$trial))
    }))
  }
  function(rival) {
    call <- rival_call(rival, case)
    key <- rlang::hash(code_of(call))
    if (is.null(known[[key]])) {
      trial <- run_call(case$bench, call, rival$changes_rows)
      scores <- if (is_scorable(rival, trial, case)) scores_of(rival, trial, courts_of(rival), case)
      is_slow <- any(case$regression$is_rough, rival$by_likelihood, rival$is_fallback)
      assign(key, envir = known, c(scores %||% list(gain = NA_real_, steady = NA_real_), list(
        coefficients = trial$reading$coefficients, key = if (!is.null(trial)) key, trial = if (is_slow) trial
      )))
    }
    rival[names(known[[key]])] <- known[[key]]
    rival[c("gain", "steady")] <- lapply(rival[c("gain", "steady")], `-`, rival$spent)
    rival
  }
}

# The rival's `gain`, and its `steady` gain without the row that adds most. With suspect rows, a term gains what it does
# without them, and must be steady with them too. Another scale of the response may make them ordinary rows. So there
# each model takes them as they are or as outliers, whichever costs it less.
scores_of <- function(rival, trial, courts, case) {
  costs <- lapply(courts, function(court) court$cost(rival, trial))
  gains <- Map(function(court, cost) court$base - cost, courts, costs)
  steady <- vapply(gains, function(gain) sum(gain) - max(gain), 0)
  if (length(courts) == 1L || rival$power == 1 || rival$by_likelihood) {
    return(list(gain = sum(gains[[length(gains)]]), steady = min(steady)))
  }
  as_outliers <- c(0, length(case$out) * outlier_cost(drop(case$design$unweighted$y)))
  own <- vapply(costs, sum, 0) + as_outliers
  gain <- min(vapply(courts, function(court) sum(court$base), 0) + as_outliers) - min(own)
  list(gain = gain, steady = gain - max(gains[[2L]]))
}

# An outlier is one of the rows, and may lie anywhere in the range of the responses `y`. A normal density's costs leave
# out its constant.
outlier_cost <- function(y) 2 * log(length(y)) + 2 * log(diff(range(y))) - log(2 * pi)

# A rival's terms must leave half the rows as residual degrees of freedom.
is_scorable <- function(rival, trial, case) {
  reading <- trial$reading
  df <- reading$df %||% (length(case$design$rows) - length(reading$x$names))
  is_lean <- any(rival$by_likelihood, case$regression$is_rough, df >= length(case$design$rows) / 2)
  !is.null(trial) && !rival$is_fallback && is_lean
}

# The judge that any fit with a likelihood has: its information criterion at this `price` for a parameter, shared
# equally among the rows.
likelihood_judge <- function(design, price = log(length(design$rows))) {
  function(rival, trial) {
    own <- trial$reading$own
    loglik <- c(own[["loglik"]], silently(stats::logLik(trial$fit)), NA)[1L]
    df <- if (is.null(own[["loglik"]])) silently(attr(stats::logLik(trial$fit), "df")) else length(own$estimates)
    stretch <- log_stretch(drop(design$unweighted$y), rival$power)
    count <- length(design$rows)
    rep((price * sum(df) - 2 * (loglik + sum(stretch))) / count, count)
  }
}

#' @export
judge.default <- function(design, case, out) likelihood_judge(design) # nolint: object_name_linter.

# `family` has the fields of that edit, which any `edits` follow.
family_rival <- function(words, aims, family, edits = list(), by_likelihood = TRUE, ...) {
  new_rival(words, c(list(c(kind = "family", family)), edits), aims = aims, by_likelihood = by_likelihood, ...)
}

# The logarithm of a transformation's slope at each response. A zero stands for the interval that rounds to it.
log_stretch <- function(y, power) {
  if (power == 1) 0 else (power - 1) * log(pmax(y, min(y[y > 0]) / 4)) + log(if (power == 0) 1 else abs(power))
}
