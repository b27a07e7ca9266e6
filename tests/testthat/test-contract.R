skip_on_cran()
for (package in c("data.table", "tibble")) skip_if_not_installed(package)
suppressWarnings(requireNamespace("glmmTMB", quietly = TRUE))

reference <- contract_outcome(contract$members$lm, quote(lm(mpg ~ wt, survey)), mtcars)

for (name in names(contract$members)) {
  test_that(paste("the reader of", name, "keeps the contract"), {
    member <- contract$members[[name]]
    for (package in member$needs) suppressMessages(skip_if_not_installed(package))
    # These two find their own functions only if they are attached.
    if (name %in% c("dynlm", "within", "random")) suppressMessages(withr::local_package(member$needs))
    outcome <- expect_contract(member)
    # Only some families have dynamics, several equations or stages of draws.
    optional <- c("largest_root", "equations", "keep")
    expect_setequal(setdiff(names(outcome$test), optional), setdiff(names(reference$test), optional))
    if (!is.null(outcome$faults)) expect_identical(fields_of(outcome$faults), fields_of(reference$faults))
  })
}
