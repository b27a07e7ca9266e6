people <- withr::with_seed(1, data.frame(
  dose = runif(300, 10, 20), sex = gl(2, 1, 300, c("f", "m")), ward = gl(30, 10), e = rnorm(300),
  own = rep(rnorm(30), each = 10)
))
people$mean <- with(people, (dose - 15) * (as.integer(sex) - 1.5) / 2)
people$count <- withr::with_seed(2, rpois(300, exp(1 + people$mean / 2)) * (runif(300) > 0.2))

picture_of <- function(fit, aspect, ...) {
  result <- find_faults(fit, nsim = 199, seed = 1, try_remedies = FALSE, ...)
  c(result$pictures[[aspect]], list(panel = drawn(result, aspect)[[1]]))
}

# The residuals must fall with the dose in women, and rise in men.
expect_crossing <- function(picture) {
  testthat::expect_identical(picture$xlab, "dose")
  testthat::expect_identical(drawn_values(picture$panel$text, "labels")[1:2], c("sex: f", "sex: m"))
  curves <- drawn_series(picture$panel, "o")
  testthat::expect_identical(vapply(curves, function(curve) sign(cor(curve$x, curve$y)), 0), c(-1, 1))
  for (curve in curves) testthat::expect_true(!is.unsorted(curve$x) && min(curve$x) > 10 && max(curve$x) < 20)
}

test_that("an interaction is drawn against one variable, with a curve for each half of the other", {
  fit <- lm(mean + e ~ dose + sex, people)
  picture <- picture_of(fit, "form", order_by = FALSE)
  expect_crossing(picture)
  men <- people$sex == "m"
  lowest <- men & rank(ifelse(men, people$dose, Inf)) <= 18
  expect_equal(drawn_series(picture$panel, "o")[[2]]$y[1], mean(resid(fit)[lowest]) / sqrt(mean(resid(fit)^2)))
  expect_crossing(picture_of(fit, "form", lags = 2))
  expect_crossing(picture_of(glm(count ~ dose + sex, poisson, people), "form"))
  for (package in c("lme4", "pscl")) skip_if_not_installed(package)
  expect_crossing(picture_of(lme4::lmer(mean + own + e ~ dose + sex + (1 | ward), people), "form"))
  expect_crossing(picture_of(pscl::zeroinfl(count ~ dose + sex | 1, people), "form"))
})

test_that("every other fault of form is drawn against a variable in its own units", {
  expect_axis <- function(fit, label, values, ...) {
    picture <- picture_of(fit, "form", ...)
    expect_identical(picture$xlab, label)
    expect_null(picture$halves)
    expect_lt(max(abs(range(picture$x) - range(values))), diff(range(values)) / 4)
  }
  expect_axis(lm((dose - 15)^2 + ar_series(e, 0.9) ~ dose, people), "dose", people$dose)
  expect_axis(lm((dose - 15)^3 + e ~ dose + I(dose^2), people), "dose", people$dose, order_by = FALSE)
  expect_axis(lm(9 + e ~ 0 + I(dose - 15), people), "I(dose - 15)", people$dose - 15, order_by = FALSE)
  expect_axis(lm(e ~ sex + offset(dose), people), "offset", people$dose, order_by = FALSE)
  expect_axis(glm(count ~ 1 + offset(dose / 5), poisson, people), "offset", people$dose / 5)
})

test_that("with groups, the variance is still drawn as absolute residuals", {
  fit <- lm(own + e * (dose - 9) ~ dose, people)
  picture <- picture_of(fit, "variance", group = ~ward)
  expect_gte(min(unlist(picture[c("observed", "lower")]), picture$points$y), 0)
  expect_equal(mean(picture$points$y^2), 1)
  expect_equal(picture$observed, picture_of(fit, "variance", order_by = FALSE)$observed, tolerance = 0.05)
  expect_all(picture$lower < mean(picture$points$y) & picture$upper > mean(picture$points$y))
})
