#' combitest: simulation-based combined specification tests
#'
#' [combined_test()] asks whether anything is wrong with a fitted model, [find_faults()] says what, and [repair_model()]
#' acts on that. [combitest-fits] lists the models, and `vignette("combitest")` is the place to start.
#'
#' @section Monte Carlo p-values:
#' A p-value is \eqn{(1 + c) / (N + 1)}, where \eqn{c} of the \eqn{N} simulated samples are at least
#' as extreme as the data. It is never 0. The simulated samples are also called draws.
#'
#' A test's false alarm rate is the chance that it rejects a correct model. That equals the level \eqn{\alpha} if
#' the statistics' null distribution is known and \eqn{\alpha (N + 1)} is a whole number. The test is then called exact,
#' and the `exact` field of a result says whether the first condition holds. Otherwise its level is approximate.
#'
#' @section Random numbers:
#' [set.seed()] fixes every result, at any thread count. So does the `seed` argument, which leaves
#' R's own stream untouched. Processors with different vector instructions may differ in the last
#' digits of a statistic.
#'
#' @section Options:
#' * `combitest.threads`: the number of threads. The default is 2. It is 1 if the option `mc.cores` is
#'   1; in a socket worker of the parallel or future package, or a batchtools job; and if, when the
#'   package was loaded, the process had one processor by its affinity, its cgroup, `OMP_THREAD_LIMIT`,
#'   `MC_CORES` or a Slurm, Grid Engine, PBS or LSF job's variables. A forked process always uses 1.
#' * `combitest.memory_limit`: the most memory, in bytes, that one test may plan to use; `4e9` by
#'   default. Larger jobs are refused before anything is allocated. The plan allows 56 bytes for
#'   each simulated statistic, and \eqn{8 m \max(m, n)} bytes for a diagnostic with \eqn{m}
#'   auxiliary regressors on \eqn{n} rows. Memory that the system refuses gives an error of the same
#'   class. A system that promises more than it has, as Linux does by default, may end R instead.
#'
#' Long runs show a progress bar, which follows the options of the cli package and is silenced by
#' [suppressMessages()]. They can be interrupted.
#'
#' @section Conditions:
#' Errors have class `combitest_error`, warnings `combitest_warning` and messages
#' `combitest_message`. Each also has a class that names its cause, such as
#' `combitest_error_perfect_fit`.
#'
#' @keywords internal
#' @useDynLib combitest, .registration = TRUE
"_PACKAGE"

.onLoad <- function(libname, pkgname) {
  # If the package is first loaded in a forked child, no process may pass for the parent.
  is_child <- get0("isChild", asNamespace("parallel"), ifnotfound = function() FALSE)
  state$pid <- if (is_child()) -1L else Sys.getpid()
  state$threads <- default_threads()
  state$diagnostics <- registered_diagnostics()
}
