# How many draws a test takes: a given number, or as many as settle its decision.

#' Drawing until the decision is settled
#'
#' With `nsim = "auto"` a test draws in stages, and stops once more draws would almost surely not
#' change its decision at `level`. A clear case takes a few hundred draws, and one near the level runs
#' on. It suits large samples and slow models, and is the default for those in [refittable()].
#'
#' The first stage has \eqn{\max(10, 2 d) / \alpha - 1} draws for \eqn{d} statistics at level
#' \eqn{\alpha}, which is 199 for the default test. Each later stage doubles the count and keeps the
#' earlier draws, up to `max_nsim`. After each, a Clopper-Pearson interval is put on the p-value that
#' unlimited draws would give, and the test stops if `level` is outside it. The stages share a risk of
#' 1 in 1000 on each side, so the decision differs from that of unlimited draws at most about that
#' often.
#'
#' The count of extreme draws is binomial, unless the statistics are first ranked among those same draws,
#' as in [minp_test()] and with calibrated p-values. Its variance is then larger, so the interval counts
#' \eqn{d} draws as one, or as many as the overall p-value is times the smallest row's, if that is more.
#' That is waived for a combined score that lies further beyond the largest simulated one than that lies
#' beyond their median. This rule rests on simulation, not on a proof.
#'
#' The result has the draws used in `nsim`, the interval in `p.interval`, and `is_settled`, which is
#' `FALSE` if `max_nsim` came first. The p-value is that of the last stage. It is precise enough for
#' the decision at `level` and no more, so `exact` is `FALSE`. The rows of the table, and the selection
#' in [minp_test()], are not settled: use a number of draws to study them.
#'
#' [kza_test()] and [im_test()] first take 999 draws for their kernel or covariance, and settle the
#' decision given those. Single and pooled densities change with every draw, and a maximum over
#' degrees of freedom has a sample for each, so they need a number.
#'
#' [find_faults()] puts such an interval on each aspect's p-value, and draws more for an aspect while
#' Holm's rule would name it at one end of the intervals and not at the other. Its result has the most
#' draws that any aspect took in `nsim`, and `is_settled`.
#'
#' @name combitest-auto
#' @examples
#' combined_test(lm(Volume ~ Girth, trees), order_by = FALSE, nsim = "auto", seed = 1)$nsim
#' combined_test(lm(dist ~ speed, cars), nsim = "auto", seed = 1)[c("nsim", "p.interval", "is_settled")]
NULL

# The chance of another decision than that of unlimited draws.
settling_risk <- 0.001

# Draws for a kernel or a covariance, ahead of those that the data are ranked among.
auto_extra_draws <- 999

# Residuals simulated in a run of several seconds.
long_run <- 5e8

# The draws of a test whose `nsim` is NULL, unless its model says otherwise.
default_draws <- list(nsim = 9999, most = 99999)

# `is_default` says that the user did not choose `nsim`, which is NULL if the model is to.
as_draw_plan <- function(nsim, is_default, level, max_nsim, least = 1) {
  if (is.character(nsim) && !identical(nsim, "auto")) refuse_argument("nsim", "a whole number or \"auto\"", nsim)
  if (!is.character(nsim) && !(is_default && is.null(nsim))) nsim <- check_count(nsim, "nsim", least)
  list(
    nsim = nsim, is_default = is_default, level = check_between(level, "level", 0, 1),
    most = if (!is.null(max_nsim)) check_count(max_nsim, "max_nsim", least)
  )
}

is_staged <- function(plan) identical(plan$nsim, "auto")

has_chosen_draws <- function(plan) !plan$is_default && !is_staged(plan)

# The plan for this model. `obstacle` says why the decision cannot be settled in stages, if it cannot.
plan_for_model <- function(plan, model, obstacle) {
  if (is_staged(plan) && !is.null(obstacle)) {
    abort("argument", sprintf("`nsim = \"auto\"` cannot be used with %s.", obstacle), "Give a number of draws.")
  }
  defaults <- (if (is.null(obstacle)) model[["draws"]]) %||% default_draws
  plan$nsim <- plan$nsim %||% defaults$nsim
  if (!is_staged(plan)) {
    if (plan$is_default && is.null(obstacle)) suggest_auto(plan$nsim, model)
    check_unused(c(max_nsim = !is.null(plan$most)), "without `nsim = \"auto\"`")
  }
  plan$most <- plan$most %||% defaults$most
  plan
}

suggest_auto <- function(nsim, model) {
  design <- model$design
  width <- ncol(design$x$values) - length(design$effects$columns)
  if (nsim * length(design$rows) * length(design$equations) * (1 + width / 20) * model$cost > long_run) {
    inform("long", sprintf(
      "%s of a model this large take a while. `nsim = \"auto\"` stops once the decision is settled.",
      counted(nsim, "draw")
    ))
  }
}

# With fewer draws than the first stage's, the smallest p-values of `width` statistics often tie.
stage_sizes <- function(plan, width) {
  sizes <- ceiling(max(10, 2 * width) / plan$level - 1e-9) * 2^(0:40) - 1
  c(sizes[sizes < plan$most / 1.2], plan$most)
}

# Clopper and Pearson's limits for the p-value of unlimited draws, each wrong with this `risk`, if the
# count's variance is `inflation` times the binomial one.
limiting_p_interval <- function(p, nsim, risk, inflation = 1) {
  count <- max(0, round(p * (nsim + 1)) - 1) / inflation
  nsim <- nsim / inflation
  c(stats::qbeta(risk, count, nsim - count + 1), stats::qbeta(1 - risk, count + 1, nsim - count))
}

# Applies a procedure's decision to growing samples. Only the last stage's warnings and messages count.
decide_in_stages <- function(run, errors, plan, procedure) {
  sizes <- stage_sizes(plan, length(run$model$observed))
  drawn <- NULL
  for (stage in seq_along(sizes)) {
    nsim <- sizes[stage]
    held <- as_part(run$session, stage, length(sizes), {
      drawn <- draw_more(drawn, run$model, errors, run$extra + nsim, run$seed)
      holding_conditions(procedure$decide(as_null_sample(drawn, run$model, run$extra + nsim), run), is_own = TRUE)
    })
    inflation <- if (is.null(procedure[["inflation"]])) 1 else procedure$inflation(held$value)
    interval <- limiting_p_interval(held$value$p.value, nsim, settling_risk / length(sizes), inflation)
    is_settled <- plan$level < interval[1L] || plan$level > interval[2L]
    if (is_settled) break
  }
  release_conditions(held)
  c(held$value, list(p.interval = interval, is_settled = is_settled))
}

# The final decision, with what it must say of its stages.
with_stages_note <- function(decision) {
  level <- sprintf("the decision at %g%% was settled", 100 * decision$level)
  ends <- vapply(decision$p.interval, format, "", digits = 2L, scientific = FALSE)
  limit <- sprintf("Unlimited draws would give a p-value of %s to %s.", ends[1L], ends[2L])
  note <- if (decision$is_settled) {
    c(method = sprintf("Draws were added until %s, with a risk of 1 in 1000. %s", level, limit))
  } else {
    cap <- counted(decision$nsim, "draw")
    c(doubt = sprintf("The cap of %s was reached before %s. %s Raise max_nsim for more.", cap, level, limit))
  }
  decision$exact <- FALSE
  decision$notes <- c(note, decision[["notes"]])
  decision
}
