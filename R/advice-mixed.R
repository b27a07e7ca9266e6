# Advice for mixed models. Each fault found has a few rival models, of which the best is its step. The step that gains
# most is recommended, and is examined again.

#' @export
advise.mixed_design <- function(design, examined, asked) { # nolint: object_name_linter.
  found <- examined$found
  case <- list(
    design = design, asked = asked, bench = new_workbench(design, asked), findings = examined$aspects, found = found,
    errors = mixed_errors(design, found, asked$written),
    out = if (any(c("shape", "outlier") %in% found)) suspect_rows(examined, design)
  )
  plan <- mixed_steps(case, union(intersect(examined$order, found), found))
  steps <- plan$steps
  if (length(steps) > 0L && steps[[1L]]$is_tried) {
    steps[[1L]] <- with_outcome_of(steps[[1L]], replace(case, "out", NULL), found)
    # Only its own step mends a correlation of the effects, whatever a second look misses.
    steps[[1L]]$mends <- setdiff(steps[[1L]]$mends, setdiff("between", steps[[1L]]$aims))
  }
  remedies <- lapply(found, function(aspect) {
    own <- Position(function(step) aspect %in% c(step$aims, step$mends), steps)
    is_partial <- aspect == "dependence" && !is.na(own) && !aspect %in% steps[[own]]$mends
    if (!is.na(own) && !is_partial) {
      return(step_remedy(steps[[own]], aspect, own == 1L))
    }
    remedy <- after_step(mixed_remedy(aspect, case), steps)
    if (aspect %in% c("variance", "shape") && !is.null(plan$evening)) remedy$alternative <- plan$evening
    remedy
  })
  c(case$errors, mixed_suspects(case), list(remedies = remedies, steps = steps, bench = case$bench))
}

# The rows that the wider model set aside, or the one that the test of counts names.
suspect_rows <- function(examined, design) {
  sort(examined$set_aside %||% which(design$rows %in% examined$aspects$outlier$rows))
}

mixed_suspects <- function(case) {
  design <- case$design
  out <- case$out
  if (length(out) == 0L) {
    return(NULL)
  }
  dummies <- outer(seq_along(design$rows), out, `==`) + 0
  before <- refitted_mixed(design)
  after <- refitted_mixed(with_fixed_columns(design, dummies))
  errors <- case$errors$standard_errors
  x <- design$fit$x[design$rows, , drop = FALSE]
  # The dummies take the last coefficients.
  change <- qr.coef(qr(cbind(x, dummies)), after$state$mean - before$state$mean)
  if (!is_linear_mixed(design)) {
    trials <- if (design$family$name == "binomial") design$weights
    change[which(lost_coefficients(x, design$response, out, trials))] <- NA
  }
  link <- stats::make.link(design$family$link)
  predictor <- (after$estimates[["linear_predictor"]] %||% after$estimates$fitted)[out]
  shift <- unname(change[seq_len(nrow(errors))])
  list(
    suspects = new_frame(
      row = row_names(design, design$rows[out]), reason = rep("outlier", length(out)),
      observed = design$fit$response[design$rows[out]],
      expected = link$linkinv(predictor - unname(utils::tail(change, length(out)))),
      leverage = before$estimates$leverages[out]
    ),
    without_suspects = new_frame(
      term = errors$term, estimate = errors$estimate, without = errors$estimate + shift,
      shift = shift / errors$classical
    ),
    marked = out
  )
}

# The `steps`, one for each of the `aspects` that has a rival which fits better, the largest gain first. A logarithm
# that is no step may serve for `evening` the spread.
mixed_steps <- function(case, aspects) {
  if (length(aspects) == 0L) {
    return(NULL)
  }
  rivals <- Filter(length, lapply(aspects, function(aspect) lapply(mixed_rivals(aspect, case), c, list(aims = aspect))))
  logs <- log_response_rivals(case)
  if (length(rivals) + length(logs) == 0L || is.null(case$bench$home)) {
    return(list(steps = lapply(rivals, function(own) rival_as_step(own[[1L]], case))))
  }
  base <- mixed_cost(laplace_fit(case$bench), case)
  best <- Filter(length, lapply(rivals, best_mixed_rival, base, case))
  logged <- best_mixed_rival(logs, base, case)
  is_step <- !is.null(logged) && is_log_needed(logged, best, case)
  if (is_step) best <- c(best, list(logged))
  list(
    steps = lapply(best[order(-vapply(best, `[[`, 0, "gain"))], rival_as_step, case),
    evening = if (!is_step && isTRUE(logged$gain > close_margin)) as_alternative(logged, case)
  )
}

# The bench's fit. Quadrature allows only one random effect, and has a likelihood on another scale, so the bench drops
# it.
laplace_fit <- function(bench) {
  if (isTRUE(eval(bench$call$nAGQ, bench$home) > 1)) {
    bench$call$nAGQ <- NULL
    bench$fit <- run_call(bench, bench$call)
  }
  bench$fit
}

rival_as_step <- function(rival, case) {
  step <- new_step(rival$words, rival$change(case$bench$call), rival$aims, case, rival[["fit"]])
  c(step, list(gain = rival$gain))
}

# The rival with its `fit`, and its `gain` over a model that costs `base`.
scored_mixed_rival <- function(rival, base, case) {
  rival$fit <- run_call(case$bench, rival$change(case$bench$call))
  cost <- if (!is.null(rival[["fit"]])) mixed_cost(rival$fit, case)
  jacobian <- if (rival$power == 0) 2 * sum(log(case$design$response)) else 0
  replace(rival, "gain", max(base - cost - jacobian - rival$spent, -Inf, na.rm = TRUE))
}

# The test has shown the fault, so a rival need only pay Akaike's price. A large fit stops at the first that does.
best_mixed_rival <- function(rivals, base, case) {
  best <- NULL
  for (rival in rivals) {
    rival <- scored_mixed_rival(rival, base, case)
    is_better <- rival$gain > max(best$gain, 0)
    if (is_better && (!identical(rival$aims, "form") || is_worth_a_term(rival, case))) best <- rival
    if (!is.null(best) && length(case$design$rows) > many_rows) break
  }
  best
}

# A term must explain enough, or move the estimate of another variable by a standard error and a tenth of its size.
is_worth_a_term <- function(rival, case) {
  errors <- case$errors$standard_errors
  changed <- unlist(lapply(rival$variables, all.vars))
  is_other <- !vapply(errors$term, function(term) any(vapply(changed, grepl, NA, term, fixed = TRUE)), NA)
  shift <- abs(fixed_coefficients(rival$fit)[errors$term] - errors$estimate)
  moves <- shift > pmax(errors$classical, abs(errors$estimate) / 10) & is_other & errors$term != "(Intercept)"
  rival$gain > small_share * length(case$design$rows) || any(moves, na.rm = TRUE)
}

# A logarithm changes what every coefficient means, so it must do clearly better than any term.
is_log_needed <- function(rival, others, case) {
  is_skewed <- "shape" %in% case$found && (case$findings$shape$where == "symmetry" || "variance" %in% case$found)
  is_called_for <- "form" %in% case$found || is_skewed || is_decisive(rival$gain, case)
  is_called_for && rival$gain > max(vapply(others, `[[`, 0, "gain"), 0) + 2 * close_margin
}

# Akaike's criterion. That of a linear model is the core's, since not every class has a likelihood to compare.
mixed_cost <- function(fit, case) {
  if (!is_linear_mixed(case$design)) {
    return(silently(stats::AIC(fit)))
  }
  read <- unless_refused(read_mixed(fit, case$asked$input))
  if (is.null(read)) {
    return(NULL)
  }
  design <- c(mixed_numbers(read, which(read$weights > 0)), case$design["session"])
  design$estimates <- solve_mixed(design)
  widths <- lengths(lapply(design$state$terms, `[[`, "components"))
  mixed_deviance(design, FALSE) + 2 * (ncol(design$state$fixed) + sum(widths * (widths + 1) / 2))
}

# The coefficients that have a row in a table of estimates.
fixed_coefficients <- function(fit) {
  read <- read_mixed(fit)
  if (is.null(read)) stats::coef(fit) else read$coefficients[nzchar(names(read$coefficients))]
}
