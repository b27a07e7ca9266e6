# The one driver behind find_faults(). A class lists its aspects; this tests and describes them.

# Whether `find_faults()` applies. A class that says so has a method of `list_aspects()`.
has_aspects <- function(design) UseMethod("has_aspects")

#' @export
has_aspects.default <- function(design) FALSE

# The named `aspects`, each from `new_aspect()`, with the result's `method`, `notes` and what was `allowed` for, in
# words. `asked` is from `new_request()`. For a second look by the class's advice, it may also have the positions
# of rows to be `left_out`, and fewer `knots`. Unless it `has_pictures`, none is drawn.
list_aspects <- function(design, asked) UseMethod("list_aspects")

# One way in which a fit can be wrong.
#   model      the statistics that test it, as from `build_model()`, under a null that allows the other faults
#   picture    a model under the same null, whose statistics are the points of a plot. It may have `most_draws`
#   describe   a function of the position of the strongest statistic, which returns `new_finding()`
# Either model may be a `part_of()` a larger one, whose draws are then made only once.
new_aspect <- function(model, picture, describe) list(model = model, picture = picture, describe = describe)

part_of <- function(model, columns) c(model, list(columns = columns))

# `where` the fault is; its `size`, in some `measure`; and a `description`. `axes` has the picture's `x`,
# `xlab` and `ylab`, as from `binned_axes()`, and perhaps `points`: the `x` and any `y` of each of the design's `rows`.
# If the picture's statistics are not yet its points, `summarise` makes those from a matrix with a column for each
# sample. The fields in `...` are for the class's remedies.
new_finding <- function(where, size, measure, description, axes, ...) {
  list(where = where, size = size, measure = measure, description = description, axes = axes, ...)
}

# The class's account of the design, in which each aspect has become its finding, `p.value` and `picture`. It
# gains the table of `faults`, the aspects `found`, the most draws `nsim`, and whether a staged test `is_settled`.
examine <- function(design, asked, has_pictures = TRUE) {
  if (!has_aspects(design)) {
    abort(
      "unsupported_model", "The faults of this kind of model cannot be told apart.",
      "Use `combined_test()`. Only linear, generalised linear, mixed and count models with one response are examined."
    )
  }
  session <- design$session
  listed <- as_part(session, 1, 4, list_aspects(design, replace(asked, "has_pictures", has_pictures)))
  draw <- shared_draws(asked$seed)
  models <- lapply(listed$aspects, `[[`, "model")
  tested <- as_part(session, 2:3, 4, test_aspects(models, draw, asked$plan, session))
  listed$aspects <- as_part(session, 4, 4, Map(function(aspect, test) {
    finding <- aspect$describe(test$strongest)
    count <- min(test$nsim, envelope_draws, aspect$picture[["most_draws"]])
    band <- if (has_pictures) envelope(draw(aspect$picture, count), finding$axes[["summarise"]] %||% identity)
    finding$axes$summarise <- NULL
    c(finding, list(p.value = test$p.value, picture = c(band, finding$axes)))
  }, listed$aspects, tested$tests))
  faults <- fault_table(listed$aspects)
  found <- faults$aspect[rejects(faults$p.adjusted, asked$plan$level)]
  c(listed, list(faults = faults, found = found), tested[c("nsim", "is_settled")])
}

# Draws behind a plot's envelope.
envelope_draws <- 199

# The observed values, with the central 95% of their draws.
envelope <- function(sample, summarise) {
  nsim <- nrow(sample$draws)
  points <- unname(matrix(summarise(cbind(sample$observed, t(sample$draws))), ncol = nsim + 1L))
  outside <- ceiling(0.025 * nsim)
  draws <- sorted_columns(t(points[, -1L, drop = FALSE]))
  list(observed = points[, 1L], lower = draws[outside, ], upper = draws[nsim + 1L - outside, ])
}

fault_table <- function(findings) {
  field <- function(name, type) vapply(findings, `[[`, type, name, USE.NAMES = FALSE)
  p <- field("p.value", 0)
  new_frame(
    aspect = names(findings), p.value = p, p.adjusted = stats::p.adjust(p, "holm"), where = field("where", ""),
    size = field("size", 0), measure = field("measure", ""), description = field("description", "")
  )
}
