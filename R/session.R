# A session is one call by the user: its threads, its progress bar and the models that it holds.

thread_count <- function() {
  threads <- getOption("combitest.threads")
  if (!is.null(threads)) threads <- check_count(threads, "options(combitest.threads)", most = 1024)
  if (Sys.getpid() != state$pid) {
    return(1)
  }
  threads %||% if (isTRUE(getOption("mc.cores") == 1)) 1 else state$threads
}

# Where OpenMP, the parallel package and the Slurm, Grid Engine, PBS and LSF schedulers state a limit.
thread_limits <- c(
  "OMP_THREAD_LIMIT", "MC_CORES", "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS", "PBS_NUM_PPN",
  "LSB_DJOB_NUMPROC"
)

default_threads <- function() {
  # The workers of parallel, future and batchtools are known by the code that they were started with.
  is_worker <- any(grepl("(work|slave)RSOCK|RSOCKnode|doJobCollection", commandArgs()))
  limits <- suppressWarnings(as.integer(Sys.getenv(thread_limits)))
  min(if (is_worker) 1 else 2, core_processors(), limits[which(limits > 0L)])
}

new_session <- function(label = "Simulating") {
  session <- new.env(parent = emptyenv())
  session$threads <- thread_count()
  session$label <- label
  session$span <- c(0, 1)
  session$progress <- 0
  session
}

# Calls `use(session)`, then frees the session's models and ends its progress bar.
with_session <- function(label, use) {
  session <- new_session(label)
  on.exit({
    for (handle in session$handles) core_release(handle)
    if (!is.null(session$bar)) cli::cli_progress_done(session$bar)
  })
  withCallingHandlers(use(session), simpleError = function(error) if (is_allocation_error(error)) refuse_memory())
}

# R gives these no class. Their texts may be translated.
is_allocation_error <- function(error) {
  texts <- gettext(domain = "R", c(
    "cannot allocate vector of size %0.1f Gb", "cannot allocate memory block of size %0.1f Gb",
    "vector memory exhausted (limit reached?)", "vector memory limit of %0.1f %s reached, see mem.maxVSize()"
  ))
  any(startsWith(conditionMessage(error), sub("%.*", "", texts)))
}

refuse_memory <- function() {
  abort("memory", "The system has too little memory for this test.", "Lower `nsim`, or use fewer rows or threads.")
}

# Several jobs may share a span, so the bar keeps the furthest point that any has reached.
report_progress <- function(session, done) {
  session$bar <- session$bar %||% cli::cli_progress_bar(session$label, total = 1001, .auto_close = FALSE)
  session$progress <- max(session$progress, session$span[1L] + done * diff(session$span))
  cli::cli_progress_update(id = session$bar, set = round(1000 * session$progress))
}

# The value of `code`, which takes these `parts` of so many equal ones in the session's progress.
as_part <- function(session, parts, count, code) {
  span <- session$span
  on.exit(session$span <- span)
  session$span <- span[1L] + diff(span) * (range(parts) - 1:0) / count
  code
}

# lapply(), with each item as an equal part of the session's progress.
map_with_progress <- function(session, items, fun) {
  started <- proc.time()[[3L]]
  lapply(seq_along(items), function(i) {
    as_part(session, i, length(items), {
      if (proc.time()[[3L]] - started > 0.1) report_progress(session, 0)
      fun(items[[i]])
    })
  })
}

# The core calls this ten times a second. An interrupt or any other jump out of it stops the core,
# and is resumed once that has returned.
tick <- function(session, done) {
  report_progress(session, done)
  # Sleeping, however briefly, makes R look for a pending interrupt.
  Sys.sleep(0)
  TRUE
}

is_failure <- function(value) inherits(value, "core_failure")

# Calls a core function. `explain(kind, detail)` may raise the failures that it can word better
# than the general ones here.
call_core <- function(session, fun, ..., explain = NULL) {
  value <- fun(..., list(threads = session$threads, tick = function(done) tick(session, done)))
  core_resume()
  if (!is_failure(value)) {
    return(value)
  }
  if (!is.null(explain)) explain(value$kind, value$detail)
  switch(value$kind,
    interrupted = {
      rlang::interrupt()
      abort("interrupted", "The computation was interrupted.")
    },
    memory = refuse_memory(),
    collinear = abort("collinear", "The regressors are collinear.", "Drop the redundant ones."),
    too_many_redraws = refuse_redraws("Nearly all"),
    abort("internal", paste("Internal error:", value$detail %||% value$kind), "Please report it.")
  )
}

# Fixed when the package is loaded: the process's id, its threads, and each diagnostic with its defaults.
state <- new.env(parent = emptyenv())

refuse_redraws <- function(share, failures = NULL) {
  abort(
    "too_many_redraws",
    sprintf("%s of the simulated samples had no estimate or an undefined statistic.", share),
    if (length(failures) > 0L) {
      paste("The first refit to fail said:", failures[1L])
    } else {
      "The sample is too small, too heavily censored or nearly separated, or its errors or dynamics too extreme."
    }
  )
}
