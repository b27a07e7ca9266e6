# Which of the rivals that have been scored deserves to be recommended.

# A gain of less than this share of the variance is small, unless it moves an estimate.
small_share <- 0.01

# A rival within this much BIC of the best is named beside it.
close_margin <- 6

# The `step`, if any. Failing that, whether the best rival `is_small`; an `omitted` column that would do more; or a
# change of scale that serves only for `evening` the spread. `terms` and `scales` each have their best first.
choose_rival <- function(terms, scales, score, case) {
  # The best of many gains about twice the logarithm of their number by chance. The tests have looked at several too.
  price <- 2 + 2 * log(max(length(terms) + length(scales), 10))
  terms <- Filter(function(rival) wins(rival, term_price(rival, price, case)), terms)
  scales <- Filter(function(rival) wins(rival, price), utils::head(scales, 4L))
  scales <- Filter(function(rival) beats_terms(rival, terms, score, price), scales)
  evening <- if (length(scales) > 0L && !is_scale_wrong(scales[[1L]], price, case)) as_alternative(scales[[1L]], case)
  better <- c(if (is.null(evening)) scales, terms)
  winners <- Filter(function(rival) matters(rival, case), better)
  if (length(winners) == 0L) {
    omitted <- if ("form" %in% case$found) omitted_factor(price, case, score)
    return(list(is_small = length(better) > 0L, evening = evening, omitted = omitted))
  }
  omitted <- omitted_factor(winners[[1L]]$gain, case, score)
  list(omitted = omitted, step = if (is.null(omitted)) rival_step(winners, case))
}

# A gain that is worth two fifths of the variance needs no other evidence.
is_decisive <- function(gain, case) isTRUE(gain > length(case$design$rows) / 2)

wins <- function(rival, price) rival$gain > price && rival$steady > price / 2

# The test of form has paid for most of the search if it found the fault. If it saw nothing, a gain is more likely to
# come from rows of large variance than from the mean. A logarithm adds no coefficient with which to gain by chance. A
# fault that goes with suspect rows gets no term.
term_price <- function(rival, price, case) {
  # A spread that is only roughly modelled lets a rival gain by fitting the noisiest rows.
  if (identical(intersect(c("form", "variance"), case$found), "variance")) price <- 2 * price
  if (!rival$adds_terms) {
    return(price / if ("form" %in% case$found) 8 else 2)
  }
  p <- min(case$findings$form$p.value, if (isTRUE(rival$is_in_time)) case$findings$dependence$p.value, 1)
  if (length(case$out) > 0L && p > case$asked$plan$level) {
    return(Inf)
  }
  if ("form" %in% case$found) price / 4 else if (p <= search_level) price else 3 * price
}

# Unequal variances alone are no reason to change what the coefficients mean, and skewness is only a weak one.
is_scale_wrong <- function(scale, price, case) {
  findings <- case$findings
  is_misshapen <- "shape" %in% case$found ||
    isTRUE(findings$form$size >= search_share && findings$shape$p.value <= search_level)
  isTRUE(findings$form$p.value <= case$asked$plan$level) ||
    (scale$gain > 2 * price && (is_misshapen || is_decisive(scale$gain, case)))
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

# A factor among the questions that has twice this `gain`, and may be the cause of the fault: its `column`,
# and the `code` that adds it.
omitted_factor <- function(gain, case, score) {
  for (column in case$questions$column[case$questions$is_factor]) {
    given <- score(added_term_rival("", as.name(column), list()))
    if (isTRUE(given$gain > 2 * gain)) {
      return(list(column = column, code = call_code(case$bench, given$change(case$bench$call))))
    }
  }
  NULL
}

rival_step <- function(winners, case) {
  best <- winners[[1L]]
  others <- Filter(function(rival) rival$topic != best$topic && rival$gain > best$gain - close_margin, winners)
  alternative <- if (length(others) > 0L) as_alternative(others[[1L]], case)
  c(new_step(best$words, best$change(case$bench$call), "form", case, alternative = alternative), gain = best$gain)
}

as_alternative <- function(rival, case) {
  list(words = rival$words, code = call_code(case$bench, rival$change(case$bench$call)))
}
