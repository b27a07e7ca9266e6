curved <- withr::with_seed(1, {
  transform(data.frame(x = runif(80, 1, 5), z = rnorm(80), f = gl(2, 1, 80)), y = x^2 + z + rnorm(80))
})

repair_of <- function(fit, ...) repair_model(fit, nsim = 199, seed = 1, order_by = FALSE, ...)

test_that("the code of the data runs once at most, and not at all where the model frame serves", {
  count <- 0
  fetch <- function() {
    count <<- count + 1
    message("Fetching.")
    transform(curved, w = exp(z), t = 80:1)
  }
  runs <- function(fit, ...) {
    suppressMessages(force(fit))
    count <<- 0
    repair <- expect_silent(repair_model(fit, nsim = 199, seed = 1, ...))
    expect_gt(nrow(repair$steps), 0)
    count
  }
  expect_identical(runs(lm(y ~ x + z, fetch()), order_by = FALSE), 0)
  expect_identical(runs(lm(y ~ x + z, fetch(), weights = t), order_by = FALSE), 0)
  expect_identical(runs(lm(y ~ x + log(w), fetch()), order_by = FALSE), 1)
  expect_identical(runs(lm(y ~ x + z, fetch(), subset = t > 5), order_by = ~t), 1)
  expect_identical(runs(glm(round(y + 5) ~ x + log(w), poisson("identity"), fetch())), 1)
  count <- 0
  repair <- suppressMessages(repair_model(y ~ x + log(w), data = fetch(), order_by = FALSE, nsim = 199, seed = 1))
  expect_identical(count, 1)
  expect_match(repair$steps$code[1], "data = fetch()", fixed = TRUE)
})

test_that("a data.table that the call updates is left as it is", {
  skip_if_not_installed("data.table")
  place <- list2env(list(table = data.table::as.data.table(curved)), parent = globalenv())
  fit <- eval(quote(lm(y ~ x + I(z + 1), table[, x := x * 2])), place)
  repair <- repair_of(fit)
  expect_identical(place$table$x, 2 * curved$x)
  expect_identical(repair$steps$code, "lm(y ~ x + I(z + 1) + I(x^2), data = table)")
})

test_that("data that have changed since the fit are named, and are not used", {
  changes <- list(z = function(z) z * 1000, y = function(y) y + 100, f = function(f) relevel(f, "2"))
  for (name in names(changes)) {
    d <- curved
    fit <- lm(y ~ x + z + f, d)
    d[[name]] <- changes[[name]](d[[name]])
    expect_refused(repair_of(fit), "lost_data", sprintf("`%s`", name))
    expect_match(advice_on(fit)$remedies$advice[1], sprintf("untried.*`%s`", name))
    expect_identical(coef(repair_of(fit, data = curved)), coef(lm(y ~ x + z + f + I(x^2), curved)))
  }
  d <- curved
  fit <- lm(y ~ x + exp(z), d)
  d$z <- d$z + 1
  expect_refused(repair_of(fit), "lost_data", "another fit")
  d <- transform(curved, t = 1:80)
  fit <- lm(y ~ x + z, d)
  d$z <- -d$z
  expect_refused(combined_test(fit, regressors = ~ z + t), "lost_data")
})

test_that("a fit from a loop gets code for its own model, or none", {
  fits <- list()
  for (name in c("x", "z")) fits[[name]] <- lm(reformulate(name, "y"), curved)
  result <- find_faults(fits$x, nsim = 199, seed = 1, order_by = FALSE)
  expect_identical(result$recommended$code, "lm(y ~ x + I(x^2), data = curved)")
  expect_agrees(sqrt(diag(run_code(result, result$covariance))), result$standard_errors$robust)
  for (link in c("identity", "log")) fits[[link]] <- glm(round(y + 5) ~ x, poisson(link), curved)
  result <- find_faults(fits$identity, nsim = 199, seed = 1)
  expect_identical(result$remedies$code[result$found == "form"], "")
  expect_match(result$remedies$advice[result$found == "form"], "has no code.*another fit")
  expect_identical(result$setup, "# `tested` is the fit.")
})

test_that("a mixed fit to other responses gets no code, and one from a formula's name is spelt out", {
  skip_without_fitters()
  d <- transform(curved, g = gl(10, 8), other = x + z)
  fit <- silent_fit(lme4::refit(lme4::lmer(other + sin(1:80) ~ x + (1 | g), d), d$y))
  result <- find_faults(fit, nsim = 199, seed = 1)
  expect_identical(result$recommended[c("code", "is_tried")], list(code = "", is_tried = FALSE))
  expect_refused(repair_model(fit, nsim = 199), "lost_data")
  fl <- y ~ x + z
  text <- capture_output(print(repair_model(nlme::lme(fl, d, ~ 1 | g), nsim = 199, seed = 1)))
  expect_match(text, "Original model: y ~ x + z", fixed = TRUE)
  expect_false(grepl("now describe", text))
})

test_that("a spline has its knots in the fit's own rows", {
  d <- withr::with_seed(1, transform(data.frame(x = runif(400, 0, 20)), y = sin(x) + rnorm(400, sd = 0.3)))
  d$y[d$x < 1] <- NA
  ours <- repair_of(lm(y ~ x, d, subset = x < 9))
  clean <- repair_of(lm(y ~ x, na.omit(subset(d, x < 9))))
  expect_match(ours$steps$step[1], "spline")
  expect_agrees(coef(ours), coef(clean))
  expect_agrees(predict(ours$fit, data.frame(x = 3)), predict(clean$fit, data.frame(x = 3)))
})

test_that("lags and differences stay inside the fit's subset", {
  d <- with(series, data.frame(firm = 1:2, x = rep(cumsum(x), each = 2) * 1:2, y = rep(cumsum(e), each = 2) * c(1, 9)))
  step <- find_faults(lm(y ~ x, d, subset = firm == 1), seed = 1)$recommended
  expect_agrees(coef(eval(str2lang(step$code))), coef(lm(e ~ x, series[-1, ])))
})
