has_suspects <- function(fit) {
  design <- as_design(fit, list(order_by = FALSE))
  length(find_suspects(design, working_fit(design), list())$out) > 0L
}

test_that("sound models seldom have suspects, whatever their variances", {
  spreads <- alist(1, exp(0.6 * x), sqrt(0.3 + x^2), c(1, 1, 3, 0.6)[g], exp(x))
  for (n in c(40, 200)) {
    hits <- replications(1000, function() {
      d <- data.frame(x = rnorm(n), z = rlnorm(n), g = gl(4, 1, n))
      vapply(spreads, function(spread) has_suspects(lm(I(x + eval(spread, d) * rnorm(n)) ~ x + z + g, d)), NA)
    })
    expect_rate(hits[, 1], 0, 0.02)
    expect_rate(hits[, -1], 0, 0.15)
  }
  counts <- replications(500, function() {
    x <- rnorm(100)
    vapply(c(-2, 0, 3), function(level) has_suspects(glm(rpois(100, exp(level + x / 2)) ~ x, poisson)), NA)
  })
  expect_rate(counts, 0, 0.02)
})

masked <- transform(series[1:80, c("x", "e", "w")], y = x + e / 2)
masked[c(5, 25, 45, 65, 75), c("x", "y")] <- list(8 + masked$e[1:5] / 5, -4 + masked$e[6:10] / 2)
rownames(masked) <- paste0("case", 1:80)
bad_rows <- paste0("case", c(5, 25, 45, 65, 75))

test_that("rows that mask each other are named, with the estimates without them", {
  fit <- lm(y ~ x, masked, weights = w, subset = -1)
  expect_lt(max(abs(rstudent(fit)[bad_rows])), 3)
  result <- advice_on(fit)
  without <- lm(y ~ x, masked[setdiff(rownames(masked)[-1], bad_rows), ], weights = w)
  expect_identical(result$suspects$row, bad_rows)
  expect_agrees(result$suspects$expected, predict(without, masked[bad_rows, ]))
  expect_agrees(result$suspects$leverage, hatvalues(fit)[bad_rows])
  expect_agrees(result$without_suspects$without, coef(without))
  expect_null(result$recommended)
  expect_match(result$remedies$advice[1], "goes with the suspect rows")
  expect_agrees(coef(remedied(result, "form")), coef(without))
  expect_identical(nobs(result), 79L)
})

test_that("suspects do not depend on units, row order or the seed", {
  rows <- function(data, seed = 1) find_faults(lm(y ~ x, data), 0.05, 99, seed, order_by = FALSE)$suspects$row
  expect_identical(rows(transform(masked, x = 1e-60 * (x - 3), y = -1e80 * y), 2), bad_rows)
  expect_setequal(rows(masked[order(masked$w), ]), bad_rows)
})

test_that("suspects are labelled in each panel that shows rows", {
  panels <- drawn(advice_on(lm(y ~ x, masked)))
  expect_length(panels, 3)
  for (panel in panels) expect_all(bad_rows %in% unlist(panel$text))
})

test_that("a curve that is there without the suspects is still mended", {
  d <- transform(series, y = z^2 + e + 12 * (seq_along(e) == 40))[c("y", "z")]
  result <- advice_on(lm(y ~ z, d))
  expect_identical(result$suspects$row, "40")
  expect_identical(result$recommended$code, "lm(y ~ z + I(z^2), data = d)")
  expect_match(result$remedies$advice[result$found == "shape"], "goes with the suspect rows")
})

test_that("a row that alone fixes a slope is a suspect, and a dummy's row is a caution", {
  suspects <- advice_on(lm(y4 ~ x4, anscombe))$suspects
  expect_identical(as.list(suspects[c("row", "reason")]), list(row = "8", reason = "leverage 1"))
  result <- advice_on(lm(e ~ x + I(day == day[9]), series))
  expect_identical(nrow(result$suspects), 0L)
  expect_match(result$cautions, "exactly, .*: 9[.]")
})

test_that("an influential pair is a caution, with the estimate without it", {
  skip_if_not_installed("carData")
  fit <- lm(prestige ~ income + education, carData::Duncan)
  without <- coef(update(fit, subset = -c(6, 16)))[["income"]]
  expect_match(advice_on(fit)$cautions, paste("minister and conductor .* `income` .* about", signif(without, 2)))
})

test_that("rows without an order get the same suspects wherever a bad one stands", {
  verdicts <- replications(15, function() {
    data <- data.frame(x = rnorm(60), w = runif(60), g = gl(20, 3))
    data$y <- data$x + data$w + rnorm(60) + c(runif(1, 4, 9), numeric(59))
    verdict <- function(rows, ...) {
      result <- find_faults(lm(y ~ x + w, data[rows, ]), nsim = 99, seed = 1, try_remedies = FALSE, ...)
      toString(sort(result$suspects$row))
    }
    moved <- c(4:30, 1:3, 31:60)
    c(
      verdict(1:60, order_by = FALSE) == verdict(moved, order_by = FALSE),
      verdict(1:60, group = ~g) == verdict(moved, group = ~g), verdict(1:60, order_by = FALSE) == "1"
    )
  }, least = 15)
  expect_all(verdicts[, 1:2])
  expect_gt(mean(verdicts[, 3]), 0.5)
})
