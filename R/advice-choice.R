# Which of the rivals deserves to be recommended. A choice has the `winner` and any `runner_up`.

# A rival within this much BIC of the best is named beside it.
close_margin <- 6

# For rivals that a fault calls for, and which need only gain. A large fit stops at the first that does. If none can
# be tried, the winner is the first.
best_of <- function(rivals, score, case) {
  rivals <- expressible(rivals, case)
  if (length(rivals) == 0L || !can_refit(case$bench)) {
    return(list(winner = Find(is.list, rivals)))
  }
  winners <- list()
  for (rival in rivals) {
    rival <- score(rival)
    if (has_gained(rival) && rival$accepts(rival, score)) winners <- c(winners, list(rival))
    if (all(length(winners) > 0L, is_hurried(case))) break
  }
  if (length(winners) > 0L) {
    return(ranked(winners[order(-vapply(winners, `[[`, 0, "gain"))]))
  }
  list(winner = if (lacks_package(rival_call(rivals[[1L]], case))) rivals[[1L]])
}

expressible <- function(rivals, case) Filter(function(rival) !is.null(rival_call(rival, case)), rivals)

has_gained <- function(rival) !is.null(rival$key) && (rival$is_fallback || isTRUE(rival$gain > 0))

is_hurried <- function(case) case$regression$is_rough && search_breadth(case) == 1L

# The first of the `winners`, and the next that is close to it and on another topic. A fallback is close to any rival
# that aims at no more.
ranked <- function(winners) {
  best <- winners[[1L]]
  is_close <- function(rival) {
    is_near <- if (rival$is_fallback) all(best$aims %in% rival$aims) else rival$gain > best$gain - close_margin
    is_near && rival$topic != best$topic
  }
  list(winner = best, runner_up = Find(is_close, winners))
}

# Rivals are fitted if an aspect has a p-value below this, or a term explains this share of the variance. With a
# few rows of high leverage, the test of form can miss even that.
search_level <- 0.1
search_share <- 0.2

# Slow refits wait for a fault that is found, if only with the suspect rows.
is_worth_a_search <- function(case) {
  if (case$regression$is_rough) {
    return(any(c("form", "variance", "shape") %in% c(case$found, case$with_suspects$found)))
  }
  p <- vapply(case$findings, `[[`, 0, "p.value")
  any(p <= search_level) || isTRUE(case$findings$form$size >= search_share) || length(case$out) > 0L
}

# The choice among added terms and the family's `scales`, with the `count` of those that were fitted.
search_mean <- function(scales, score, case) {
  if (!is_worth_a_search(case)) scales <- NULL
  rivals <- expressible(mean_rivals(case), case)
  if (length(rivals) + length(scales) == 0L) {
    return(NULL)
  }
  if (!can_refit(case$bench)) {
    return(list(winner = if ("form" %in% case$found) Find(is.list, rivals)))
  }
  terms <- climb(rivals, score, is_hurried(case))
  scales <- scales_with_logs(utils::head(scales, if (is_hurried(case)) 1L else Inf), terms, case)
  scales <- climb(scales, score, is_hurried(case))
  c(list(count = length(terms) + length(scales)), choose_rival(terms, scales, score, case))
}

mean_rivals <- function(case) {
  if (!case$regression$is_rough) {
    if (is_worth_a_search(case)) term_rivals(case) else skewed_log_rivals(case)
  } else if ("form" %in% case$found) {
    term_rivals(case)
  }
}

# The rivals that can be fitted, the best first, with those near each leader unless the search `is_hurried`.
climb <- function(rivals, score, is_hurried) {
  tried <- list()
  leader <- NULL
  repeat {
    tried <- Filter(function(rival) is.finite(rival$steady), c(tried, lapply(rivals, score)))
    tried <- tried[order(-vapply(tried, `[[`, 0, "gain"))]
    tried <- tried[!duplicated(vapply(tried, `[[`, "", "key"))]
    if (length(tried) == 0L || is_hurried || tried[[1L]]$gain <= 0 || identical(tried[[1L]]$key, leader)) {
      return(tried)
    }
    leader <- tried[[1L]]$key
    rivals <- tried[[1L]]$near()
  }
}

# Failing a winner, whether the best rival `is_small`; an `omitted` column that would do more; or a
# change of scale that serves only for `evening` the spread. `terms` and `scales` each have their best first.
choose_rival <- function(terms, scales, score, case) {
  # The best of many gains about twice the logarithm of their number by chance. The tests have looked at several too.
  price <- 2 + 2 * log(max(length(terms) + length(scales), 10))
  terms <- Filter(function(rival) wins(rival, term_price(rival, price, case)), terms)
  scales <- Filter(function(rival) wins(rival, price), utils::head(scales, 4L))
  scales <- Filter(function(rival) beats_terms(rival, terms, score, price), scales)
  evening <- if (length(scales) > 0L && !is_scale_wrong(scales[[1L]], price, case)) scales[[1L]]
  better <- c(if (is.null(evening)) scales, terms)
  winners <- Filter(function(rival) matters(rival, case), better)
  if (length(winners) == 0L) {
    omitted <- if ("form" %in% case$found) omitted_factor(price, case, score)
    return(list(is_small = length(better) > 0L, evening = evening, omitted = omitted))
  }
  omitted <- omitted_factor(winners[[1L]]$gain, case, score)
  if (is.null(omitted)) ranked(winners) else list(omitted = omitted)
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

# Unequal variances alone are no reason to change what the coefficients mean, and skewness is only a weak one. Suspect
# rows are a reason, since the scale has won although the fit itself could take them for outliers.
is_scale_wrong <- function(scale, price, case) {
  findings <- case$findings
  is_misshapen <- "shape" %in% case$found ||
    isTRUE(findings$form$size >= search_share && findings$shape$p.value <= search_level)
  isTRUE(findings$form$p.value <= case$asked$plan$level) || (length(case$out) > 0L && scale$power != 1) ||
    (scale$gain > 2 * price && (is_misshapen || is_decisive(scale$gain, case)))
}

# A change of scale comes before added terms, but only if it does as well as they do, or adds to them.
beats_terms <- function(scale, terms, score, price) {
  if (length(terms) == 0L) {
    return(TRUE)
  }
  term <- terms[[1L]]
  both <- replace(scale, c("edits", "spent"), list(c(scale$edits, term$edits), scale$spent + term$spent))
  scale$gain > term$gain + (if (term$adds_terms) 0 else price) ||
    isTRUE(score(both)$gain > term$gain + price)
}

# Whether a rival explains enough, reverses a slope, or moves an estimate by a standard error and a tenth of its size.
matters <- function(rival, case) {
  errors <- case$errors$standard_errors
  changed <- unlist(lapply(rival$variables, source_names))
  is_kept <- !vapply(case$regression$sources, function(names) any(names %in% changed), NA)
  shift <- abs(rival$coefficients[errors$term] - errors$estimate)
  bound <- pmax(ifelse(is.na(errors$robust), errors$classical, errors$robust), abs(errors$estimate) / 10)
  moves <- shift > bound & is_kept & lengths(case$regression$sources) > 0L
  is_product <- rival$edits[[1L]]$kind == "product"
  (is_product && turns_slope(rival$variables, rival$gain + log(length(case$design$rows)), case)) ||
    rival$gain > small_share * length(case$design$rows) || (!rival$changes_scale && any(moves, na.rm = TRUE))
}

# The rival that adds a factor among the questions, if it has twice this `gain` and so may be the cause of the fault.
omitted_factor <- function(gain, case, score) {
  columns <- case$questions$column[case$questions$is_factor]
  rivals <- lapply(columns, function(column) added_term_rival("", as.name(column), column = column))
  Find(function(rival) isTRUE(score(rival)$gain > 2 * gain), rivals)
}
