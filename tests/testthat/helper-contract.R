# The quick part of the readers' contract. A variant is an untidy way to make a fit, with its clean equivalent.

contract <- new.env()
source(system.file("reproduce", "contract-members.R", package = "combitest"), local = contract)

dropped_rows <- c(7, 20, 21, 64, 99)

# Each gives the `call` and the data `d`, and any `clean` ones that differ from the member's own.
contract_variants <- list(
  `missing rows` = function(call, d) {
    list(call = call(), d = within(d, y[dropped_rows] <- NA), clean_d = d[-dropped_rows, ])
  },
  na.exclude = function(call, d) {
    excluding <- call(list(na.action = quote(na.exclude)))
    list(call = excluding, d = within(d, z[dropped_rows] <- NA), clean_d = d[-dropped_rows, ])
  },
  subset = function(call, d) list(call = call(list(subset = quote(t > 1))), d = d, clean_d = d[d$t > 1, ]),
  `offset argument` = function(call, d) {
    list(call = call(list(offset = quote(base))), d = d, clean_call = call(term = quote(offset(base))))
  },
  `offset term` = function(call, d) list(call = call(term = quote(offset(0 * base))), d = d),
  `unit weights` = function(call, d) list(call = call(list(weights = quote(w))), d = transform(d, w = 1)),
  `zero weights` = function(call, d) {
    weighted <- transform(d, w = replace(rep(1, nrow(d)), dropped_rows, 0))
    list(call = call(list(weights = quote(w))), d = weighted, clean_d = d[-dropped_rows, ])
  },
  `shuffled rows` = function(call, d) list(call = call(), d = d[order(d$base), ], is_reordered = TRUE),
  `other units and names` = function(call, d) {
    list(call = call(renamed = list(x = quote(tax), z = quote(a.x))), d = transform(d, tax = 30 * x + 8, a.x = z))
  },
  tibble = function(call, d) list(call = call(), d = tibble::as_tibble(d)),
  data.table = function(call, d) list(call = call(), d = data.table::as.data.table(d)),
  `inside a function` = function(call, d) {
    inside <- call(renamed = list(survey = quote(inner)))
    list(call = bquote((function(inner) .(inside))(survey)), d = d, is_hidden = TRUE)
  }
)

# The tests, faults and advice of a fit, or NULL if its fitter cannot make it. A refusal must name its cause.
contract_outcome <- function(member, call, d, cause = NULL) {
  run <- function(test, ...) contract$run_member(member, test, call, d, ...)
  if (inherits(try(run(function(...) NULL), silent = TRUE), "try-error")) {
    return(NULL)
  }
  test <- tryCatch(run(combined_test, nsim = 399, seed = 1)$value, combitest_error = function(error) {
    testthat::expect_match(conditionMessage(error), cause %||% "^A clean fit must not be refused$")
    NULL
  })
  faults <- if (isTRUE(test$null_sample$about$has_aspects)) run(find_faults, nsim = 199, seed = 1)
  if (!is.null(test)) list(test = test, faults = faults$value, place = faults$place)
}

# The recommended step runs, on the fit's rows, and gives a single new row its fitted value. Returns those values.
expect_sound_step <- function(outcome, d, label) {
  step <- outcome$faults$recommended
  testthat::expect_true(step$is_tried, label = paste(label, "has a step that was tried"))
  fit <- suppressMessages(suppressWarnings(eval(str2lang(step$code), outcome$place)))
  reading <- read_fit(fit, new_input())
  testthat::expect_length(reading$rows, outcome$test$nobs)
  # These have no method that predicts a single row, and lme4 and mgcv leave an `offset` argument out of theirs.
  if (!inherits(fit, c("plm", "dynlm")) && !(label == "offset argument" && inherits(fit, c("merMod", "gam")))) {
    row <- as.data.frame(d)[reading$row_names[9], ]
    type <- if (!inherits(fit, "lme")) list(type = "response")
    predicted <- do.call(stats::predict, c(list(fit, newdata = row), type))
    testthat::expect_equal(as.vector(predicted), reading$fitted[9], tolerance = 1e-5, label = label)
  }
  sort(reading$fitted[reading$rows])
}

expect_contract <- function(member) {
  d <- withr::with_seed(1, contract$member_data(member, square = 0.4))
  call <- function(...) contract$member_call(member, ...)
  plain <- contract_outcome(member, call(), d)
  clean <- stats::setNames(list(plain), rlang::hash(list(call(), d)))
  compared <- 0
  for (name in setdiff(names(contract_variants), member$lacks)) {
    variant <- contract_variants[[name]](call, d)
    cause <- switch(name, `unit weights` = , `zero weights` = "weights", `inside a function` = "as `data`")
    ours <- contract_outcome(member, variant$call, variant$d, cause)
    if (is.null(ours)) next
    equivalent <- list(variant$clean_call %||% call(), variant$clean_d %||% d)
    key <- rlang::hash(equivalent)
    clean[[key]] <- clean[[key]] %||% contract_outcome(member, equivalent[[1]], equivalent[[2]])
    compared <- compared + 1
    expect_same_outcome(ours, clean[[key]], variant, name)
  }
  testthat::expect_gte(compared, 3)
  plain
}

expect_same_outcome <- function(ours, clean, variant, name) {
  statistics <- function(outcome) outcome$test$components$statistic
  # Optimisers stop a little apart.
  testthat::expect_equal(statistics(ours), statistics(clean), tolerance = 2e-3, label = name)
  testthat::expect_identical(ours$test$nobs, clean$test$nobs, label = name)
  # Rows in another order get other draws.
  if (is.null(variant$is_reordered)) {
    testthat::expect_lte(abs(ours$test$p.value - clean$test$p.value), 0.01, name)
    testthat::expect_identical(ours$faults$found, clean$faults$found, label = name)
  }
  if (!is.null(ours$faults)) {
    advice <- gsub("`tax`", "`x`", ours$faults$recommended$advice)
    testthat::expect_identical(advice, clean$faults$recommended$advice, label = name)
    if (!is.null(variant$is_hidden)) ours$place$inner <- variant$d
    fitted <- expect_sound_step(ours, variant$d, name)
    testthat::expect_equal(fitted, expect_sound_step(clean, clean$place$survey, name), tolerance = 2e-3, label = name)
  }
}

# A result's fields, with the columns of those that are tables.
fields_of <- function(result) lapply(unclass(result), function(field) if (is.data.frame(field)) names(field))
