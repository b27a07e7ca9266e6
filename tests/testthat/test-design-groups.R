source(system.file("reproduce", "faults-designs.R", package = "combitest"), local = TRUE)

# Unbalanced, with gaps in time and a group of one row, in no order.
firms <- withr::with_seed(1, {
  d <- expand.grid(year = 2001:2008, id = sprintf("firm %d", 1:14), stringsAsFactors = FALSE)[-(2:8), ]
  d <- d[sample(nrow(d), 90), ]
  transform(d, x = rnorm(90), z = rnorm(90), w = runif(90, 1, 3), y = rnorm(90), y2 = rnorm(90))
})

in_panel <- function(fit, tests, ...) unname(observed_statistics(fit, tests, ..., group = ~id, order_by = ~year))

test_that("tests of lags equal their definitions", {
  for (formula in c(y ~ x, y ~ x + id, y ~ x + id + factor(year))) {
    fit <- lm(formula, firms, weights = w)
    e <- weighted.residuals(fit)
    q <- qr.Q(fit$qr)[, seq_len(fit$rank)]
    shifts <- lapply(1:2, function(j) outer(firms$id, firms$id, "==") * (outer(firms$year, firms$year, "-") == j))
    expected <- vapply(shifts, function(shift) -sum(shift * tcrossprod(q)) / fit$df.residual, 0)
    lagged <- sapply(shifts, `%*%`, e)
    r <- drop(crossprod(lagged, e)) / sum(e^2) - expected
    expect_agrees(in_panel(fit, "acf", lags = 2), r)
    expect_agrees(in_panel(fit, "ljung_box", lags = 2), 90 * 92 * sum(r^2 / sapply(shifts, sum)))
    expect_agrees(in_panel(fit, "hosking", lags = 2), 90^2 * sum(r^2 / sapply(shifts, sum)))
    expect_agrees(in_panel(fit, "variance_ratio", lags = 3), 2 * sum(r * 2:1 / 3) / sqrt(20 / (9 * 90)))
    expect_agrees(in_panel(fit, "durbin_watson"), sum(shifts[[1]] * outer(e, e, "-")^2) / sum(e^2))
    purged <- qr.resid(fit$qr, lagged)
    expect_agrees(in_panel(fit, "breusch_godfrey", lags = 2), 90 * sum(e^2) * r %*% solve(crossprod(purged), r))
    squares <- e^2 - mean(e^2)
    expect_agrees(
      in_panel(fit, "engle", lags = 2), 90 * summary(lm(squares ~ sapply(shifts, `%*%`, squares)))$r.squared
    )
  }
  one <- observed_statistics(cars_fit, c("ljung_box", "durbin_watson"), group = rep(1, 50), order_by = 1:50)
  expect_agrees(one, observed_statistics(cars_fit, c("ljung_box", "durbin_watson"), order_by = 1:50))
})

test_that("row order, labels and the unit of time do not matter", {
  run <- function(data, ...) combined_test(lm(y ~ x + z, data), nsim = 99, seed = 1, data = data, ...)$components
  plain <- run(firms, group = ~id, order_by = ~year)
  expect_equal(run(firms[90:1, ], group = ~id, order_by = ~year), plain)
  expect_equal(run(firms, group = factor(firms$id), order_by = as.Date(ISOdate(firms$year, 1, 1))), plain)
  expect_equal(run(firms, group = ~ substr(id, 1, 6) + id, order_by = ~ I(5 * year)), plain)
  expect_equal(run(firms, group = -match(firms$id, unique(firms$id)), order_by = ~year)$statistic, plain$statistic)
})

test_that("the default battery follows what the groups have", {
  expect_named(
    observed_statistics(lm(y ~ x, firms), group = ~id), c("group_effect", "breusch_pagan", "neyman", "reset")
  )
  expect_message(observed_statistics(lm(y ~ x + id, firms), group = ~id), "effect for every group")
  expect_named(in_system <- observed_statistics(lm(cbind(y, y2) ~ x, firms), group = ~id, order_by = ~year))
  expect_identical(names(in_system), c("ljung_box", "variance_ratio", "hosking", "engle"))
  expect_true("group_effect" %in% names(observed_statistics(glm(y > 0 ~ x, binomial, firms), group = ~id)))
  expect_warning(observed_statistics(lm(y ~ x, firms), "reset", group = ~id), class = "combitest_warning_unused")
})

test_that("bad groups and tests with no form for groups are refused", {
  fit <- lm(y ~ x, firms)
  expect_refused(combined_test(fit, group = ~id, order_by = ~ I(year %/% 2)), "tied_order", "duplicate time")
  expect_refused(combined_test(fit, group = replace(firms$id, 1, NA)), "non_finite")
  expect_refused(combined_test(fit, group = 1:3), "argument")
  expect_refused(combined_test(fit, group = ~ I(y > 0)), "response_leak")
  expect_refused(combined_test(fit, "group_effect"), "unsuitable", "needs `group`")
  expect_refused(combined_test(fit, "cross_dependence", group = ~id), "unsuitable", "needs `order_by`")
  for (test in c("sup_f", "lee_king")) expect_refused(in_panel(fit, test), "unsuitable", "rows in groups")
  expect_refused(in_panel(fit, "ljung_box", lags = 8), "empty")
})

test_that("a dynamic panel is refused in any spelling", {
  d <- firms[order(firms$id, firms$year), ]
  d$level <- ave(d$y, d$id, FUN = cumsum)
  earlier <- match(paste(d$id, d$year - 1), paste(d$id, d$year))
  d <- transform(d, last = y[earlier], last_level = level[earlier])[order(d$z), ]
  for (formula in c(y ~ last + id, y ~ round(last, 2), y ~ exp(last), y ~ last_level + id)) {
    expect_refused(in_panel(lm(formula, d), NULL), "lagged_response", "dynamic panel")
  }
  held <- combined_test(lm(y ~ last, d), nsim = 99, group = ~id, order_by = ~year, response_lags = FALSE)
  expect_false(held$exact)
})

test_that("absorbing a factor changes no statistic or draw", {
  fit <- lm(y ~ x + z + id + factor(year), firms, weights = w)
  dense <- lm(y ~ 0 + model.matrix(fit)[, !is.na(coef(fit))], firms, weights = w)
  # The second battery needs the dummies.
  absorbing <- c("ljung_box", "breusch_pagan", "neyman", "reset", "outlier", "curvature")
  for (tests in list(absorbing, c("reset", "durbin_watson"))) {
    for (errors in list(errors_normal(), errors_wild())) {
      if (errors$name != "normal") tests <- setdiff(tests, c("breusch_pagan", "neyman", "outlier"))
      draws <- function(fit) simulate_null(fit, tests, errors, 20, seed = 1)[c("observed", "draws")]
      expect_equal(draws(fit), draws(dense), tolerance = agreement)
    }
  }
})

panel_p <- function(name, ...) {
  fit <- grouped_designs[[name]]$draw(160)
  component_p(
    combined_test(fit, ..., nsim = 99, group = attr(fit, "layout")$group, order_by = attr(fit, "layout")$order_by)
  )
}

test_that("with 40 groups of 4 periods the tests have their size, and find positive autocorrelation", {
  tests <- c("ljung_box", "breusch_godfrey", "breusch_pagan", "reset", "engle")
  expect_size(replications(700, function() panel_p("within with no fault", tests)))
  expect_size(replications(700, function() panel_p("pooled with no fault", "group_effect")))
  expect_power(replications(50, function() panel_p("pooled with group effects", "group_effect")))
  expect_power(replications(100, function() panel_p("within with AR(0.7) errors", tests[1:2])), 0.8)
})

test_that("resampling takes whole groups, unless their dependence is under test", {
  for (errors in list(errors_wild(), errors_bootstrap(), errors_permutation())) {
    reset_p <- function() panel_p("pooled with group effects", "reset", errors = errors)
    expect_size(suppressWarnings(replications(400, reset_p), "combitest_warning_leverage"))
    expect_power(replications(20, function() panel_p("pooled with group effects", "group_effect", errors = errors)))
  }
  expect_warning(combined_test(lm(y ~ x, firms), "reset", errors = errors_bootstrap(), group = ~id), "same size")
  expect_warning(combined_test(lm(y ~ x, firms), "reset", errors = errors_wild(), group = ~year), "only 8 groups")
})

test_that("find_faults() reads dependence as within groups", {
  aspects <- c("form", "dependence", "variance", "shape")
  for (name in expect_some(names(grouped_designs))[c(2, 5, 8, 10, 11)]) {
    design <- grouped_designs[[name]]
    is_true <- aspects %in% design$faults
    found <- replications(60, function() {
      fit <- design$draw(400)
      layout <- attr(fit, "layout")
      aspects %in% find_faults(fit, nsim = 79, group = layout$group, order_by = layout$order_by)$found
    })
    expect_rate(matrix(rowSums(found[, !is_true]) > 0, dimnames = list(NULL, name)), 0, 0.05)
    expect_rate(matrix(rowSums(!found[, is_true, drop = FALSE]) == 0, dimnames = list(NULL, name)), 0.9, 1)
  }
  fit <- withr::with_seed(1, grouped_designs[["clusters of 10 with effects"]]$draw(5000))
  result <- find_faults(fit, nsim = 99, group = attr(fit, "layout")$group, seed = 1)
  expect_identical(result$faults$where[2], "group")
  # The standard error of this correlation is 0.02.
  expect_equal(result$faults$size[2], 0.5, tolerance = 0.15)
  expect_length(drawn(result), 4)
})

test_that("clustered standard errors are those of the named call", {
  skip_if_not_installed("sandwich")
  for (formula in c(y ~ x + z, y ~ x + z + id + factor(year))) {
    fit <- lm(formula, firms, weights = w)
    for (group in c(~id, ~ factor(id), ~ id + I(year > 2004))) {
      result <- find_faults(fit, nsim = 99, group = group, order_by = ~year, seed = 1)
      errors <- result$standard_errors
      expect_agrees(errors$robust, sqrt(diag(eval(str2lang(result$covariance))))[errors$term])
      expect_agrees(errors$classical, coef(summary(fit))[errors$term, 2])
    }
  }
})

test_that("regressors that are constant within groups do not hide the groups' effects", {
  g <- gl(20, 20)
  outcome <- function(effect, bend) {
    x <- matrix(rnorm(60), 20)[g, ]
    y <- rowSums(x) + effect * rnorm(20)[g] + bend * x[, 1]^2 + rnorm(400)
    fit <- lm(y ~ x[, 1] + x[, 2] + x[, 3])
    faults <- find_faults(fit, nsim = 199, group = g)$faults
    e <- residuals(fit)
    correlation <- (sum(rowsum(e, g)^2) / sum(e^2) - 1) / 19
    c(faults$p.adjusted[2], abs(faults$size[2] - correlation))
  }
  effects <- replications(100, function() outcome(1, 0))
  expect_power(effects[, 1])
  expect_lt(median(effects[, 2]), 1e-8)
  expect_no_power(replications(100, function() outcome(0, 0.6))[, 1])
})

test_that("a panel's lag is not called exact in any units, even without `group`", {
  d <- withr::with_seed(1, transform(expand.grid(year = 1:5, id = gl(30, 1)), y = rnorm(30)[id] + rnorm(150)))
  d <- na.omit(transform(d, last = ave(y, id, FUN = function(y) c(NA, y[-5]))))
  for (formula in c(y ~ scale(last) + id, y ~ I(-2 * last), y ~ exp(last) + id, I(y - last) ~ scale(last) + id)) {
    expect_warning(result <- combined_test(lm(formula, d), nsim = 99), class = "combitest_warning_lagged_response")
    expect_false(result$exact)
  }
})

test_that("names stay text in the code that is printed", {
  skip_if_not_installed("sandwich")
  name <- "x`+stop('ran')+`x"
  firms[[name]] <- firms$year > 2004
  fit <- lm(y ~ x, firms)
  result <- find_faults(fit, nsim = 99, group = as.formula(call("~", call("+", quote(id), as.name(name)))), seed = 1)
  expect_false("stop" %in% all.names(str2lang(result$covariance)))
  expect_identical(str2lang(backticked(name)), as.name(name))
  firms[[name]] <- firms$x
  curved <- lm(as.formula(call("~", quote(I(y + 3 * x^2)), as.name(name))), firms)
  code <- find_faults(curved, order_by = FALSE, seed = 1)$remedies$code[1]
  expect_length(coef(eval(str2lang(code))), 3)
})
