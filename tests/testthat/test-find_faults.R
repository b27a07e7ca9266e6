source(system.file("reproduce", "faults-designs.R", package = "combitest"), local = TRUE)

aspects <- c("form", "dependence", "variance", "shape", "volatility")

faults_of <- function(x, ...) find_faults(x, nsim = 199, seed = 1, try_remedies = FALSE, ...)

# For simulations, whose seed is their own.
untried <- function(fit, nsim) find_faults(fit, nsim = nsim, try_remedies = FALSE)

row_of <- function(result, aspect) as.list(result$faults[result$faults$aspect == aspect, ])

draw_design <- function(name, n = 500) withr::with_seed(3, fault_designs[[name]]$draw(n))

test_that("the true aspects are named, and wrong ones at about the level", {
  names <- c(
    "no fault", "exponential errors", "sd exp(0.6 x1)", "log sd rises with time", "AR(0.7) errors with persistent x",
    "square in sorted rows", "kink in x2", "AR(0.7) errors and a square", "no fault with lognormal x",
    "wide with no fault", "right weights", "lagged response with no fault", "lagged response with a square"
  )
  for (name in names) {
    design <- fault_designs[[name]]
    is_true <- aspects %in% design$faults
    found <- replications(150, function() aspects %in% untried(design$draw(200), 99)$found)
    expect_rate(matrix(rowSums(found[, !is_true]) > 0, dimnames = list(NULL, name)), 0, 0.05)
    expect_rate(matrix(rowSums(!found[, is_true, drop = FALSE]) == 0, dimnames = list(NULL, name)), 0.9, 1)
  }
})

test_that("each aspect's own p-value has its size on a sound model", {
  p <- replications(1500, function() untried(fault_designs[["no fault"]]$draw(100), 99)$faults$p.value)
  expect_size(p)
})

test_that("light tails and a lone outlier are found", {
  shape_p <- function(name, n) {
    replications(200, function() row_of(untried(fault_designs[[name]]$draw(n), 99), "shape")$p.adjusted)
  }
  expect_power(shape_p("uniform errors", 100), 0.4)
  expect_power(shape_p("one outlier of 8 sd", 500))
})

test_that("places and sizes are those of the design", {
  n <- 20000
  run <- function(name, aspect, ...) row_of(faults_of(draw_design(name, n), ...), aspect)
  # The sampling errors of these sizes are 1% to 3% of their values.
  expect_finding <- function(row, where, size, words) {
    expect_identical(row$where, where)
    expect_equal(row$size, size, tolerance = 0.1)
    expect_match(row$description, words, fixed = TRUE)
  }
  expect_finding(run("square in sorted rows", "form"), "x1", 0.72 / 1.72, "curvature in `x1`")
  expect_finding(run("interaction", "form"), "x1:x2", 0.49 / 1.49, "interaction of `x1` and `x2`")
  expect_finding(run("AR(-0.5) errors", "dependence"), "lag 1", -0.5, "at lag 1")
  expect_finding(run("AR(0.6) errors at lag 4", "dependence", lags = 5), "lag 4", 0.6, "at lag 4")
  expect_finding(run("sd by the sign of x2", "variance"), "x2", 1.6 / 0.6, "grows with `x2`")
  expect_finding(run("sd triples halfway", "variance"), "row number", 3, "grows with the row number")
  expect_finding(run("wide with sd by level", "variance"), "group", 3 / sqrt(2.36 / 3), "larger where `group` is 3")
  expect_finding(run("uniform errors", "shape"), "tails", 1.8, "light tails")
  expect_finding(run("exponential errors", "shape"), "symmetry", 2, "skewed to the right")
  expect_match(run("variance quadratic in x1", "variance")$description, "largest at the ends of `x1`")
  expect_match(run("needless weights", "variance")$description, "grows with the weights")
  expect_match(run("ARCH(0.5) errors", "volatility")$description, "come in spells")
  falling <- withr::with_seed(1, transform(data.frame(x = rnorm(500)), y = -rexp(500) * exp(-x / 2) + exp(-x / 2)))
  words <- faults_of(lm(y ~ x, falling))$faults$description
  expect_match(words[3], "falls with `x`")
  expect_match(words[4], "skewed to the left")
})

test_that("bends in a trend do not soak up autocorrelation", {
  sizes <- replications(40, function() row_of(faults_of(lm(ar_series(rnorm(100), 0.8) ~ I(1:100))), "dependence")$size)
  # A trend takes about 0.05 from the estimate, whose standard deviation is 0.08.
  expect_lt(abs(mean(sizes) - 0.75), sampling_errors * 0.08 / sqrt(40))
})

test_that("a curve in a few sorted rows does not pass for autocorrelation", {
  draw <- fault_designs[["sine in sorted rows"]]$draw
  expect_rate(replications(400, function() "dependence" %in% untried(draw(40), 99)$found, least = 120), 0, 0.05)
})

test_that("no single row decides whether shape is found", {
  complete <- na.omit(airquality)
  shape_p <- function(rows) {
    row_of(faults_of(lm(Ozone ~ Wind + Temp + Solar.R, complete[rows, ]), order_by = FALSE), "shape")$p.value
  }
  expect_lt(max(vapply(list(TRUE, -1, -2, -30, -77), shape_p, 0)), 0.05)
})

test_that("what the wider model took in is reported", {
  allowed <- function(name) faults_of(draw_design(name, 2000))$allowed
  expect_identical(allowed("no fault"), "autocorrelation of order 1")
  expect_identical(allowed("interaction")[1], "an interaction of `x1` and `x2`")
  expect_true("a spread that depends on `x2`" %in% allowed("sd by the sign of x2"))
  expect_identical(faults_of(glm(breaks ~ wool * tension, poisson, warpbreaks))$allowed, "another dispersion")
})

test_that("draws are added until the faults found are settled", {
  auto <- function(fit, ...) find_faults(fit, nsim = "auto", seed = 1, try_remedies = FALSE, ...)
  clear <- auto(draw_design("interaction"))
  expect_identical(clear[c("found", "is_settled")], list(found = "form", is_settled = TRUE))
  expect_lt(median(replications(21, function() auto(fault_designs$interaction$draw(200))$nsim)), 2000)
  many <- find_faults(cars_fit, nsim = 99999, seed = 2)$faults
  edge <- min(many$p.adjusted)
  expect_identical(auto(cars_fit, level = 1.2 * edge)$found, many$aspect[many$p.adjusted <= 1.2 * edge])
  expect_identical(auto(cars_fit, level = 0.8 * edge)$found, character())
  capped <- auto(cars_fit, level = edge, max_nsim = 999)
  expect_identical(capped[c("nsim", "is_settled")], list(nsim = 999, is_settled = FALSE))
  expect_output(print(capped), "cap on draws")
  expect_refused(find_faults(cars_fit, max_nsim = 999), "argument", "max_nsim")
})

test_that("a printout without a fault says what was checked", {
  expect_output(print(faults_of(lm(weight ~ group, PlantGrowth))), "no fault.*They tested dependence")
})

test_that("the share of variance is that of the added term", {
  fit <- lm(Volume ~ Girth + Height, trees)
  wider <- update(fit, . ~ . + I(Girth^2))
  expect_agrees(row_of(faults_of(fit, order_by = FALSE), "form")$size, 1 - deviance(wider) / deviance(fit))
})

test_that("p-values equal those of a literal version, where nothing needs allowing for", {
  data <- withr::with_seed(4, data.frame(x = rnorm(60), y = rnorm(60)))
  fit <- lm(y ~ x, data)
  draws <- 19999
  h <- hatvalues(fit)
  e <- residuals(fit)
  score <- qnorm((rank(data$x) - 0.5) / 60)
  probes <- qr.resid(fit$qr, cbind(data$x^2, sin(2 * score)))
  refit <- function(errors) qr.resid(fit$qr, cbind(e, matrix(errors, 60)))
  largest <- function(values) apply(abs(values), 2, max)
  literal <- withr::with_seed(5, {
    signs <- sample(c(-1, 1), 60 * draws, TRUE)
    r <- scale(refit(rnorm(60 * draws)) / sqrt(1 - h), scale = FALSE)
    smallest_tail <- function(values) -pmin(rank(values), rank(-values))
    list(
      largest(cor(probes, refit(signs * e / (1 - h)))),
      largest(
        cor(cbind(score, abs(score)), abs(refit(sample(scale(e / sqrt(1 - h)), 60 * draws, TRUE)) / sqrt(1 - h)))
      ),
      pmax(smallest_tail(colSums(r * abs(r)) / colSums(r^2)), smallest_tail(colSums(r^2)^2 / colSums(r^4)))
    )
  })
  expected <- vapply(literal, function(scores) mean(scores >= scores[1]), 0)
  # Shape's statistics are ranked among their draws, so its error exceeds the binomial one.
  ours <- sapply(1:20, function(seed) find_faults(fit, nsim = draws, order_by = FALSE, seed = seed)$faults$p.value)
  expect_lt(max(abs(rowMeans(ours) - expected) / apply(ours, 1, sd)), sampling_errors)
})

test_that("Holm's rule and the level decide what is found", {
  result <- faults_of(lm(Ozone ~ Temp + Wind, airquality), order_by = FALSE, level = 0.2)
  expect_identical(result$faults$p.adjusted, p.adjust(result$faults$p.value, "holm"))
  expect_identical(result$found, c("form", "variance", "shape"))
  expect_warning(none <- faults_of(lm(Ozone ~ Temp + Wind, airquality), order_by = FALSE, level = 0.01), "1% level")
  expect_identical(none$found, character())
})

test_that("results do not depend on units, coding, row order or threads", {
  data <- withr::with_seed(2, transform(warpbreaks, x = rnorm(54), time = 1:54))
  run <- function(formula, data, ...) {
    faults_of(lm(formula, data, ...), order_by = data$time)$faults[c("p.value", "size")]
  }
  plain <- run(breaks ~ x + tension, data)
  expect_equal(run(breaks ~ x + tension, transform(data, breaks = 1e100 * (breaks + 50), x = 1e-90 * (x - 7))), plain)
  expect_equal(run(breaks ~ x + tension, data, contrasts = list(tension = "contr.helmert")), plain)
  expect_equal(run(breaks ~ x + tension, transform(data, tension = relevel(tension, "H"))), plain)
  expect_equal(run(breaks ~ x + tension + I(2 * x), data[54:1, ]), plain)
  expect_identical(withr::with_options(list(combitest.threads = 2), run(breaks ~ x + tension, data)), plain)
  seeded <- function() withr::with_seed(1, find_faults(breaks ~ x, data = data))
  expect_identical(seeded(), seeded())
})

test_that("aspects that a model does not have are left out", {
  expect_identical(faults_of(cars_fit)$faults$aspect, aspects)
  expect_identical(faults_of(cars_fit, order_by = FALSE)$faults$aspect, aspects[-c(2, 5)])
  expect_identical(faults_of(lm(breaks ~ wool * tension, warpbreaks))$faults$aspect, aspects[-1])
  expect_identical(faults_of(precip, order_by = FALSE)$faults$aspect, "shape")
  expect_warning(result <- faults_of(lm(mpg ~ wt, mtcars[order(mtcars$mpg), ])), class = "combitest_warning_sorted")
  expect_identical(result$faults$aspect, aspects[-c(2, 5)])
  exact <- faults_of(lm(y ~ x, transform(data.frame(x = sin(1:40)), y = x^2)))
  expect_identical(exact$found, "form")
  expect_match(exact$notes, "fits the response exactly", all = FALSE)
})

test_that("variables beyond the cap are named", {
  many <- withr::with_seed(1, as.data.frame(matrix(rnorm(200 * 43), 200)))
  expect_match(faults_of(lm(V1 ~ ., many))$notes, "in part: V42, V43.", all = FALSE)
})

test_that("other models and bad arguments are refused", {
  expect_refused(find_faults(lm(cbind(mpg, hp) ~ wt, mtcars)), "unsupported_model", "one response")
  expect_refused(find_faults(loess(dist ~ speed, cars)), "unsupported_model")
  expect_refused(find_faults(cars_fit, level = 5), "argument", "level")
  expect_refused(find_faults(cars_fit, nsim = 0), "argument", "nsim")
  expect_refused(find_faults(cars_fit, lag = 2), "argument", "lags")
  expect_refused(find_faults(cars_fit, lags = 30), "too_few_rows", "fewer `lags`")
  expect_refused(find_faults(cars_fit, lags = 2, order_by = FALSE), "unsuitable")
  expect_refused(find_faults(lm(I(2 * speed) ~ speed, cars), order_by = FALSE), "perfect_fit")
  skip_if_not_installed("AER")
  expect_refused(find_faults(AER::tobit(dist ~ speed, right = 60, data = cars)), "unsupported_model")
})

test_that("a printout gives each fault with its remedy, and a plot its picture", {
  fit <- lm(Ozone ~ Temp + Wind, airquality)
  result <- find_faults(fit, order_by = FALSE, seed = 1)
  expect_snapshot(print(result))
  expect_identical(tidy(result), result$faults)
  expect_identical(glance(result)$found, "form, variance, shape")
  expect_identical(nobs(result), 116L)
  panels <- drawn(result)
  for (i in 1:3) {
    picture <- result$pictures[[i]]
    expect_title(panels[[i]], result$faults$aspect[i], result$faults$p.adjusted[i], "adjusted p")
    expect_equal(drawn_series(panels[[i]], "o")[[1]][c("x", "y")], list(x = picture$x, y = picture$observed))
    expect_true(any(picture$observed > picture$upper | picture$observed < picture$lower))
  }
  expect_length(drawn(result, "shape"), 1)
  expect_refused(plot(result, "dependence"), "argument")
})

test_that("an envelope holds a sound model's curve 95% of the time", {
  is_outside <- replications(400, function() {
    pictures <- untried(fault_designs[["no fault"]]$draw(100), 199)$pictures
    vapply(pictures[c("dependence", "shape")], function(p) p$observed[3] < p$lower[3] || p$observed[3] > p$upper[3], NA)
  })
  expect_rate(is_outside, 0.05)
})
