# Fits the rival models, compares them by BIC, and chooses the steps to recommend.

# Rivals are fitted if an aspect has a p-value below this, or a term explains this share of the variance. With a
# few rows of high leverage, the test of form can miss even that.
search_level <- 0.1
search_share <- 0.2

# A gain of less than this share of the variance is small, unless it moves an estimate.
small_share <- 0.01

# A rival within this much BIC of the best is named beside it.
close_margin <- 6

# A change to recommend: what it does in `words`, the aspects that it `aims` at, and its `call`. If that has been run
# it has a `fit`; it `is_final` if that cannot be examined. `alternative` has the `words` and `code` of a runner-up.
new_step <- function(words, call, aims, case, fit = run_call(case$bench, call), alternative = NULL) {
  list(
    words = words, aims = aims, fit = fit, code = call_code(case$bench, fit[["call"]] %||% call),
    is_tried = !is.null(fit), excuse = if (is.null(fit)) untried_excuse(case), alternative = alternative
  )
}

# The `steps` in the order to take them, the first with what it `mends` and what `remains` of the faults `found`.
# Also whether it `explains_suspects`, any `cautions`, and what `search_rivals()` says of a search that failed.
plan_steps <- function(case, found) {
  first <- first_step(case$design, case)
  search <- if (!isTRUE(first$stands_alone)) search_rivals(case)
  steps <- Filter(function(step) !is.null(step$code), list(first, search$step))
  plan <- list(
    steps = steps, explains_suspects = FALSE, cautions = first$caution, count = search$count %||% 0,
    is_small = isTRUE(search$is_small), omitted = search$omitted, evening = search$evening
  )
  if (length(steps) == 0L || !steps[[1L]]$is_tried) {
    return(plan)
  }
  step <- with_outcome_of(steps[[1L]], case, found)
  plan$explains_suspects <- length(case$out) > 0L && !any(row_names(case$design, case$design$rows[case$out]) %in% step$suspects)
  # Bad rows come first. A step that leaves them bad must be needed without them.
  is_held <- length(case$out) > 0L && !plan$explains_suspects && !any(step$aims %in% case$found)
  plan$steps <- if (!is_held) c(list(step), steps[-1L])
  plan
}

# The step with what a second look at its fit shows.
with_outcome_of <- function(step, case, found) {
  asked <- case$asked
  after <- with_session("Trying a remedy", function(session) {
    design <- unless_refused(as_design(step$fit, asked$input, session))
    if (!is.null(design) && has_aspects(design)) {
      examined <- examine_again(design, asked)
      regression <- if (length(case$out) > 0L) working_regression(design)
      out <- if (length(case$out) > 0L) find_suspects(design, regression, examined$aspects[examined$found])$out
      list(examined = examined, suspects = row_names(design, design$rows[out]))
    }
  })
  faults <- after$examined$faults
  remains <- after$examined$found
  c(step, list(
    mends = setdiff(intersect(found, c(faults$aspect, step$aims)), remains), suspects = after$suspects,
    remains = stats::setNames(faults$description[match(remains, faults$aspect)], remains),
    is_final = is.null(after$examined)
  ))
}

is_worth_a_search <- function(case) {
  p <- vapply(case$findings, `[[`, 0, "p.value")
  any(p <= search_level) || isTRUE(case$findings$form$size >= search_share) || length(case$out) > 0L
}

# The best `step` for the mean and its scale, if any, and the `count` of rivals. Failing that, whether the best
# `is_small`, whether an `omitted` column does its work, or a change of scale that serves only for `evening` the spread.
search_rivals <- function(case) {
  is_thorough <- is_worth_a_search(case)
  rivals <- if (is_thorough) term_rivals(case) else skewed_log_rivals(case)
  if (!is_thorough && length(rivals) == 0L) {
    return(NULL)
  }
  if (is.null(case$bench$home)) {
    is_wanted <- "form" %in% case$found && length(rivals) > 0L
    return(list(step = if (is_wanted) new_step(rivals[[1L]]$words, rivals[[1L]]$change(case$bench$call), "form", case)))
  }
  score <- rival_scorer(case)
  terms <- climb(rivals, score)
  scales <- climb(if (is_thorough) scales_with_logs(case, terms), score)
  count <- length(terms) + length(scales)
  # The best of many gains about twice the logarithm of their number by chance. The tests have looked at several too.
  price <- 2 + 2 * log(max(count, 10))
  terms <- Filter(function(rival) wins(rival, term_price(rival, price, case)), terms)
  scales <- Filter(function(rival) wins(rival, price) && beats_terms(rival, terms, score, price), utils::head(scales, 4L))
  evening <- if (length(scales) > 0L && !is_scale_wrong(scales[[1L]], price, case)) as_alternative(scales[[1L]], case)
  if (!is.null(evening)) scales <- list()
  winners <- Filter(function(rival) matters(rival, case), c(scales, terms))
  if (length(winners) == 0L) {
    return(list(count = count, is_small = length(c(scales, terms)) > 0L, evening = evening))
  }
  omitted <- omitted_factor(winners[[1L]], case, score, price)
  list(count = count, omitted = omitted, step = if (is.null(omitted)) rival_step(winners, case))
}

# A function that gives a rival its `gain` in BIC, its `steady` gain without the row that adds most, and its fit's
# `coefficients`. With suspect rows, a gain is the smaller of those with and without them.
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
      known[[key]] <- list(
        gain = min(vapply(gains, sum, 0)), steady = min(vapply(gains, function(gain) sum(gain) - max(gain), 0)),
        coefficients = fit$coefficients, key = key
      )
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
    tried <- Filter(function(rival) is.finite(rival$gain), c(tried, lapply(rivals, score)))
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

wins <- function(rival, price) rival$gain > price && rival$steady > price / 2

# The test of form has paid for most of the search if it found the fault. If it saw nothing, a gain is more likely to come
# from rows of large variance than from the mean. A logarithm adds no coefficient with which to gain by chance.
term_price <- function(rival, price, case) {
  if (!rival$adds_terms) {
    return(price / if ("form" %in% case$found) 8 else 2)
  }
  p <- min(case$findings$form$p.value, case$findings$dependence$p.value, 1)
  if ("form" %in% case$found) price / 4 else if (p <= search_level) price else 3 * price
}

# Unequal variances alone are no reason to change what the coefficients mean, and skewness is only a weak one.
is_scale_wrong <- function(scale, price, case) {
  findings <- case$findings
  is_misshapen <- "shape" %in% case$found ||
    isTRUE(findings$form$size >= search_share && findings$shape$p.value <= search_level)
  isTRUE(findings$form$p.value <= case$asked$plan$level) || (is_misshapen && scale$gain > 2 * price)
}

# A change of scale comes before added terms, but only if it does as well as they do, or adds to them.
beats_terms <- function(scale, terms, score, price) {
  if (length(terms) == 0L) {
    return(TRUE)
  }
  term <- terms[[1L]]
  scale$gain > term$gain + (if (term$adds_terms) 0 else price) ||
    isTRUE(score(joined_rival(scale, term))$gain > term$gain + price)
}

# Whether a rival explains enough, or moves an estimate by a standard error and a tenth of its size.
matters <- function(rival, case) {
  errors <- case$errors$standard_errors
  changed <- unlist(lapply(rival$variables, source_names))
  is_kept <- !vapply(coefficient_sources(case$design, errors$term), function(names) any(names %in% changed), NA)
  shift <- abs(rival$coefficients[errors$term] - errors$estimate)
  moves <- shift > pmax(errors$robust, abs(errors$estimate) / 10) & is_kept & errors$term != "(Intercept)"
  rival$gain > small_share * length(case$design$rows) || (!rival$changes_scale && any(moves, na.rm = TRUE))
}

# For each of the coefficients `names`, the data that its term reads.
coefficient_sources <- function(design, names) {
  fit <- design$source$fit
  labels <- c("1", attr(fit$terms, "term.labels"))
  sources <- lapply(labels, function(label) source_names(str2lang(label)))
  sources[(fit[["assign"]] %||% 0L)[match(names, names(fit$coefficients))] + 1L]
}

# A factor among the questions whose absence explains the rival's gain: its `column`, and the `code` that adds it.
omitted_factor <- function(rival, case, score, price) {
  for (column in case$questions$column[case$questions$is_factor]) {
    given <- score(added_term_rival("", as.name(column), list()))
    if (isTRUE(given$gain > rival$gain && score(joined_rival(rival, given))$gain < given$gain + price)) {
      return(list(column = column, code = call_code(case$bench, given$change(case$bench$call))))
    }
  }
  NULL
}

rival_step <- function(winners, case) {
  best <- winners[[1L]]
  others <- Filter(function(rival) rival$topic != best$topic && rival$gain > best$gain - close_margin, winners)
  alternative <- if (length(others) > 0L) as_alternative(others[[1L]], case)
  new_step(best$words, best$change(case$bench$call), "form", case, alternative = alternative)
}

as_alternative <- function(rival, case) {
  list(words = rival$words, code = call_code(case$bench, rival$change(case$bench$call)))
}
