# One p-value from a null sample, by combining its marginal p-values.

# For each of the core's combiners, the name of its statistic and any argument that it `takes`.
combiners <- list(
  chisq = list(label = "chi-square sum"),
  fisher = list(label = "Fisher's sum"),
  min = list(label = "-log(min p)"),
  stouffer = list(label = "Stouffer's z"),
  gamma = list(label = "log gamma sum"),
  truncated_fisher = list(label = "truncated Fisher's sum", takes = "threshold"),
  truncated_chisq = list(label = "truncated chi-square sum", takes = "threshold"),
  smallest = list(label = "Fisher's sum of the smallest", takes = "keep")
)

as_combiner <- function(combine, threshold = NULL, keep = NULL, weights = NULL) {
  if (is.function(combine)) {
    check_unused(c(weights = !is.null(weights)), "with a function as `combine`")
    combiner <- list(name = "function", label = "custom score", fun = combine)
  } else {
    name <- check_choice(combine, "combine", names(combiners))
    combiner <- c(list(name = name), combiners[[name]])
  }
  given <- c(threshold = !is.null(threshold), keep = !is.null(keep))
  check_unused(given & !names(given) %in% combiner$takes, "with this `combine`")
  if (!is.null(threshold) && !(is_number(threshold) && threshold > 0 && threshold <= 1)) {
    refuse_argument("threshold", "a number above 0 and at most 1", threshold)
  }
  combiner$threshold <- threshold %||% 0.05
  combiner$keep <- if (!is.null(keep)) check_count(keep, "keep")
  combiner
}

# Weights with mean 1, one for each label. `about` may have the labels that were `requested`, before any were
# dropped, and those of its `optional` diagnostics.
check_weights <- function(weights, labels, about = NULL) {
  requested <- about[["requested"]]
  if (is.null(weights)) {
    return(rep(1, length(labels)))
  }
  if (!is.numeric(weights) || !all(is.finite(weights) & weights >= 0)) {
    refuse_argument("weights", "finite numbers, none negative", weights)
  }
  for (name in setdiff(names(weights), c(labels, requested))) {
    abort("argument", sprintf("`weights` names `%s`, which is not a statistic.", name),
          suggest(name, labels, ticked))
  }
  if (is.null(names(weights))) names(weights) <- weighted_labels(weights, labels, about)
  weights[setdiff(about[["optional"]], names(weights))] <- mean(weights)
  weights <- plain(weights[match_names(labels, names(weights), "weights")])
  if (!any(weights > 0)) abort("argument", "At least one of the `weights` must be positive.")
  weights <- weights / max(weights)
  weights / mean(weights)
}

# The labels that unnamed weights belong to.
weighted_labels <- function(weights, labels, about) {
  sets <- list(if (all(labels %in% about[["requested"]])) about$requested, labels)
  sets <- c(sets, lapply(sets, setdiff, about[["optional"]]))
  Find(function(set) length(set) == max(length(weights), 1L), sets) %||%
    refuse_argument("weights", sprintf("one number for each of %s", ticked(labels)), weights)
}

# Every row's score, large under the alternative.
combine_rows <- function(log_p, combiner, weights, session, labels = NULL) {
  if (!is.null(combiner$fun)) {
    return(custom_scores(log_p, combiner$fun, labels))
  }
  if (isTRUE(combiner$keep > ncol(log_p))) {
    refuse_argument("keep", sprintf("at most the number of tests, %d", ncol(log_p)), combiner$keep)
  }
  combiner$keep <- combiner$keep %||% 2
  call_core(session, core_combine, log_p, list(name = combiner$name, settings = combiner[combiner$takes]), weights)
}

custom_scores <- function(log_p, fun, labels) {
  # The smallest positive double keeps a logarithm finite.
  p <- pmax(exp(log_p), .Machine$double.xmin)
  colnames(p) <- labels
  row <- 0L
  place <- function() if (row == 1L) "the observed data" else sprintf("replication %d", row - 1L)
  scores <- numeric(nrow(p))
  for (row in seq_along(scores)) {
    score <- withCallingHandlers(fun(p[row, ]), error = function(error) {
      abort("custom", sprintf("The function in `combine` failed on %s.", place()), parent = error)
    })
    if (!is_number(score)) {
      abort("custom", sprintf(
        "The function in `combine` must return one number, but returned %s on %s.",
        described(score), place()
      ))
    }
    scores[row] <- score
  }
  scores
}

# Tied scores are split by Fisher's sum.
tie_break <- function(log_p, weights) log_p %*% -weights

# The first row's score and Monte Carlo p-value.
combined_p_value <- function(log_p, combiner, weights, session, labels = NULL) {
  scores <- combine_rows(log_p, combiner, weights, session, labels)
  count <- call_core(session, core_count_extreme, scores, tie_break(log_p, weights))
  list(
    statistic = stats::setNames(scores[1L], combiner$label),
    p.value = count / length(scores),
    null_statistic = scores[-1L]
  )
}

# A p-value of 1 has a normal score of minus infinity, which no other evidence can outweigh.
warn_overruled <- function(log_p, combiner, weights, labels) {
  is_one <- log_p >= -.Machine$double.eps & weights > 0
  if (combiner$name == "stouffer" && any(is_one) && !all(is_one[weights > 0])) {
    warn(
      "overruled",
      sprintf("The p-value of %s is 1, which overrules the others in Stouffer's sum.", ticked(labels[is_one])),
      "Use `combine = \"fisher\"` or `\"chisq\"`."
    )
  }
}

decide_by_combining <- function(sample, combiner, marginal, weights, session) {
  labels <- names(sample$observed)
  weights <- check_weights(weights, labels, sample$about)
  evidence <- marginals(sample, session, marginal)
  if (marginal == "asymptotic") warn_overruled(evidence$log_p[1L, ], combiner, weights, labels)
  decision <- combined_p_value(evidence$log_p, combiner, weights, session, labels)
  c(decision, list(
    nsim = nrow(sample$draws),
    components = component_table(sample, session, evidence),
    null_sample = sample,
    combine = combiner$name,
    marginal = marginal,
    weights = weights,
    threshold = combiner$threshold,
    keep = combiner$keep
  ))
}

# If one statistic decides, the count of extreme scores is a multiple of its own count: one over its
# share of the weights under "min", and more under a sum. A score far beyond every draw is in no doubt.
combining_inflation <- function(decision) {
  largest <- max(decision$null_statistic)
  is_far <- isTRUE(decision$statistic - largest > largest - stats::median(decision$null_statistic))
  is_used <- decision$weights > 0
  multiples <- c(
    sum(decision$weights) / decision$weights[is_used], decision$p.value / decision$components$p.value[is_used]
  )
  if (is_far || decision$marginal == "asymptotic") 1 else max(multiples)
}
