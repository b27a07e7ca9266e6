# What the weights of counts, proportions and other responses that are not Gaussian mean: trials, precisions or
# frequencies. One rule serves every package.

count_families <- c("binomial", "poisson", "negbin")

has_whole_counts <- function(family) family$name %in% count_families && !family$is_quasi

# The reading with each row's trials or precision as its `weights`, and the `copies` that it stands for. The `prior`
# weights multiply the log-likelihood. If the response has successes and failures, they are its trials times the
# weights that were `given`.
with_weights <- function(reading, prior, given = NULL) {
  family <- reading$family
  meaning <- reading$input$given$prior_weights
  if (!is.null(meaning)) check_choice(meaning, "prior_weights", c("frequency", "precision"))
  reading <- amended(reading, weights = prior, rows = which(prior > 0), takes = c(reading$takes, "prior_weights"))
  if (all((given %||% prior) %in% 0:1)) {
    return(reading)
  }
  meaning <- meaning %||% plain_meaning(reading, has_totals = !is.null(given))
  given <- given %||% prior
  check_weights_meaning(meaning, family, given, prior)
  if (meaning == "frequency") {
    return(amended(reading, weights = ifelse(given > 0, prior / given, 0), copies = round(given)))
  }
  kind <- if (family$name == "binomial") "numbers of trials" else "precisions"
  amended(
    reading, weights = if (family$name == "binomial" && !family$is_quasi) round(prior) else prior,
    notes = c(sprintf("Weights are taken as %s.", kind), reading$notes)
  )
}

# What weights mean when the fit leaves no doubt.
plain_meaning <- function(reading, has_totals) {
  y <- reading$response[reading$rows]
  family <- reading$family
  is_trials <- family$name == "binomial" && !has_totals && any(y > 1e-9 & y < 1 - 1e-9)
  if (is_trials || (family$is_quasi && family$name != "binomial")) {
    return("precision")
  }
  refuse_weights(
    "The fit's weights could be frequencies of rows, or precisions such as numbers of trials or exposure.",
    "Say which, with `prior_weights = \"frequency\"` or `\"precision\"`. Sampling weights cannot be used."
  )
}

refuse_weights <- function(problem, hint = NULL) abort(c("ambiguous_weights", "unsupported_model"), problem, hint)

check_weights_meaning <- function(meaning, family, given, prior) {
  if (meaning == "frequency") {
    if (!is_whole_number(given)) refuse_weights("Weights that are frequencies must be whole numbers.")
  } else if (family$name == "negbin") {
    refuse_weights("The weights of a negative binomial fit cannot be precisions.", "Give exposure as an offset.")
  } else if (family$name == "binomial" && !family$is_quasi && !is_whole_number(prior)) {
    refuse_weights(
      "Weights that are numbers of trials must be whole numbers.",
      "Refit with `family = quasibinomial` to test the mean alone."
    )
  }
}
