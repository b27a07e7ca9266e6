# The one driver behind find_faults(). A class lists its aspects; this draws, decides and adjusts them.

# Whether `find_faults()` applies. A class that says so has a method of `list_aspects()`.
has_aspects <- function(design) UseMethod("has_aspects")

#' @export
has_aspects.default <- function(design) FALSE

# The named `aspects`, each from `new_aspect()`, with the result's `method` and `notes`. `asked` has the
# checked arguments of `find_faults()`.
list_aspects <- function(design, asked) UseMethod("list_aspects")

# One way in which a fit can be wrong.
#   model      the statistics that test it, as from `build_model()`, under a null that allows the other faults
#   picture    a model under the same null, whose statistics are the points of a plot
#   describe   a function of the position of the strongest statistic, which returns `new_finding()`
new_aspect <- function(model, picture, describe) list(model = model, picture = picture, describe = describe)

# `where` the fault is; its `size`, in some `measure`; and a `description`. `axes` has the picture's `x`,
# `xlab` and `ylab`, and perhaps `points`. The fields in `...` are for the class's remedies.
new_finding <- function(where, size, measure, description, axes, ...) {
  list(where = where, size = size, measure = measure, description = description, axes = axes, ...)
}

# The class's account of the design, in which each aspect has become its finding, `p.value` and `picture`.
examine <- function(design, asked) {
  if (!has_aspects(design)) {
    abort(
      "unsupported_model", "The faults of this kind of model cannot be told apart.",
      "Use `combined_test()`. A linear or generalised linear model with one response can be examined."
    )
  }
  listed <- list_aspects(design, asked)
  listed$aspects[] <- map_with_progress(design$session, listed$aspects, function(aspect) test_aspect(aspect, asked))
  listed
}

# Draws behind a plot's envelope.
envelope_draws <- 199

test_aspect <- function(aspect, asked) {
  session <- aspect$model$design$session
  log_p <- marginals(draw_null(aspect$model, NULL, asked$nsim, asked$seed), session)$log_p
  decision <- combined_p_value(log_p, as_combiner("min"), rep(1, ncol(log_p)), session)
  finding <- aspect$describe(which.min(log_p[1L, ]))
  band <- envelope(draw_null(aspect$picture, NULL, envelope_draws, asked$seed))
  c(finding, list(p.value = decision$p.value, picture = c(band, finding$axes)))
}

# The observed values, with the central 95% of their draws.
envelope <- function(sample) {
  sorted <- unname(apply(sample$draws, 2L, sort))
  outside <- ceiling(0.025 * nrow(sorted))
  list(observed = unname(sample$observed), lower = sorted[outside, ], upper = sorted[nrow(sorted) + 1L - outside, ])
}

fault_table <- function(findings) {
  field <- function(name, type) vapply(findings, `[[`, type, name, USE.NAMES = FALSE)
  p <- field("p.value", 0)
  new_frame(
    aspect = names(findings), p.value = p, p.adjusted = stats::p.adjust(p, "holm"), where = field("where", ""),
    size = field("size", 0), measure = field("measure", ""), description = field("description", "")
  )
}

# For the findings of the aspects `found`: their `remedies`, each with `advice` and `code`; the
# `standard_errors`; and the code of the robust `covariance`. A class need not give any.
advise <- function(design, found, asked) UseMethod("advise")

#' @export
advise.default <- function(design, found, asked) {
  list(
    remedies = rep(list(new_remedy("No remedy is known for this kind of model.", "")), length(found)),
    standard_errors = error_table(character(), numeric(), numeric(), numeric())
  )
}

new_remedy <- function(advice, code) list(advice = advice, code = code)
