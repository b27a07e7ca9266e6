# Evaluates code as if it were a file of the package, and registers its methods until the test ends.
local_source <- function(code, frame = parent.frame()) {
  place <- new.env(parent = asNamespace("combitest"))
  eval(code, place)
  table <- asNamespace("combitest")$.__S3MethodsTable__.
  methods <- grep("^(read_fit|edit_call|covariance_call)[.]", ls(place), value = TRUE)
  list2env(mget(methods, place), table)
  withr::defer(rm(list = methods, envir = table), frame)
}

test_that("the file in CONTRIBUTING.md adds a package, which then keeps the contract", {
  guide <- test_path("..", "..", "CONTRIBUTING.md")
  skip_if_not(file.exists(guide), "The source is not beside the tests.")
  for (package in c("data.table", "nlme", "tibble")) skip_if_not_installed(package)
  lines <- readLines(guide)
  first <- grep("^# Fits from nlme::gls", lines)
  file <- lines[first:(first + match("```", lines[-seq_len(first)]) - 1)]
  expect_lt(length(file), 100)
  fit <- nlme::gls(dist ~ speed, cars)
  expect_refused(combined_test(fit), "unsupported_model")
  local_source(parse(text = file))
  expect_equal(combined_test(fit, seed = 1)$components, combined_test(cars_fit, seed = 1)$components)
  expect_refused(combined_test(update(fit, correlation = nlme::corAR1())), "unsupported_model", "correlation")
  expect_contract(contract$member(
    nlme::gls(formula, data = survey, na.action = na.omit), contract$normal,
      lacks = c(contract$offsets, contract$all_weights)
  ))
})

beta_fit <- function(formula, data) {
  frame <- model.frame(formula, data)
  x <- model.matrix(formula, frame)
  loss <- function(p) {
    mean <- plogis(drop(x %*% p[-1]))
    -sum(dbeta(frame[[1]], mean * exp(p[1]), (1 - mean) * exp(p[1]), log = TRUE))
  }
  best <- optim(c(2, qr.coef(qr(x), qlogis(frame[[1]]))), loss, method = "BFGS", hessian = TRUE)
  fit <- list(call = match.call(), frame = frame, x = x, best = best)
  structure(fit, class = "beta_fit")
}

beta_reader <- quote({
  shapes <- function(law) lapply(c(1, -1), function(side) stats::plogis(side * law$mean) * exp(law$mean_size))
  beta <- new_distribution(
    "beta", log_density = function(y, law) do.call(stats::dbeta, c(list(y), shapes(law), log = TRUE)),
    draw = function(law) do.call(stats::rbeta, c(length(law$mean), shapes(law))),
    mean = function(law) stats::plogis(law$mean),
    up_to = function(y, law) do.call(stats::pbeta, c(list(y), shapes(law)))
  )
  read_fit.beta_fit <- function(fit, input) { # nolint: object_name_linter.
    terms <- attr(fit$frame, "terms")
    reading <- new_reading(
      fit, input, fit$frame[[1]], terms, fit$frame, fit$call, fitted = stats::plogis(drop(fit$x %*% fit$best$par[-1])),
      coefficients = fit$best$par[-1], covariance = function() solve(fit$best$hessian)[-1, -1]
    )
    model <- list(
      x = list(mean = fit$x), offsets = list(mean = numeric(nrow(fit$x))), sizes = c(mean = NA), distribution = beta
    )
    as_likelihood_reading(reading, model, -fit$best$value, list(mean = terms), exp(fit$best$par[[1]]))
  }
})

test_that("a new likelihood gets its tests, its aspects and its repair from its density", {
  local_source(beta_reader)
  shares <- function(square = 0, power = 0) {
    d <- data.frame(x = runif(150, -2, 2), z = runif(150))
    mean <- plogis(d$x / 2 + square * d$x^2 - 1)
    size <- 30 * exp(power * qlogis(mean))
    transform(d, y = rbeta(150, mean * size, (1 - mean) * size))
  }
  d <- withr::with_seed(1, shares(square = 0.3))
  repair <- repair_model(beta_fit(y ~ x + z, d), nsim = 99, seed = 1)
  expect_identical(repair$original$faults$aspect, c("form", "dispersion", "outlier"))
  expect_identical(repair$original$found, "form")
  expect_identical(repair$steps$step, "add the square of `x`")
  expect_identical(coef(repair), beta_fit(y ~ x + z + I(x^2), d)$best$par[-1])
  expect_length(drawn(repair), 3)
  d <- withr::with_seed(1, shares(power = 1))
  faults <- find_faults(beta_fit(y ~ x + z, d), nsim = 99, seed = 1)
  expect_true("dispersion" %in% faults$found)
  expect_equal(faults$faults$size[2], -1, tolerance = 0.3)
  expect_size(replications(300, function() {
    fit <- beta_fit(y ~ x + z, shares())
    faults <- find_faults(fit, nsim = 59, try_remedies = FALSE)$faults
    c(combined = combined_test(fit, nsim = 79)$p.value, stats::setNames(faults$p.value, faults$aspect))
  }))
})
