# The MinP decision: the smallest p-value among the t-ratios and a joint statistic.

# The joint statistic that each variant adds to the individual ones.
minp_variants <- list(sc = "cone", st = "half_line", s = NULL)

joint_statistics <- c("cone", "half_line", "demos_sentana", "lee_king")

decide_by_minp <- function(sample, problem, variant, session) {
  own <- seq_along(problem$labels)
  observed <- sample$observed
  sample <- select_named(sample, c(sprintf("t_%d", own), joint_statistics))
  counts <- rank_rows(sample, session)
  joint_columns <- length(own) + seq_along(joint_statistics)
  rows <- nrow(counts)
  smallest <- counts[, 1L]
  for (j in own[-1L]) smallest <- pmin.int(smallest, counts[, j])
  stepped <- stepdown(counts[, own, drop = FALSE], session)
  adjusted <- matrix(0, length(own), length(minp_variants), dimnames = list(problem$labels, names(minp_variants)))
  statistics <- global <- NULL
  for (name in names(minp_variants)) {
    joint <- joint_columns[joint_statistics == minp_variants[[name]]]
    least <- if (length(joint) == 0L) smallest else pmin.int(smallest, counts[, joint])
    statistics[name] <- least[1L] / rows
    global[name] <- sum(least <= least[1L]) / rows
    # A joint statistic changes the first step alone, which later steps may not undercut.
    adjusted[, name] <- pmax.int(stepped, sum(least <= smallest[1L]))
    if (name == variant) null_statistic <- least[-1L] / rows
  }

  terms <- select_statistics(sample, own)
  terms$outputs$label <- problem$labels
  if (!problem$has_normal_limit) terms$outputs$family[] <- "unknown"
  terms <- new_null_sample(terms$observed, terms$draws, c(terms$outputs, terms["tail"]), terms$about)
  components <- component_table(terms, session, list(counts = counts[1L, own]), plain(adjusted[, variant]))
  estimates <- plain(observed[sprintf("estimate_%d", own)]) * problem$sign
  list(
    statistic = c("min p" = statistics[[variant]]),
    p.value = global[[variant]],
    nsim = rows - 1L,
    components = do.call(new_frame, c(unclass(components), list(estimate = estimates))),
    null_sample = terms,
    null_statistic = null_statistic,
    comparison = new_frame(
      test = c(paste0("minp_", names(minp_variants)), joint_statistics),
      statistic = c(statistics, observed[joint_statistics], use.names = FALSE),
      p.value = c(global, counts[1L, joint_columns] / rows, use.names = FALSE)
    ),
    adjusted = adjusted / rows
  )
}
