# Results that earlier versions saved have no `facts`. Those are recovered from their words, which can no longer change.

upgraded_faults <- function(x) {
  if (!is.null(x[["facts"]])) {
    return(x)
  }
  dispersion <- x$faults$description[x$faults$aspect == "dispersion"]
  is_side <- startsWith(c(dispersion, "")[1L], c("over-dispersion", "under-dispersion"))
  code <- as.character(x$remedies$code)
  x$facts <- list(
    is_over = if (any(is_side)) is_side[1L], leads_to_code = endsWith(as.character(x$remedies$advice), ":"),
    needs_setup = grepl("\\btested\\b", code), shows_covariance = grepl(x$covariance %||% "", code, fixed = TRUE)
  )
  x
}

upgraded_repair <- function(x) {
  if (!is.null(x[["facts"]])) {
    return(x)
  }
  responses <- sub(" ~ .*", "", c(x$original$data.name, x$faults$data.name))
  new_terms <- setdiff(x$faults$standard_errors$term, x$original$standard_errors$term)
  x$facts <- list(
    found = strsplit(x$steps$found, ", ", fixed = TRUE), loses_first_row = startsWith(responses[2L], "diff("),
    response = if (nrow(x$steps) > 0L && responses[1L] != responses[2L]) responses[2L],
    has_bends = any(grepl(":|(^|_)(I|s)[(]", new_terms))
  )
  # The table lacks the coefficients that are aliased or absorbed.
  errors <- x$faults$standard_errors
  names <- rownames(x$covariance)
  is_whole <- identical(errors$term, names)
  x$coefficients <- if (is_whole) stats::setNames(errors$estimate, names) else stats::coef(x$fit)
  x
}
