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
