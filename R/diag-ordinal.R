#' A test of proportional odds
#'
#' For the `tests` argument of [combined_test()] and [kza_test()], with the fits in [combitest-ordinal]. It can
#' also be given by name, without `diag_`.
#'
#' A cumulative link model gives each term the same effect at every threshold. With the logit link that is the
#' assumption of proportional odds, and with other links that of parallel slopes. For each term of the location,
#' the diagnostic takes the score test of effects that differ between the thresholds, with the expected
#' information at the fit's estimates. `ordinal::nominal_test()` has the likelihood ratio tests of the same
#' hypotheses. With more than six categories the effects follow a polynomial of degree 4 in the threshold's number.
#'
#' The statistic is \eqn{-\log p} for the smallest of the terms' chi-square p-values, and the simulation allows
#' for that choice. A note in the result names the term. A term that changes the scale also sets it off.
#'
#' @inherit diag_serial return
#' @family diagnostics
#' @examplesIf requireNamespace("ordinal", quietly = TRUE)
#' fit <- ordinal::clm(SURENESS ~ PROD + DAY, data = ordinal::soup)
#' combined_test(fit, "proportional_odds", seed = 1)
#' @export
diag_proportional_odds <- function() {
  new_diagnostic(
    "proportional_odds", "effects that differ between the thresholds", is_class_own = TRUE,
    note = function(test, design) {
      sprintf(
        "The statistic %s is largest for `%s`, whose score is %s on %s of freedom.", test$label, test$details$term,
        signif(test$details$score, 3L), counted(test$details$df, "degree")
      )
    }
  )
}

# More degrees of freedom for a column would cost power, and memory.
most_threshold_contrasts <- 4L

proportional_odds_statistic <- function(model, estimates) {
  function(request, design) {
    directions <- nominal_directions(model, estimates)
    if (length(directions) == 0L) {
      return(unsuitable("no term can have effects that differ between thresholds"))
    }
    df <- vapply(directions, ncol, 0L)
    scores <- function(sample) {
      rowsum(crossprod(do.call(cbind, directions), sample$cut_scores)^2, rep(seq_along(df), df))
    }
    evidence <- function(sample) -stats::pchisq(scores(sample), df, lower.tail = FALSE, log.p = TRUE)
    new_statistic(
      function(sample) column_maxima(evidence(sample)),
      details = function(sample) {
        at <- which.max(evidence(sample))
        list(term = names(df)[at], score = scores(sample)[at], df = df[[at]])
      }
    )
  }
}

column_maxima <- function(values) values[cbind(max.col(t(values), "first"), seq_len(ncol(values)))]

# For each term, columns whose products with the scores of the cuts are its efficient scores, standardised and
# uncorrelated.
nominal_directions <- function(model, estimates) {
  law <- ordinal_law(model, matrix(estimates))
  patterns <- nrow(model$x)
  slopes <- drop(model$link$density(law$cuts, law$cdf) / law$scale)
  roots <- sqrt(tabulate(model$pattern) / pmax(drop(law$up_to - law$below), least_tail))
  # The cross-products of these are the expected information.
  in_cells <- function(columns) {
    edge <- matrix(0, patterns, ncol(columns))
    roots * (rbind(slopes * columns, edge) - rbind(edge, slopes * columns))
  }
  own <- cbind(model$cuts, -for_each_cut(model$scale, model$basis) * drop(law$cuts * law$scale))
  decomposition <- qr(in_cells(own))
  degree <- min(nrow(model$basis) - 1L, most_threshold_contrasts)
  if (degree == 0L) {
    return(list())
  }
  contrasts <- qr.fitted(qr(model$basis), stats::poly(seq_len(nrow(model$basis)), degree)[, , drop = FALSE])
  contrasts <- contrasts[, colSums(contrasts^2) > 1e-8, drop = FALSE]
  directions <- lapply(split(seq_along(model$terms), factor(model$terms, unique(model$terms))), function(j) {
    added <- kronecker(contrasts, scale(model$x[, j, drop = FALSE], scale = FALSE))
    added <- added / down_columns(pmax(sqrt(colSums(added^2)), .Machine$double.xmin), added)
    coefficients <- qr.coef(decomposition, in_cells(added))
    added <- added - own %*% replace(coefficients, is.na(coefficients), 0)
    principal <- eigen(crossprod(in_cells(added)), symmetric = TRUE)
    # The columns had length 1, so less information than this is rounding error or that of an empty cell.
    kept <- which(principal$values > 1e-7)
    added %*% principal$vectors[, kept, drop = FALSE] / down_columns(sqrt(principal$values[kept]), added)
  })
  Filter(ncol, directions)
}
