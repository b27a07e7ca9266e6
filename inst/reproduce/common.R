# Runs a paper's designs. See README.md.
#
# A paper's script defines `simulate_design(design, n, replications)`. It returns p-values, with a
# row per replication and a column per test, named as in published/.

library(combitest)

shipped <- function(...) system.file("reproduce", ..., package = "combitest", mustWork = TRUE)

read_published <- function(paper) {
  utils::read.csv(shipped("published", paste0(paper, ".csv")), colClasses = c(table = "character"))
}

read_results <- function(paper, folder = shipped("results")) {
  utils::read.csv(file.path(folder, paste0(paper, ".csv")))
}

# "k=2;gamma=0.6 0;errors=t5" becomes list(k = 2, gamma = c(0.6, 0), errors = "t5").
parse_design <- function(text) {
  fields <- strsplit(strsplit(text, ";")[[1]], "=")
  values <- lapply(fields, function(field) {
    utils::type.convert(strsplit(field[2], "[ |+]")[[1]], as.is = TRUE)
  })
  stats::setNames(values, vapply(fields, `[`, "", 1))
}

# Evaluates `code` once for each `key`, under a seed that depends on the key alone. Designs can then
# share a null sample, and still give the same results when a run is resumed.
shared <- local({
  store <- new.env()
  function(key, code) {
    if (is.null(store[[key]])) store[[key]] <- withr::with_seed(seed_of(key), code)
    store[[key]]
  }
})

seed_of <- function(text) Reduce(function(hash, code) (31 * hash + code) %% 999999937, utf8ToInt(text), 0)

# Gives each of several p-value functions, built on separate null samples, its share of the rows.
# That averages out the error of any one sample's critical values.
share_out <- function(functions, statistics) {
  groups <- split(seq_len(nrow(statistics)), sort(rep_len(seq_along(functions), nrow(statistics))))
  do.call(rbind, Map(function(test, rows) test(statistics[rows, , drop = FALSE]), functions, groups))
}

# The p-values of power_study(), which follows the current future plan.
study_p_values <- function(generate, test, replications) {
  attr(power_study(generate, test, replications), "p.values")
}

# The rejection rates of one design, at each level.
run_design <- function(simulate_design, design, n, replications, alpha = 0.05) {
  seed <- seed_of(paste(design, n))
  p <- withr::with_seed(seed, simulate_design(parse_design(design), n, replications))
  do.call(rbind, lapply(alpha, function(level) {
    data.frame(
      design, n, alpha = level, test = colnames(p), rate = round(colMeans(p <= level + 1e-12, na.rm = TRUE), 5),
      replications = colSums(!is.na(p)), failed = colSums(is.na(p)), seed, row.names = NULL
    )
  }))
}

# Runs each design of `cells` that is not yet in the output file, and appends its rates. The command
# line may give the output folder, and a count to use in place of `replications(design, n)`.
reproduce <- function(paper, simulate_design, replications, cells = read_published(paper)) {
  arguments <- commandArgs(trailingOnly = TRUE)
  folder <- if (length(arguments) > 0) arguments[1] else "results"
  if (length(arguments) > 1) replications <- function(...) as.numeric(arguments[2])
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  file <- file.path(folder, paste0(paper, ".csv"))
  done <- if (file.exists(file)) with(read_results(paper, folder), paste(design, n))
  key <- paste(cells$design, cells$n)
  for (own in split(cells, factor(key, setdiff(key, done)))) {
    design <- own$design[1]
    count <- replications(design, own$n[1])
    rates <- run_design(simulate_design, design, own$n[1], count, unique(own$alpha))
    if (!is.null(own$test)) rates <- rates[rates$test %in% own$test, ]
    is_new <- !file.exists(file)
    utils::write.table(rates, file, !is_new, quote = FALSE, sep = ",", row.names = FALSE, col.names = is_new)
    message(format(Sys.time(), "%T "), design, ", n = ", own$n[1])
  }
}
