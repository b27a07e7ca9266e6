# Timing helpers. The machine's speed may drift, so only times taken side by side are compared.

# Seconds per call, over enough calls to fill a fifth of a second.
seconds <- function(job) {
  invisible(gc(FALSE))
  start <- Sys.time()
  calls <- 0
  repeat {
    value <- job()
    calls <- calls + 1
    elapsed <- as.double(Sys.time() - start, units = "secs")
    if (elapsed > 0.2) return(structure(elapsed / calls, value = value))
  }
}

# Alternates two jobs, and gives the median time of each and their last values.
side_by_side <- function(first, second, rounds = 5) {
  times <- lapply(seq_len(rounds), function(round) list(seconds(first), seconds(second)))
  list(
    times = apply(matrix(unlist(times), 2), 1, median),
    values = lapply(times[[rounds]], attr, "value")
  )
}

on_threads <- function(threads, job) {
  function() withr::with_options(list(combitest.threads = threads), job())
}

regression <- function(n, k) lm(y ~ ., data.frame(y = rnorm(n), matrix(rnorm(n * (k - 1)), n)))

show <- function(title, rows) {
  cat("\n### ", title, "\n", sep = "")
  print(knitr::kable(do.call(rbind, rows), row.names = FALSE, format.args = list(
    drop0trailing = TRUE, scientific = FALSE, big.mark = ","
  )))
}
