files <- Sys.glob(test_path("..", "..", "R", "*.R"))
skip_if(length(files) == 0, "The source is not beside the tests.")
skip_if_not_installed("codetools")

definitions <- do.call(c, lapply(files, function(file) {
  assignments <- Filter(function(code) is_call_to(code, "<-"), as.list(parse(file)))
  lapply(assignments, function(code) list(file = basename(file), name = as.character(code[[2]]), code = code[[3]]))
}))
owners <- stats::setNames(vapply(definitions, `[[`, "", "file"), vapply(definitions, `[[`, "", "name"))

# `calls[a, b]` says whether file a uses a name that file b defines.
calls <- matrix(FALSE, length(files), length(files), dimnames = rep(list(basename(files)), 2))
for (definition in definitions) {
  used <- codetools::findGlobals(as.function(list(definition$code)))
  calls[definition$file, setdiff(owners[intersect(used, names(owners))], definition$file)] <- TRUE
}

floors <- c(
  "^(checks|code|conditions|extendr-wrappers|generics|session|streams|utils)[.]R$", "^data-", "^(diag|null)-",
  "^decide-", "^faults-", "^advice", "^family-", "^fit-", "."
)
floor_of <- function(file) which(vapply(floors, grepl, NA, file))[1] - 1

test_that("no name is defined in two files, where the later would hide the earlier", {
  expect_gt(length(owners), 500)
  expect_identical(names(owners)[duplicated(names(owners))], character())
})

test_that("a file calls only files on its own floor or below", {
  floor <- vapply(rownames(calls), floor_of, 0)
  expect_setequal(floor, 0:8)
  expect_gt(sum(calls), 500)
  upward <- which(calls & outer(floor, floor, "<"), arr.ind = TRUE)
  expect_identical(paste(rownames(upward), colnames(calls)[upward[, 2]]), character())
})

test_that("no chain of calls returns to the file that it left", {
  reaches <- calls
  for (doubling in seq_len(ceiling(log2(length(files))))) reaches <- reaches | reaches %*% reaches > 0
  expect_true(reaches["combined_test.R", "conditions.R"])
  expect_identical(names(which(diag(reaches))), character())
})

test_that("only a package's own file asks about the class of a fit", {
  classes <- sub("^read_fit[.]", "", grep("^read_fit[.]", names(owners), value = TRUE))
  classes <- c(setdiff(classes, c("default", "formula")), "aov", "negbin", "plm", "tobit", "polr", "clm", "bam")
  asks <- function(code) {
    is_test <- is_call_to(code, c("inherits", "identical")) && any(c("inherits", "class") %in% all.names(code))
    named <- if (is_test) deparse(code)
    any(vapply(sprintf("\"%s\"", classes), function(class) any(grepl(class, named, fixed = TRUE)), NA)) ||
      is.call(code) && any(vapply(Filter(Negate(rlang::is_missing), as.list(code)), asks, NA))
  }
  askers <- Filter(function(definition) asks(definition$code), definitions)
  is_reader <- vapply(askers, function(definition) floor_of(definition$file) == 7, NA)
  expect_gt(sum(is_reader), 3)
  # It looks for a fit inside an object that is being refused.
  expect_identical(vapply(askers[!is_reader], `[[`, "", "name"), "path_to_fit")
})
