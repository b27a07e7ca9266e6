#' A robust test against nonnested rivals and autocorrelation
#'
#' Godfrey's joint test of a regression against a rival model and against autocorrelated errors. It
#' allows heteroskedasticity and lagged responses in both models. Autocorrelation is tested too
#' because, with lagged responses, it would make least squares and the usual J test invalid.
#'
#' Columns \eqn{A} are added to the model: the rival's fitted values (`"J"`) or those of its
#' regressors that are new (`"F"`), and the lagged residuals, with zeros before the sample. With
#' residuals \eqn{u} and \eqn{W} the residuals of \eqn{A} on the regressors, the statistic is
#' \deqn{\tau = u'W (W' \mathrm{diag}(u^2) W)^{-1} W'u,}
#' the Wald statistic with White's covariance from the restricted residuals. Each bootstrap sample
#' is generated recursively from the tested model, and the lag columns of all models are rebuilt
#' from it. The theory assumes stable dynamics, so explosive estimates bring a warning.
#'
#' The rows of `components` are the same statistic for the rival's columns alone and for the lagged
#' residuals alone. Either fault can trigger either row. The test is directional: swap the models to
#' test the rival.
#'
#' The fits must have the same response and offset, and no weights. With `lags` or lagged responses
#' their rows must be consecutive. Fits that lose different rows are put on their common sample,
#' with a message. See [combitest-fits] for how lagged responses are found. Wild errors here are
#' Godfrey's: the residuals are not inflated for leverage.
#'
#' @inheritParams combined_test
#' @param x A single-equation least-squares fit, or a formula: the model under test.
#' @param rival Another such fit or formula, or a list of them.
#' @param type A string: `"J"` or `"F"`.
#' @param lags A whole number: the lags of the residuals. With 0, the test is the robust J or F test
#'   alone. That is the default when `order_by` is `FALSE`.
#' @param errors An error law from [errors], with a single `df`.
#' @return A result of class `combitest` (see [combitest-results]). `p.asymptotic` is the chi-square
#'   p-value, with `parameter` degrees of freedom; it is unreliable in small samples.
#' @references Godfrey, L. G. (2010). Robust nonnested testing for ordinary least squares regression
#'   when some of the regressors are lagged dependent variables. University of York Discussion Paper
#'   in Economics 10/22.
#' @examples
#' # Quarterly revenue: prices and income, or the size of the market?
#' own <- lm(y ~ lag.quarterly.revenue + price.index + income.level, freeny)
#' rival <- lm(y ~ lag.quarterly.revenue + market.potential, freeny)
#' nonnested_test(own, rival, seed = 1)
#'
#' # US consumption, with hand-made lags and with dynlm.
#' if (requireNamespace("AER", quietly = TRUE) && require("dynlm", quietly = TRUE)) {
#'   data("USMacroG", package = "AER")
#'   growth <- 100 * diff(log(USMacroG[, c("consumption", "dpi", "gdp")]))
#'   now <- as.data.frame(growth[-1, ])
#'   now$last <- growth[-nrow(growth), "consumption"]
#'   by_hand <- nonnested_test(lm(consumption ~ last + dpi, now),
#'                             lm(consumption ~ last + gdp, now), seed = 1)
#'   with_dynlm <- nonnested_test(dynlm(consumption ~ L(consumption) + dpi, growth),
#'                                dynlm(consumption ~ L(consumption) + gdp, growth), seed = 1)
#'   rbind(glance(by_hand), glance(with_dynlm))[1:2]
#' }
#' @export
nonnested_test <- function(x, rival, type = "J", lags = 4, response_lags = NULL,
                           errors = errors_wild(), nsim = 999, seed = NULL, ..., order_by = NULL,
                           data = NULL) {
  check_dots(...)
  if (missing(rival)) rival <- NULL
  rivals <- if (is.list(rival) && !is.object(rival)) rival else list(rival)
  if (length(rivals) == 0L) refuse_argument("rival", "a fit or a list of fits", rival)
  type <- check_choice(type, "type", c("J", "F"))
  lags <- if (missing(lags) && isFALSE(order_by)) 0 else check_count(lags, "lags", 0)
  response_lags <- check_response_lags(response_lags)
  errors <- check_errors(errors, allow_several = FALSE)
  nsim <- check_count(nsim, "nsim")
  job <- start_job()
  on.exit(end_job(job))
  roles <- c("x", rep("rival", length(rivals)))
  designs <- Map(nonnested_design, c(list(x), unname(rivals)), roles, list(order_by),
                 list(response_lags), list(data))
  check_declared_found(response_lags, lapply(designs, `[[`, "x"))
  if (lags > 0) check_has_order(designs[[1L]], "A test with `lags`")
  is_serial <- lags > 0 || any(vapply(designs, function(design) length(design$x$feedback) > 0L, NA))
  if (is_serial) Map(check_unbroken, designs, roles)
  model <- nonnested_model(on_common_sample(designs, is_serial), type, lags, errors)
  sample <- draw_null(model, errors, nsim, resolve_seed(seed))

  parts <- select_statistics(sample, -1L)
  decision <- decide_by_one(select_statistics(sample, 1L), parts)
  names(decision$statistic) <- paste0("tau_", type, if (lags > 0) "AC")
  decision$components <- component_table(parts)
  warn_few_draws(nsim, 1)
  method <- paste0(
    "Robust ", type, " test against ", counted(length(rivals), "nonnested rival"),
    if (lags > 0) sprintf(" and autocorrelation (%s)", counted(lags, "lag"))
  )
  names <- vapply(c(list(x), rivals), data_name, "", NULL)
  new_result(decision, "combitest_nonnested", method, paste(names, collapse = "  against  "))
}

nonnested_design <- function(fit, role, order_by, response_lags, data) {
  if (is.numeric(fit) || inherits(fit <- as_fit(fit, data, role), "mlm")) {
    abort("unsupported_model", sprintf(
      "`%s` must be a least-squares fit of one response, not %s.", role, described(fit)
    ))
  }
  if (any(fit[["weights"]] != 1)) {
    abort("unsupported_model", sprintf("`%s` must be an unweighted fit.", role),
          "The test already allows for heteroskedasticity.")
  }
  linear_design(fit, order_by, response_lags, data)
}

# Where it is unknown whether rows are missing, a lag that holds in every row shows that none is.
check_unbroken <- function(design, role) {
  has_gaps <- design$ordering$has_gaps
  if (isTRUE(has_gaps) || (is.na(has_gaps) && length(design$x$feedback) == 0L)) {
    abort("gaps", sprintf("Missing values leave gaps inside the sample of `%s`.", role),
          "Fit all the models on one unbroken stretch of rows. For a cross-section, use `order_by = FALSE`.")
  }
}

nonnested_model <- function(designs, type, lags, errors) {
  design <- designs[[1L]]
  sets <- lapply(designs, `[[`, "x")
  added <- lags + sum(lengths(lapply(sets[-1L], `[[`, "names")))
  copies <- 16 * state$job$session$threads
  check_size(list(name = "nonnested", lags = lags, terms = function(...) added, copies = copies), design)
  built <- call_core(
    core_nonnested_model, design, sets[-1L], type == "J", lags,
    explain = function(kind, detail) explain_nonnested(kind, detail, design, length(sets) > 2L)
  )
  dynamics <- describe_dynamics(design, sets)
  built$outputs$fault <- c("", "the rival", "the errors")[seq_along(built$observed)]
  notes <- c(
    law_note(errors),
    dynamics$notes %||% "No lagged responses were found, so the regressors are held fixed.",
    describe_order(design$ordering, if (lags > 0 || dynamics$is_recursive) "lags", NULL, dynamics$is_recursive)$notes,
    "Either fault can trigger either row. To test the rival, swap the models."
  )
  list(
    handle = hold(built$handle), observed = built$observed, outputs = built$outputs, design = design,
    about = list(
      exact = FALSE, errors = errors$label, notes = notes, nobs = length(design$rows),
      largest_root = dynamics$root
    )
  )
}

explain_nonnested <- function(kind, detail, design, has_several) {
  explain_residuals(kind, detail, design)
  switch(kind,
    nested = abort(
      "nested",
      paste(if (has_several) paste("Rival", detail) else "The rival", "is nested in the tested model."),
      "It has no regressor to add. Compare nested models with `anova()`."
    ),
    empty = abort(kind, paste0("The J test is undefined: ", detail, "."), "Use `type = \"F\"`."),
    too_few_rows = abort(
      kind, sprintf("The test cannot be used: %s.", too_few_rows_reason(detail, design)),
      "Use fewer `lags`, or `type = \"J\"`."
    )
  )
}
