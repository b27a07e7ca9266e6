#' Rejection rates by simulation
#'
#' Generates data sets, tests each, and reports how often the tests reject. That is their false alarm rate
#' if the data satisfy the null, and their power if not.
#'
#' A test rejects when its p-value is at most `alpha`. The rate \eqn{r} is taken over the \eqn{R}
#' replications that gave a p-value, and its standard error is \eqn{\sqrt{r (1 - r) / R}}. A
#' replication that stops with an error, or gives a missing p-value, is counted in `failed`, and a
#' warning quotes the first error. If failure is related to the data, the rate may be biased.
#' Warnings and messages from the replications are counted and reported once.
#'
#' @section Several cores or machines:
#' The replications run under the current plan of the future package, which needs future.apply too.
#' Each has its own stream of random numbers, so results are identical under every plan, and without
#' those packages. The workspace variables and attached packages that `generate` and `test` name are
#' sent to the workers, however deep the calls. Those reached only through [get()], an environment
#' or method dispatch are not, and neither are [options()].
#'
#' ```r
#' future::plan(future::multisession, workers = 4)
#'
#' # A cluster: each machine needs R, combitest and password-less SSH.
#' future::plan(future::cluster, workers = c("node1", "node1", "node2", "node2"))
#' ```
#'
#' Do not give the test a fixed `seed`: every replication would then share its draws. To share a
#' null sample on purpose, use [reuse_null()].
#'
#' @param generate A function of no arguments that returns a data set.
#' @param test A function of one data set that returns an `htest`, a named vector of p-values, or a
#'   named list of either. An unnamed result is called `"overall"`.
#' @param replications A whole number.
#' @param alpha Numbers between 0 and 1: the levels.
#' @param seed `NULL` to use R's random numbers, or a whole number, which leaves them untouched.
#' @param ... Must be empty in `power_study()`. For `plot()`, graphical arguments as in [plot.combitest()].
#' @return A data frame of class `combitest_power` with a row for each test and level: `test`,
#'   `alpha`, `rate`, `se` and `failed`. Its attribute `p.values` is the matrix of all p-values.
#'   `plot()` shows the rates with 95% intervals.
#' @inherit diag_distribution references
#' @examples
#' # Would the test notice the curvature that stopping distances should have?
#' generate <- function() transform(cars, dist = 0.15 * speed^2 + rnorm(50, sd = 15))
#' test <- function(data) {
#'   fit <- lm(dist ~ speed, data)
#'   list(combined = combined_test(fit, nsim = 199), reset = combined_test(fit, "reset", nsim = 199))
#' }
#' study <- power_study(generate, test, replications = 200, alpha = c(0.05, 0.1), seed = 1)
#' study
#' plot(study)
#' @export
power_study <- function(generate, test, replications = 1000, alpha = 0.05, seed = NULL, ...) {
  check_dots(...)
  check_function(generate, "generate")
  check_function(test, "test")
  replications <- check_count(replications, "replications")
  if (!are_within(alpha, 0, 1) || any(alpha == 1)) {
    refuse_argument("alpha", "numbers between 0 and 1", alpha)
  }
  check_memory(1000 * replications, "So many replications", "Lower `replications`.")
  outcomes <- with_session("Replicating", function(session) {
    streams <- random_streams(resolve_seed(seed), seq_len(replications))
    map_streams(streams, run_replication, list(generate, test), session)
  })
  p <- collect_p_values(outcomes)
  report_conditions(outcomes, p)
  rejection_rates(p, as.double(alpha))
}

run_replication <- function(generate, test) {
  outcome <- attempt({
    data <- generate()
    as_p_values(test(data))
  })
  c(outcome, next_random = stats::runif(1L))
}

as_p_values <- function(value) {
  extract <- function(one) if (inherits(one, "htest")) unname(one$p.value) else one
  p <- if (is.list(value) && !is.object(value)) unlist(lapply(value, extract)) else extract(value)
  if (length(p) == 1L) names(p) <- names(p) %||% "overall"
  if (!(are_p_values(p) && are_distinct(names(p) %||% ""))) {
    stop("`test` must return an htest or distinctly named p-values, not ", described(value), ".")
  }
  p
}

are_p_values <- function(p) (is.numeric(p) || all(is.na(p))) && all(p >= 0 & p <= 1, na.rm = TRUE)

# A matrix with a row per replication and a column for each test that any of them reported.
collect_p_values <- function(outcomes) {
  labels <- unique(unlist(lapply(outcomes, function(outcome) names(outcome$value))))
  if (is.null(labels)) {
    abort("all_failed", "Every replication failed.", paste("The first error:", outcomes[[1L]]$error))
  }
  values <- lapply(outcomes, function(outcome) as.double(outcome$value[labels] %||% rep(NA, length(labels))))
  matrix(unlist(values), length(outcomes), byrow = TRUE, dimnames = list(NULL, labels))
}

report_conditions <- function(outcomes, p) {
  texts <- function(kind) unlist(lapply(outcomes, `[[`, kind))
  among <- function(count) sprintf("%d of %s", count, counted(length(outcomes), "replication"))
  failed <- sum(!stats::complete.cases(p))
  if (failed > 0L) {
    warn(
      "failed", sprintf("%s failed and are left out of the rates.", among(failed)),
      paste("The first error:", texts("error")[1L] %||% "a missing p-value.")
    )
  }
  if (length(outcomes) > 1L && length(unique(texts("next_random"))) == 1L) {
    warn("not_random", "`generate` or `test` sets a seed, so the replications are not independent.",
         "Remove `set.seed()` from them, and give `seed` to `power_study()`.")
  }
  if (length(texts("warning")) > 0L) {
    warn("replication", sprintf("%s gave warnings.", among(length(texts("warning")))),
         paste("The first:", texts("warning")[1L]))
  }
  if (length(texts("message")) > 0L) {
    inform("replication", sprintf(
      "%s gave messages. The first: %s", among(length(texts("message"))), texts("message")[1L]
    ))
  }
}

rejection_rates <- function(p, alpha) {
  used <- rep(unname(colSums(!is.na(p))), each = length(alpha))
  counts <- vapply(alpha, function(level) colSums(rejects(p, level), na.rm = TRUE), numeric(ncol(p)))
  rate <- as.vector(t(counts)) / used
  rates <- new_frame(
    test = rep(colnames(p), each = length(alpha)), alpha = rep(alpha, ncol(p)), rate = rate,
    se = sqrt(rate * (1 - rate) / used), failed = as.integer(nrow(p) - used)
  )
  structure(rates, p.values = p, class = c("combitest_power", "data.frame"))
}
