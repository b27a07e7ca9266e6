#' One-sided MinP score tests with stepdown selection
#'
#' Tests that several parameters are all zero against the alternative that some are positive, and
#' then selects the positive ones. Only the null model is fitted, and its residuals are
#' bootstrapped.
#'
#' With null residuals \eqn{e}, the one-step estimates are the slopes of \eqn{v} on \eqn{W}:
#'
#' | `model` | alternative | \eqn{v} | \eqn{W} | default `cov` |
#' |---|---|---|---|---|
#' | `"linear"` | the `terms` enter with their `sign` | \eqn{e} | their residuals on the rest | `"ols"` |
#' | `"arch"` | ARCH errors up to `lags` | \eqn{e^2}, centred | its lags, centred | `"identity"` |
#' | `"random_coef"` | the `terms` have random coefficients | \eqn{e^2}, centred | their squares, centred | `"ols"` |
#'
#' Let \eqn{U} be the slopes times \eqn{\sqrt m} for \eqn{m} rows, \eqn{G} their covariance and
#' \eqn{H = G^{-1}}. The individual statistics are \eqn{t_i = U_i / \sqrt{G_{ii}}}. The cone
#' statistic is \eqn{U'HU - \min_{g \ge 0} (U - g)'H(U - g)}. The half-line statistic is
#' \eqn{d'HU / \sqrt{d'Hd}}, for the direction \eqn{d \ge 0} with the best worst-case power.
#'
#' The test statistic is the smallest bootstrap p-value among the \eqn{t_i} (`"s"`), together with
#' the cone (`"sc"`) or the half-line statistic (`"st"`). The same draws give its null distribution,
#' with the data pooled among them, since leaving the data out over-rejects. `"sc"` and
#' `"st"` can reject without selecting anything. The bootstrap assumes independent, identically
#' distributed errors under the null.
#'
#' @section Selection:
#' The stepdown controls the familywise error in the linear model only. In the other two, a true
#' effect changes the distribution of the other statistics, and the error grows with the sample size. Treat
#' selection there as exploratory; the global test is unaffected.
#'
#' For ARCH, `stepdown = "refit"` is an addition to the paper that lessens the problem, at a cost in
#' power. After the first step, it estimates the effects already selected by Gaussian
#' quasi-likelihood, and bootstraps the next step from that model's standardised residuals.
#' `vignette("cavaliere-lu-rahbek-yang")` gives the error rates and power of both rules.
#'
#' @section How far this follows the paper:
#' The statistics are derived from the paper's description and checked against its tables. Those
#' confirm the ARCH tests and the false alarm rates of all three models. They cannot confirm the half-line
#' direction when \eqn{G} is not symmetric in the terms, the covariance for random coefficients, or power in the
#' linear and random-coefficient models. Our half-line power for random coefficients is higher than the
#' paper's. The `"sandwich"` covariance is our own.
#'
#' @inheritParams combined_test
#' @param x A single-equation fit, formula or series; see [combitest-fits]. For `"linear"` it contains the
#'   `terms`, and the null model drops them.
#' @param model A string: `"linear"`, `"arch"` or `"random_coef"`.
#' @param terms Strings: the names of the tested coefficients. The default is all but the intercept.
#' @param sign 1 or -1, one value or one per term and optionally named: the sign under the
#'   alternative. For `"linear"` only.
#' @param lags A whole number: the ARCH order, 1 by default.
#' @param variant A string: `"sc"`, `"st"` or `"s"`.
#' @param cov `NULL` or a string. `"ols"` is \eqn{(v'v / m) (W'W / m)^{-1}}, and `"sandwich"` is its
#'   heteroskedasticity-robust form. `"identity"` is the limit of `"ols"` for ARCH; in the other
#'   models it makes the statistics depend on the data's units.
#' @param stepdown A string: `"global"`, the paper's rule, or `"refit"` for ARCH.
#' @return A result of class `combitest` (see [combitest-results]). `components` has a row per term
#'   or lag, with \eqn{t_i} as `statistic` and the one-step `estimate`. Under `sign = -1`, the
#'   statistic is reversed and the estimate is not. `selected` names the rows with an adjusted
#'   p-value of at most `level`. `comparison` has the three variants and the cone, half-line,
#'   Demos-Sentana and Lee-King tests on the same draws, which `summary()` prints. `adjusted` has each
#'   variant's adjusted p-values under the paper's rule.
#' @references Cavaliere, G., Lu, Z.-H., Rahbek, A. and Yang, Y. (2021). MinP score tests with an
#'   inequality constrained parameter space. arXiv:2107.06089.
#' @seealso `vignette("cavaliere-lu-rahbek-yang")`
#' @examples
#' fit <- lm(mpg ~ wt + hp + qsec + drat, mtcars)
#' minp_test(fit, terms = c("wt", "hp", "drat"), sign = c(-1, -1, 1), seed = 1)
#'
#' returns <- 100 * diff(log(EuStockMarkets[1001:1501, "DAX"]))
#' result <- minp_test(returns, "arch", lags = 4, nsim = 1999, seed = 1)
#' plot(result)
#' @export
minp_test <- function(x, model = "linear", terms = NULL, sign = 1, lags = NULL, variant = "sc",
                      cov = NULL, nsim = 9999, seed = NULL, ..., stepdown = "global",
                      order_by = NULL, response_lags = NULL, data = NULL, level = 0.05, max_nsim = NULL) {
  check_dots(...)
  model <- check_choice(model, "model", c("linear", "arch", "random_coef"))
  variant <- check_choice(variant, "variant", names(minp_variants))
  cov <- cov %||% if (model == "arch") "identity" else "ols"
  cov <- check_choice(cov, "cov", c("ols", "identity", "sandwich"))
  is_refit <- check_choice(stepdown, "stepdown", c("global", "refit")) == "refit"
  given <- c(terms = !is.null(terms), sign = !isTRUE(all(sign == 1)), lags = !is.null(lags),
             stepdown = is_refit)
  check_unused(given[minp_unused[[model]]], sprintf("with `model = \"%s\"`", model))
  plan <- as_draw_plan(nsim, missing(nsim), level, max_nsim)
  procedure <- list(
    class = "combitest_minp",
    inflation = function(decision) nrow(decision$components) + 1,
    prepare = function(design, seed) {
      problem <- minp_problem(design, model, terms, sign, lags, cov)
      c(build_model(problem$design, list(problem$test), errors_bootstrap()), list(problem = problem))
    },
    decide = function(sample, run) {
      problem <- run$model$problem
      decision <- decide_by_minp(sample, problem, variant, run$session)
      if (is_refit) decision$components$p.adjusted <- refit_stepdown(decision, run$model, problem$test$lags, run$seed)
      decision$selected <- problem$labels[rejects(decision$components$p.adjusted, run$level)]
      decision$method <- sprintf("One-sided MinP-%s score test (%s, %s covariance)", variant, problem$test$fault, cov)
      decision
    },
    finish = function(decision) {
      warn_few_draws(decision$nsim, nrow(decision$components) + 1L, decision$level, sides = 2)
      decision$notes <- notes_on("rejection", selection_note(model, is_refit))
      decision
    }
  )
  input <- new_input(substitute(x), parent.frame(), order_by = order_by, response_lags = response_lags, data = data)
  run_test(x, input, procedure, errors_bootstrap(), plan, seed)
}

minp_unused <- list(
  linear = c("lags", "stepdown"), arch = c("terms", "sign"), random_coef = c("sign", "lags", "stepdown")
)

selection_note <- function(model, is_refit) {
  if (model == "linear") {
    return(NULL)
  }
  paste(
    "Selection is exploratory: the familywise error is not controlled in this model.",
    if (is_refit) {
      "Each step keeps the effects already selected, which lowers it."
    } else if (model == "arch") {
      "stepdown = \"refit\" lowers it."
    }
  )
}

# The null design and the score statistic of a one-sided test.

minp_problem <- function(design, model, terms, sign, lags, cov) {
  design <- as_regression(design)
  problem <- switch(model,
    linear = linear_problem(design, terms, sign),
    arch = arch_problem(design, lags),
    random_coef = random_coef_problem(design, terms)
  )
  count <- length(problem$labels %||% seq_len(min(problem$test$lags, length(design$rows))))
  problem$test <- do.call(new_diagnostic, c(problem$test, list(
    name = paste0("minp_", model), label = model, settings = list(covariance = cov),
    terms = function(...) count, copies = 24 * design$session$threads
  )))
  check_size(problem$test, design)
  problem$labels <- problem$labels %||% paste0("lag", seq_len(count))
  problem$sign <- problem$sign %||% 1
  problem$has_normal_limit <- cov != "identity" || model == "arch"
  problem
}

arch_problem <- function(design, lags) {
  check_has_order(design, "A test for ARCH")
  test <- list(fault = "ARCH effects", aspect = "variance", order = "lags", lags = check_count(lags %||% 1, "lags"))
  list(design = design, test = test)
}

linear_problem <- function(design, terms, sign) {
  columns <- tested_columns(design, terms)
  labels <- design$x$names[columns]
  sign <- check_signs(sign, labels)
  check_not_aliased(design, columns)
  tested <- select_regressors(design$x, columns)
  tested$values <- tested$values * down_columns(sign, tested$values)
  tested$feedback <- lapply(tested$feedback, function(feedback) {
    replace(feedback, "coefficient", list(feedback$coefficient * sign[feedback$column]))
  })
  list(
    design = restrict_design(design, seq_along(design$x$names)[-columns]),
    labels = labels,
    sign = sign,
    test = list(
      fault = "linear terms", regressors = tested,
      if_collinear = "the terms are collinear, or nearly so, with each other or with the other regressors"
    )
  )
}

random_coef_problem <- function(design, terms) {
  if ("(Intercept)" %in% terms) {
    abort(
      "random_intercept", "A random intercept cannot be told apart from the error.",
      "Leave \"(Intercept)\" out of `terms`."
    )
  }
  columns <- tested_columns(design, terms)
  list(
    design = design,
    labels = design$x$names[columns],
    test = list(
      fault = "random coefficients", regressors = select_regressors(design$x, columns),
      if_collinear = "the squares of the terms are constant or collinear, or nearly so"
    )
  )
}

tested_columns <- function(design, terms) {
  known <- c(design$x$names, colnames(design$aliased))
  terms <- terms %||% setdiff(known, "(Intercept)")
  if (!is.character(terms) || length(terms) == 0L || anyNA(terms) || anyDuplicated(terms)) {
    refuse_argument("terms", "distinct names of coefficients in the fit", terms)
  }
  # Non-syntactic names may be given without their backticks.
  terms <- ifelse(terms %in% known | !paste0("`", terms, "`") %in% known, terms, paste0("`", terms, "`"))
  reading <- design$reading
  for (term in setdiff(terms, known)) {
    own <- reading$x$names[reading$x$assign %in% match(term, attr(reading$terms, "term.labels"))]
    if (length(own) > 0L) {
      abort("argument", sprintf("`terms` has \"%s\", a factor or other term with coefficients of its own.", term),
            sprintf("Each needs a direction, so name those to test: %s.", quoted(own)))
    }
    abort("argument", sprintf("`terms` has \"%s\", which is not a coefficient of the fit.", term),
          suggest(term, known))
  }
  refuse_collinear_terms(intersect(terms, colnames(design$aliased)))
  match(terms, design$x$names)
}

# lm() keeps the first of two collinear columns. If that one is tested, the null still holds it.
check_not_aliased <- function(design, columns) {
  if (is.null(design$aliased)) {
    return(invisible())
  }
  null <- cbind(design$x$values[, -columns, drop = FALSE], design$aliased * design$row_scale)
  if (qr(null)$rank > length(design$x$names) - length(columns)) {
    refuse_collinear_terms(design$x$names[columns])
  }
}

refuse_collinear_terms <- function(terms) {
  if (length(terms) > 0L) {
    abort("collinear", sprintf("The tested terms (%s) are collinear with other regressors.", ticked(terms)),
          "Refit without the redundant columns.")
  }
}

check_signs <- function(sign, labels) {
  if (!is.numeric(sign) || !length(sign) %in% c(1L, length(labels)) || !all(sign %in% c(-1, 1))) {
    refuse_argument("sign", sprintf("1 or -1, once or for each of %s", ticked(labels)), sign)
  }
  if (!is.null(names(sign))) sign <- sign[match_names(labels, names(sign), "sign")]
  rep_len(plain(sign), length(labels))
}
