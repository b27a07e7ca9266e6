workers <- withr::with_seed(1, data.frame(
  y = rnorm(60), x = rnorm(60), z = runif(60), id = rep(1:12, 5), a = runif(60) < 0.3, b = runif(60) < 0.3
))

test_that("a formula that lm() would misread is refused, with the cause and the way out", {
  cases <- list(
    "`x \\| z` is read as a logical.*factor\\(g\\)" = y ~ x | z, "`a \\| b`.*I\\(a \\| b\\)" = y ~ a | b,
    "instruments" = y ~ x + z | id | a, "`1 \\| id`.*lmer" = y ~ x + (1 | id), "random effect" = y ~ x + (x || id),
    "random effect" = y ~ x:(z | id), "random effect" = y ~ diag(x | id), "only one `~`" = y ~ x ~ z,
    "only one `~`" = y ~ x | id | z ~ a, "only one `~`" = y ~ x + (z ~ id), "`y \\| z`" = y | z ~ x,
    "`s\\(x\\)`.*gam" = y ~ s(x), "`Error\\(id\\)`" = y ~ x + Error(id), "dynlm" = y ~ L(x),
    "cluster" = y ~ x + survival::cluster(id), "not lagged" = y ~ stats::lag(x, -1), "not lagged" = y ~ lag(log(z))
  )
  for (i in seq_along(cases)) expect_refused(combined_test(cases[[i]], data = workers), "formula", names(cases)[i])
  expect_refused(find_faults(y ~ x | z, data = workers), "formula")
  expect_refused(nonnested_test(y ~ x, y ~ z | id, data = workers), "formula")
  skip_if_not_installed("AER")
  data("CPS1985", package = "AER", envir = environment())
  expect_refused(combined_test(log(wage) ~ education | age, data = CPS1985), "formula", "education \\| age")
})

test_that("a fit that holds a misread term is tested with a warning and a note", {
  fits <- list(
    lm(y ~ x | z, workers), lm(y ~ x + (1 | id), workers), glm(a ~ x + (1 | id), binomial, workers),
    glm(y ~ x + (1 | id), data = workers), lm(y ~ x + x^2, workers), y ~ x + x^2, lm(y ~ lag(x), workers)
  )
  for (fit in fits) {
    expect_warning(
      result <- combined_test(fit, "outlier", nsim = 99, data = workers), class = "combitest_warning_formula"
    )
    expect_output(print(result), "In the formula")
  }
  expect_warning(find_faults(fits[[2]], nsim = 99), "random effect", class = "combitest_warning_formula")
})

test_that("terms that lm() reads as they are meant pass in silence", {
  s <- function(x) x / sd(x)
  lag <- function(x) c(0, x[-length(x)])
  formulas <- list(
    y ~ x + I(a | b), y ~ x + (a | b), y ~ x + (z > 0.8 | !a), y ~ (x + z)^2, y ~ .^2, y^2 ~ x, y ~ s(x) + lag(z),
    y ~ ifelse(a | b, x, z), y ~ I(x^2) - 1
  )
  for (formula in formulas) {
    expect_silent(observed_statistics(formula, "neyman", data = workers))
    expect_silent(observed_statistics(lm(formula, workers), "neyman"))
  }
})
