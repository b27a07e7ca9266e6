# What the weights of a glm fit mean: trials, precisions or frequencies.

# Each row's `size` and the number of `copies` that it stands for, with `notes`.
glm_weights <- function(fit, family, input) {
  prior <- plain(fit$prior.weights)
  given <- if (has_two_columns(fit)) extra_weights(fit) else prior
  meaning <- if (!is.null(input$prior_weights)) {
    check_choice(input$prior_weights, "prior_weights", c("frequency", "precision"))
  }
  notes <- if (any(prior == 0)) sprintf("Left out for zero weight: %s.", counted(sum(prior == 0), "row"))
  if (all(given %in% 0:1)) {
    return(list(size = prior, copies = rep(1, length(prior)), notes = notes))
  }
  meaning <- meaning %||% plain_meaning(fit, family, given)
  check_weights_meaning(meaning, family, given, prior)
  if (meaning == "frequency") {
    notes <- c(notes, "Weights are taken as frequencies, so rows are repeated.")
    return(list(size = ifelse(given > 0, prior / given, 0), copies = round(given), notes = notes))
  }
  kind <- if (family$name == "binomial") "numbers of trials" else "precisions"
  list(
    size = if (family$name == "binomial" && !family$is_quasi) round(prior) else prior, copies = rep(1, length(prior)),
    notes = c(notes, sprintf("Weights are taken as %s.", kind))
  )
}

has_two_columns <- function(fit) identical(unname(attr(fit$terms, "dataClasses")[1L]), "nmatrix.2")

# The weights of a fit to successes and failures, which glm() multiplies into the trials.
extra_weights <- function(fit) {
  if (is.null(fit$call$weights)) {
    return(1)
  }
  weights <- fit[["model"]][["(weights)"]]
  if (is.null(weights)) abort("lost_data", "The fit does not store its weights.", "Refit with `model = TRUE`.")
  plain(weights)
}

is_whole_number <- function(values) all(abs(values - round(values)) < 1e-6)

# What weights mean when the fit leaves no doubt.
plain_meaning <- function(fit, family, given) {
  y <- glm_response(fit, family, given)[given > 0]
  is_trials <- family$name == "binomial" && !has_two_columns(fit) && any(y > 1e-9 & y < 1 - 1e-9)
  if (is_trials || (family$is_quasi && family$name != "binomial")) {
    return("precision")
  }
  abort(
    "ambiguous_weights", "The fit's weights could be frequencies of rows, or precisions such as trials or exposure.",
    "Say which, with `prior_weights = \"frequency\"` or `\"precision\"`. Sampling weights cannot be used."
  )
}

check_weights_meaning <- function(meaning, family, given, prior) {
  if (meaning == "frequency") {
    if (!is_whole_number(given)) abort("ambiguous_weights", "Weights that are frequencies must be whole numbers.")
  } else if (family$name == "negbin") {
    abort("ambiguous_weights", "The weights of a negative binomial fit cannot be precisions.",
          "Give exposure as an offset.")
  } else if (family$name == "binomial" && !family$is_quasi && !is_whole_number(prior)) {
    abort("ambiguous_weights", "Weights that are numbers of trials must be whole numbers.",
          "Refit with `family = quasibinomial` to test the mean alone.")
  }
}
