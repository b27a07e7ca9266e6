# A repair must not cost a true finding, and one fault must not hide another.

repaired <- function(fit, ...) silent_fit(repair_model(fit, nsim = 199, order_by = FALSE, ...))

test_that("a noisy group is a fault of variance, and the repair keeps HC3's power", {
  skip_if_not_installed("sandwich")
  g <- gl(4, 16)
  outcomes <- replications(1000, function() {
    d <- data.frame(g, y = 3.5 * (g == 4) + rnorm(64, sd = c(1, 1, 1, 5)[g]))
    fit <- lm(y ~ g, d)
    row <- tidy(repaired(fit))[4, ]
    hc3 <- sqrt(sandwich::vcovHC(fit, "HC3")[4, 4])
    c(is_lost = row$p.value > 0.05 && abs(coef(fit)[[4]]) / hc3 > qt(0.975, 60), is_wide = row$std.error > 1.5 * hc3)
  })
  expect_rate(outcomes, 0, 0.03)
})

test_that("a wild row in a noisy group is still suspect", {
  d <- withr::with_seed(1, data.frame(g = gl(4, 16), y = rnorm(64, sd = rep(c(1, 1, 1, 5), each = 16))))
  d$y[60] <- 80
  expect_identical(advice_on(lm(y ~ g, d))$suspects$row, "60")
})

test_that("suspects can be trusted, and both intervals are shown where that changes a conclusion", {
  d <- withr::with_seed(1, data.frame(x = rnorm(40), y = rnorm(40)))
  d[1, ] <- c(4, 12)
  allowed <- repaired(lm(y ~ x, d), seed = 1)
  trusted <- repaired(lm(y ~ x, d), seed = 1, suspects = "trust")
  expect_identical(coef(trusted), coef(allowed))
  shift <- coef(lm(y ~ x, d[-1, ])) - coef(allowed)
  expect_equal(vcov(allowed), vcov(trusted) + tcrossprod(shift), ignore_attr = TRUE)
  expect_refused(repaired(lm(y ~ x, d), suspects = "drop"), "argument")

  # Bad rows make a slope that the others do not have.
  d <- withr::with_seed(1, data.frame(x = rnorm(200), y = rnorm(200)))
  d[1:8, ] <- cbind(2, 8 + 1:8 / 10)
  is_significant <- function(suspects) tidy(repaired(lm(y ~ x, d), seed = 1, suspects = suspects))$p.value[2] < 0.05
  expect_identical(vapply(c("allow", "trust"), is_significant, NA), c(allow = FALSE, trust = TRUE))
  expect_output(print(repaired(lm(y ~ x, d), seed = 1)), "changes a conclusion.*allow.low +allow.high +trust.low")
})

test_that("two mistyped rows in a mixed model bring no logarithm", {
  skip_if_not_installed("lme4")
  d <- withr::with_seed(1, {
    d <- data.frame(id = gl(40, 6), x = runif(240, 0, 3))
    transform(d, y = (10 + x + rnorm(40)[id] + rnorm(240)) * ifelse(1:240 %in% order(-x)[1:2], 10, 1))
  })
  repair <- repaired(silent_fit(lme4::lmer(y ~ x + (1 | id), d)), seed = 1)
  expect_identical(nrow(repair$steps), 0L)
  expect_setequal(repair$faults$suspects$row, as.character(order(-d$x)[1:2]))
})

test_that("the largest responses of a small skewed sample do not veto the logarithm", {
  is_vetoed <- replications(200, function() {
    d <- data.frame(x = runif(30))
    d$y <- exp(2 * d$x + rnorm(30))
    faults <- advice_on(lm(y ~ x, d))
    is.null(faults$recommended) && nrow(faults$suspects) > 0
  })
  expect_rate(is_vetoed, 0, 0.15)
})

test_that("a scale that leaves the suspects as they are is no step, if they are the only fault", {
  skip_if_not_installed("robustbase")
  faults <- advice_on(lm(Calls ~ Year, robustbase::telef))
  expect_identical(faults$suspects$row, as.character(15:20))
  expect_null(faults$recommended)
})

test_that("over-dispersion does not hide a curve", {
  skip_if_not_installed("MASS")
  is_curved <- replications(200, function() {
    d <- data.frame(dose = rep(1:6, each = 6))
    d$y <- rnbinom(36, 5, mu = c(8, 25, 45, 50, 35, 15)[d$dose])
    length(coef(repaired(glm(y ~ dose, poisson, d)))) > 2
  })
  expect_rate(is_curved, 0.95, 1)
})

test_that("a wrong given theta is a fault of dispersion", {
  skip_if_not_installed("MASS")
  named <- function(size) {
    replications(200, function() {
      d <- data.frame(x = rnorm(300), y = rnbinom(300, size, mu = 2))
      "dispersion" %in% advice_on(glm(y ~ x, MASS::negative.binomial(1), d), try_remedies = FALSE)$found
    })
  }
  expect_rate(named(0.4), 0.9, 1)
  expect_rate(named(1), 0, 0.05)
})

test_that("over-dispersion in a mixed model is named, and is not taken for zeros", {
  skip_if_not_installed("lme4")
  named <- replications(100, least = 20, function() {
    d <- data.frame(id = gl(30, 6), x = rnorm(180))
    mean <- exp(0.5 + 0.3 * d$x + rnorm(30, sd = 0.5)[d$id])
    d$y <- rnbinom(180, mean / 3.5, mu = mean)
    fit <- silent_fit(lme4::glmer(y ~ x + (1 | id), d, poisson, nAGQ = 0))
    "dispersion" %in% find_faults(fit, nsim = 199, order_by = FALSE, try_remedies = FALSE)$found
  })
  expect_rate(named, 0.95, 1)
})

test_that("separation is named, and brings no quasi family and no robust errors", {
  d <- withr::with_seed(1, {
    d <- data.frame(g = gl(4, 10), x = rnorm(40))
    transform(d, k = rbinom(40, 20, plogis(rnorm(40))) * (g != 4))
  })
  faults <- advice_on(silent_fit(glm(cbind(k, 20 - k) ~ g + x, binomial, d)))
  expect_match(faults$cautions[1], "separation.*`g4`")
  expect_all(is.na(faults$standard_errors$robust))
  expect_no_match(paste(capture.output(faults), collapse = " "), "quasi|vcovHC")
  expect_refused(find_faults(silent_fit(glm(am ~ wt + qsec, binomial, mtcars))), "perfect_fit", "separate")
})

test_that("a point mass under a logarithm calls for a two-part model, and no square", {
  d <- withr::with_seed(1, {
    transform(data.frame(x = rnorm(600)), y = rbinom(600, 1, plogis(0.5 + x)) * exp(3 + x + rnorm(600)))
  })
  faults <- advice_on(lm(log(y + 0.001) ~ x, d))
  expect_null(faults$recommended)
  expect_match(faults$cautions[1], paste0("point mass.* ", sum(d$y == 0), " of 600 rows.*two-part model"))
})

test_that("a column that the response is made from is not asked about", {
  skip_if_not_installed("MASS")
  faults <- advice_on(glm(low ~ age + lwt + smoke, binomial, MASS::birthwt))
  expect_false("bwt" %in% faults$questions$column)
  expect_lte(length(capture.output(faults)), 6)
  expect_identical(as.data.frame(faults), tidy(faults))
  skip_if_not_installed("knitr")
  expect_length(knitr::kable(faults), nrow(faults$faults) + 2)
})

test_that("an interaction that reverses a slope is never called small", {
  d <- withr::with_seed(1, {
    transform(data.frame(x = rnorm(8000), f = gl(2, 4000)), y = 0.08 * x * (3 - 2 * as.integer(f)) + rnorm(8000))
  })
  faults <- advice_on(lm(y ~ x + f, d))
  expect_match(faults$recommended$advice, "interaction")
  expect_false(faults$remedies$is_small[faults$found == "form"])
})

test_that("logarithms that explain the elephants are taken, although they leave the dinosaurs suspect", {
  skip_if_not_installed("MASS")
  expect_match(advice_on(lm(brain ~ body, MASS::Animals))$recommended$code, "log(brain) ~ log(body)", fixed = TRUE)
})
