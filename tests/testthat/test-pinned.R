# Other versions of the fitters give other last digits, so these hold for the oldest R that is supported.
skip_if(getRversion() >= "4.3")
skip_without_fitters()
for (package in c("AER", "dynlm", "forecast", "ordinal", "pscl")) suppressMessages(skip_if_not_installed(package))

suppressMessages(withr::local_package("zoo"))

for (name in names(pinned_fits)) {
  test_that(paste("seeded results are pinned for", name), {
    expect_snapshot(print_pinned(pinned_fits[[name]]))
  })
}

test_that("seeded results are pinned for the other entry points", {
  expect_snapshot(for (call in pinned_calls) print_outcome(call, environment()))
})
