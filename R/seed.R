# The core has generators of its own, keyed by one number and a stream.

streams <- c(draws = 0, pretest_means = 1, pretest = 2, bandwidth = 3, scores = 4)

# Takes the key from R's stream unless the user has given one.
resolve_seed <- function(seed) {
  if (is.null(seed)) {
    return(sum(floor(stats::runif(2L) * 2^26) * c(1, 2^26)))
  }
  if (!(is_number(seed) && are_whole(seed))) refuse_argument("seed", "a whole number or NULL", seed)
  as.double(seed) + 0
}

# Evaluates `code`, then puts R's generator back as it was.
with_preserved_stream <- function(code) {
  saved <- globalenv()$.Random.seed
  kinds <- RNGkind()
  on.exit({
    if (is.null(saved)) {
      suppressWarnings(do.call(RNGkind, as.list(kinds)))
      rm(list = ".Random.seed", envir = globalenv())
    } else {
      set_stream(saved)
    }
  })
  code
}

set_stream <- function(stream) assign(".Random.seed", stream, globalenv()) # nolint: object_name_linter.

# Evaluates `code`, which may draw in R, under a key from `resolve_seed()`.
with_seed <- function(seed, code, kind = "Mersenne-Twister") {
  force(seed)
  with_preserved_stream({
    set.seed(seed %% .Machine$integer.max, kind, "Inversion", "Rejection")
    code
  })
}
