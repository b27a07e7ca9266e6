# The named p-values of `run()` for every combination of the strings in `...`.
p_value_grid <- function(run, ...) {
  cases <- expand.grid(..., stringsAsFactors = FALSE)
  results <- do.call(Map, c(list(run), cases))
  stats::setNames(vapply(results, `[[`, 0, "p.value"), do.call(paste, cases))
}

# One column of a result's components, named by statistic.
component_p <- function(result, column = "p.value") {
  stats::setNames(result$components[[column]], result$components$test)
}

# The share of all rows, the data included, whose statistic is at least the data's.
upper_share <- function(result) mean(c(result$statistic, result$null_statistic) >= result$statistic)

combiner_names <- c("chisq", "fisher", "min", "stouffer", "gamma", "truncated_fisher", "truncated_chisq",
                    "smallest")
