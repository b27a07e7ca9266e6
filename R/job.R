# Calls into the core: threads, progress, interrupts and failures.

thread_count <- function() {
  threads <- getOption("combitest.threads")
  if (!is.null(threads)) threads <- check_count(threads, "options(combitest.threads)", most = 1024)
  if (Sys.getpid() != state$pid) {
    return(1)
  }
  threads %||% if (isTRUE(getOption("mc.cores") == 1)) 1 else 2
}

# Pair with `on.exit(end_job(job))`. Jobs nest, as when a power study runs tests.
start_job <- function(label = "Simulating") {
  job <- new.env(parent = emptyenv())
  job$session <- list(threads = thread_count(), tick = tick)
  job$label <- label
  job$span <- c(0, 1)
  job$outer <- state$job
  state$job <- job
  job
}

end_job <- function(job) {
  state$job <- job$outer
  for (handle in job$handles) core_release(handle)
  if (!is.null(job$bar)) cli::cli_progress_done(job$bar)
}

# Ties a model's memory to the job.
hold <- function(handle) {
  state$job$handles <- c(state$job$handles, handle)
  handle
}

report_progress <- function(done) {
  job <- state$job
  job$bar <- job$bar %||% cli::cli_progress_bar(job$label, total = 1001, .auto_close = FALSE)
  share <- job$span[1L] + done * (job$span[2L] - job$span[1L])
  cli::cli_progress_update(id = job$bar, set = round(1000 * share))
}

# lapply(), with each item as an equal part of the job's progress.
map_with_progress <- function(items, fun) {
  job <- state$job
  span <- job$span
  on.exit(job$span <- span)
  started <- proc.time()[[3L]]
  lapply(seq_along(items), function(i) {
    job$span <- span[1L] + (span[2L] - span[1L]) * c(i - 1, i) / length(items)
    if (proc.time()[[3L]] - started > 0.1) report_progress(0)
    fun(items[[i]])
  })
}

# The core calls this ten times a second. Conditions cannot cross Rust frames, so they are kept
# here and raised again once the core has returned.
tick <- function(done) {
  keep <- function(condition) {
    state$job$condition <- condition
    FALSE
  }
  tryCatch(
    {
      report_progress(done)
      # Sleeping, however briefly, makes R look for a pending interrupt.
      Sys.sleep(0)
      TRUE
    },
    interrupt = keep,
    error = keep
  )
}

is_failure <- function(value) inherits(value, "core_failure")

# Calls a core function within the current job. `explain(kind, detail)` may raise the failures
# that it can word better than the general ones here.
call_core <- function(fun, ..., explain = NULL) {
  value <- fun(..., state$job$session)
  if (!is_failure(value)) {
    return(value)
  }
  if (!is.null(explain)) explain(value$kind, value$detail)
  switch(value$kind,
    interrupted = {
      if (inherits(state$job$condition, "error")) stop(state$job$condition)
      rlang::interrupt()
      abort("interrupted", "The computation was interrupted.")
    },
    collinear = abort("collinear", "The regressors are collinear.", "Drop the redundant ones."),
    too_many_redraws = refuse_redraws("Nearly all"),
    abort("internal", paste("Internal error:", value$detail %||% value$kind), "Please report it.")
  )
}
