# The MinP decision: the smallest p-value among the t-ratios and a joint statistic.

# The joint statistic that each variant adds to the individual ones.
minp_variants <- list(sc = "cone", st = "half_line", s = NULL)

joint_statistics <- c("cone", "half_line", "demos_sentana", "lee_king")

decide_by_minp <- function(sample, problem, variant, session) {
  own <- paste0("t_", seq_along(problem$labels))
  estimates <- unname(sample$observed[paste0("estimate_", seq_along(own))]) * problem$sign
  sample <- select_named(sample, c(own, joint_statistics))
  counts <- rank_rows(sample, session)
  colnames(counts) <- names(sample$observed)
  rows <- nrow(counts)
  smallest <- do.call(pmin, lapply(own, function(name) counts[, name]))
  minima <- lapply(minp_variants, function(extra) {
    if (length(extra) > 0L) pmin(smallest, counts[, extra]) else smallest
  })
  global <- vapply(minima, function(least) sum(least <= least[1L]), 0) / rows
  # A joint statistic changes the first step alone, which later steps may not undercut.
  stepped <- stepdown(counts[, own, drop = FALSE], session)
  adjusted <- vapply(minima, function(least) pmax(stepped, sum(least <= smallest[1L])), stepped)
  dim(adjusted) <- c(length(own), length(minima))
  dimnames(adjusted) <- list(problem$labels, names(minima))

  terms <- select_named(sample, own)
  terms$outputs$label <- problem$labels
  if (!problem$has_normal_limit) terms$outputs$family[] <- "unknown"
  terms <- new_null_sample(terms$observed, terms$draws, c(terms$outputs, terms["tail"]), terms$about)
  components <- component_table(terms, session, list(counts = unname(counts[1L, own])), unname(adjusted[, variant]))
  list(
    statistic = c("min p" = minima[[variant]][1L] / rows),
    p.value = global[[variant]],
    nsim = rows - 1L,
    components = do.call(new_frame, c(components, list(estimate = estimates))),
    null_sample = terms,
    null_statistic = minima[[variant]][-1L] / rows,
    comparison = new_frame(
      test = c(paste0("minp_", names(minima)), joint_statistics),
      statistic = unname(c(vapply(minima, `[`, 0, 1L) / rows, sample$observed[joint_statistics])),
      p.value = unname(c(global, counts[1L, joint_statistics] / rows))
    ),
    adjusted = adjusted / rows
  )
}
