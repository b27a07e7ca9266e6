skip_on_cran()
for (package in c("pscl", "sandwich", "lmtest")) skip_if_not_installed(package)
source(system.file("reproduce", "classes-faults-designs.R", package = "combitest"), local = TRUE)

counts <- withr::with_seed(1, data.frame(x = rnorm(500), z = rnorm(500), t = runif(500, 1, 5), g = gl(2, 250)))

# Poisson counts with this log `mean`, which are made zeros with this `chance`.
with_counts <- function(mean, chance = 0.3, size = Inf) {
  withr::with_seed(2, transform(counts, y = rnbinom(500, size, mu = exp(mean)) * (runif(500) > chance)))
}

faults_of <- function(fit, ...) find_faults(fit, nsim = 99, seed = 1, ...)

test_that("the score for an added term is near the likelihood ratio's root", {
  d <- with_counts(1 + counts$x / 2 + counts$x^2 / 20, plogis(counts$x - 1), 5)
  for (fitter in c(pscl::zeroinfl, pscl::hurdle)) {
    fit <- fitter(y ~ x, d, dist = "negbin")
    gain <- function(formula) 2 * (fitter(formula, d, dist = "negbin")$loglik - fit$loglik)
    share <- faults_of(fit, try_remedies = FALSE)$faults$size[1]
    # The two agree to first order only.
    expect_equal(500 * share, max(gain(y ~ x + I(x^2) | x), gain(y ~ x | x + I(x^2))), tolerance = 0.2)
  }
})

test_that("each fault has its place, and a step that mends it", {
  expect_step <- function(fit, aspect, where, code) {
    result <- faults_of(fit)
    expect_identical(result$faults$where[result$faults$aspect == aspect], where)
    expect_true(aspect %in% result$found)
    expect_match(result$recommended$code, code, fixed = TRUE)
    expect_gt(logLik(run_code(result, result$recommended$code, parent.frame())), logLik(fit) + 5)
    expect_length(drawn(result), 3)
  }
  d <- with_counts(1 + counts$x^2 / 5)
  expect_step(pscl::zeroinfl(y ~ x | z, d, subset = -1), "form", "count: x", "x + I(x^2) | z, data = d, subset = -1")
  d <- with_counts(1 + counts$x * (counts$g == 2) / 2)
  expect_step(pscl::hurdle(y ~ x + g | 1, d), "form", "count: x:g", "x + g + x:g | 1")
  d <- with_counts(2, plogis(counts$x))
  expect_step(pscl::zeroinfl(y ~ x | 1, d), "form", "zero: x", "x | 1 + x")
  d <- with_counts(2)
  expect_step(pscl::hurdle(y ~ x | z, d, offset = log(t)), "form", "count: offset", "x + log(t) | z, data = d)")
  d <- with_counts(1.5, size = 2)
  expect_step(pscl::hurdle(y ~ ., d), "dispersion", "positive counts", "dist = \"negbin\"")
})

test_that("an outlier is a suspect, and adds nothing to the dispersion", {
  d <- with_counts(1 + counts$x / 2)
  d$y[300] <- 50
  fit <- pscl::zeroinfl(y ~ x | 1, d, subset = t > 1.2)
  result <- faults_of(fit)
  expect_true("outlier" %in% result$found)
  without <- faults_of(pscl::zeroinfl(y ~ x | 1, d[-300, ], subset = t > 1.2), try_remedies = FALSE)
  expect_equal(result$faults$size[2], without$faults$size[2], tolerance = 0.01)
  expect_identical(result$suspects$row, "300")
  expect_agrees(result$without_suspects$without, coef(remedied(result, "outlier")), 0.01)
})

test_that("the standard errors are sandwich's, and frequencies stay frequencies", {
  d <- transform(with_counts(1 + counts$x / 2, size = 2)[1:150, ], w = 1:2)
  fit <- pscl::zeroinfl(y ~ x | z, d, dist = "negbin")
  result <- faults_of(fit)
  expect_agrees(result$standard_errors$classical, sqrt(diag(vcov(fit))))
  expect_agrees(result$standard_errors$robust, sqrt(diag(run_code(result, result$covariance))), 1e-6)
  result <- faults_of(pscl::hurdle(y ~ x | z, d, weights = w), try_remedies = FALSE)
  repeated <- sandwich::sandwich(pscl::hurdle(y ~ x | z, d[rep(1:150, d$w), ]), adjust = TRUE)
  expect_agrees(run_code(result, result$covariance), repeated)
  expect_agrees(result$standard_errors$robust, sqrt(diag(repeated)), 1e-4)
})

test_that("under-dispersion is found at an infinite theta, and gets robust standard errors", {
  d <- withr::with_seed(1, transform(counts, y = rbinom(500, 6, 0.5) * (runif(500) > 0.3)))
  fit <- suppressWarnings(pscl::hurdle(y ~ x | 1, d, dist = "negbin"))
  result <- faults_of(fit)
  expect_identical(result$found, "dispersion")
  expect_equal(result$faults$size[2], 0.5, tolerance = 0.15)
  expect_match(result$notes, "theta is infinite", all = FALSE)
  expect_match(result$cautions, "at a boundary")
  expect_s3_class(remedied(result, "dispersion"), "coeftest")
})

test_that("a square that sends some means to infinity is not taken into the wider model", {
  skip_if_not_installed("AER")
  data("CreditCard", package = "AER", envir = environment())
  fit <- pscl::zeroinfl(reports ~ age + income + expenditure | 1, CreditCard, dist = "negbin")
  result <- find_faults(fit, nsim = 59, seed = 1, try_remedies = FALSE)
  expect_match(result$faults$where[1], "expenditure")
  expect_true("form" %in% result$found)
})

test_that("a repair takes both steps", {
  d <- with_counts(1 + counts$x^2 / 5, size = 3)
  repair <- repair_model(pscl::zeroinfl(y ~ x | 1, d), nsim = 99, seed = 1)
  expect_identical(coef(repair), coef(pscl::zeroinfl(y ~ x + I(x^2) | 1, d, dist = "negbin")))
})

test_that("a fault is named, and seldom another", {
  for (name in c("a square in the zero part", "over-dispersion")) {
    found <- replications(60, function() aspects_named(count_fault_designs[[name]]$draw(200), 99), least = 15)
    is_true <- colnames(found) == count_fault_designs[[name]]$aspect
    expect_rate(found[, is_true], 0.9, 1)
    expect_rate(rowSums(found[, !is_true]) > 0, 0, 0.07)
  }
})

test_that("an order, and a description in place of the fit, are refused", {
  fit <- pscl::zeroinfl(y ~ x | 1, with_counts(1))
  expect_refused(find_faults(fit, order_by = ~x), "argument", "order_by")
  expect_refused(find_faults(as_refittable(fit)), "unsupported_model")
})
