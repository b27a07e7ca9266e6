normal_draws <- withr::with_seed(1, matrix(rnorm(3 * 3998), ncol = 3))
# Correlated, and in unlike units, so that a mix-up of axes or scales would show.
skewed_axes <- cbind(a = normal_draws[, 1], b = 50 + 10 * normal_draws[, 1] + 10 * normal_draws[, 2])
three <- null_sample(c(a = 0.4, b = 3.3, c = 1.8), normal_draws)

test_that("histograms show the draws, the observed value and the p-value", {
  result <- combined_test(real_fits$savings, nsim = 999, seed = 1)
  panels <- drawn(result)
  expect_histogram(panels[[1]], result$null_statistic, result$statistic)
  expect_title(panels[[1]], "Overall", result$p.value)
  for (j in 1:4) {
    expect_histogram(panels[[j + 1]], result$null_sample$draws[, j], result$components$statistic[j])
    expect_title(panels[[j + 1]], result$components$test[j], result$components$p.value[j], "unadjusted p")
  }
})

test_that("every test with one overall statistic draws it among its draws", {
  results <- withr::with_seed(1, {
    data <- dynamic_data(60)
    list(
      im_test(real_fits$savings, "lancaster"), im_test(real_fits$savings, "dhaene_hoorelbeke"),
      nonnested_test(lm(y ~ y1 + x, data), lm(y ~ y1 + z, data)), minp_test(lm(y ~ x + z, data), terms = "z")
    )
  })
  for (result in results) {
    panel <- drawn(result, "null")[[1]]
    expect_histogram(panel, result$null_statistic, result$statistic)
    expect_title(panel, "Overall", result$p.value)
  }
})

test_that("an observed value far out gets an arrow towards it, and no line", {
  panels <- drawn(combined_test(null_sample(c(a = 500, b = -500), normal_draws[, 1:2])), "components")
  for (j in 1:2) {
    side <- c(1, -1)[j]
    arrow <- panels[[j]]$arrows[[1]]
    expect_length(panels[[j]]$abline, 0)
    expect_gt(side * arrow$x1, max(side * arrow$x0, side * normal_draws[, j]))
    expect_identical(drawn_values(panels[[j]]$text, "labels"), as.character(side * 500))
  }
})

test_that("the most extreme statistics get the panels", {
  observed <- setNames(c(0, seq(1, 2.5, length.out = 11), -1), letters[1:13])
  null <- null_sample(observed, withr::with_seed(2, matrix(rnorm(13 * 999), 999)))
  titles <- vapply(drawn(combined_test(null), "components"), title_of, "")
  expect_identical(sub("[:\n].*", "", titles), letters[2:12])
})

test_that("the contour holds 95% of the draws, and holds the data unless they are rejected", {
  for (method in c("double", "single", "pooled")) {
    for (whiten in c(FALSE, TRUE)) {
      # Both points are ordinary on each axis, but the second goes against the correlation.
      for (observed in list(c(a = 1.5, b = 70), c(a = 1.5, b = 30))) {
        result <- kza_test(null_sample(observed, skewed_axes), method = method, whiten = whiten)
        panel <- drawn(result)[[1]]
        points <- drawn_series(panel, "p")
        contour <- drawn_series(panel, "l")
        expect_equal(cbind(a = points[[1]]$x, b = points[[1]]$y), tail(skewed_axes, result$nsim),
                     ignore_attr = TRUE)
        expect_rate(is_inside(points[[1]]$x, points[[1]]$y, contour), 0.95)
        expect_equal(c(a = points[[2]]$x, b = points[[2]]$y), observed)
        expect_identical(is_inside(observed[[1]], observed[[2]], contour), result$p.value > 0.05)
        expect_title(panel, "Overall", result$p.value)
      }
    }
  }
})

test_that("each pair of statistics has its own labels, point and contour", {
  result <- kza_test(three)
  panels <- drawn(result)
  expect_title(panels[[1]], "Overall", result$p.value)
  expect_equal(drawn_values(panels[[1]]$abline, "v"), unname(result$statistic))
  bars <- panels[[1]]$rect[[1]]
  expect_rate(rep(bars$right, bars$top) <= max(panels[[1]]$polygon[[1]]$x), 0.04, 0.05)
  panels <- panels[-1]
  pairs <- combn(c("a", "b", "c"), 2, simplify = FALSE)
  for (i in 1:3) {
    points <- drawn_series(panels[[i]], "p")
    expect_identical(unlist(panels[[i]]$title[[1]][c("xlab", "ylab")], use.names = FALSE), pairs[[i]])
    expect_equal(c(points[[2]]$x, points[[2]]$y), unname(three$observed[pairs[[i]]]))
    expect_rate(is_inside(points[[1]]$x, points[[1]]$y, drawn_series(panels[[i]], "l")), 0.95)
  }
})

test_that("one statistic gets its density, with 95% of the draws above the cut", {
  draws <- skewed_axes[, "b"]
  panel <- drawn(kza_test(null_sample(c(b = 85), draws)))[[1]]
  curve <- drawn_series(panel, "l")[[1]]
  # The axis leaves out 0.2% of the draws, and smoothing moves a little more past its ends.
  expect_equal(sum(curve$y) * diff(curve$x[1:2]), 1, tolerance = 0.01)
  heights <- approx(curve$x, curve$y, tail(draws, 1999), yleft = 0, yright = 0)$y
  expect_rate(heights > drawn_values(panel$abline, "h"), 0.95)
  expect_equal(drawn_values(panel$abline, "v"), 85)
})

test_that("the adjusted view puts both p-values on their row, and colours the rejections", {
  minp <- minp_test(lm(mpg ~ wt + hp + drat, mtcars), sign = c(-1, 1, 1), nsim = 999, seed = 1)
  for (result in list(combined_test(three), minp)) {
    table <- result$components
    panel <- drawn(result, "adjusted")[[1]]
    points <- drawn_series(panel, "p")
    rows <- unname(drawn_axis(panel, 2)[table$test])
    expect_equal(points[[1]][c("x", "y")], list(x = table$p.value, y = rows))
    expect_equal(points[[2]][c("x", "y")], list(x = table$p.adjusted, y = rows))
    expect_identical(points[[2]]$col != "black", table$p.adjusted <= 0.05)
    expect_equal(panel$segments[[1]]$x0, 0.05)
  }
  expect_identical(drawn(minp), drawn(minp, "adjusted"))
  expect_title(drawn(minp)[[1]], "Overall", minp$p.value)
})

test_that("the profile draws each p-value at its degrees of freedom, and shades the confidence set", {
  heavy <- withr::with_seed(1, rt(400, 4))
  errors <- errors_student(c(3, 5, 100, Inf), 0.025)
  result <- combined_test(heavy, c("ljung_box", "neyman"), errors = errors, nsim = 199, seed = 1)
  panel <- drawn(result, "profile")[[1]]
  at <- drawn_axis(panel, 1)
  expect_identical(names(at), c("3", "5", "100", "Inf"))
  expect_equal(
    drawn_series(panel, "o")[[1]][c("x", "y")], list(x = unname(at), y = pmin(1, result$profile$p.value + 0.025))
  )
  expect_equal(max(drawn_series(panel, "o")[[1]]$y[result$profile$df %in% result$df_set]), result$p.value)
  lines <- drawn_series(panel, "l")
  expect_equal(
    lapply(lines, `[[`, "y"), list(pmin(1, result$profile$ljung_box + 0.025), pmin(1, result$profile$neyman + 0.025))
  )
  expect_identical(drawn_values(panel$text, "labels"), c("overall", "ljung_box", "neyman"))
  expect_identical(tail(panel$segments, 1)[[1]]$col, c("black", drawn_values(lines, "col")))
  shade <- panel$rect[[1]]
  expect_all(is.finite(result$df_set))
  expect_equal((shade$left + shade$right) / 2, unname(at[as.character(result$df_set)]))
  expect_equal(panel$segments[[1]]$y0, 0.05)
})

test_that("the grid shades each test in each equation by its p-value, as its key says", {
  u <- withr::with_seed(1, cbind(a = rnorm(200), b = ar_series(rnorm(200), 0.6), c = rnorm(200)))
  result <- combined_test(u, c("ljung_box", "engle"), nsim = 99, seed = 1)
  result$equations$p.asymptotic <- c(0.0009, 0.5, 0.051, 0.011, 0.049, 0.009)
  panel <- drawn(result, "equations")[[1]]
  cells <- panel$rect[[1]]
  expect_equal((cells$left + cells$right) / 2, unname(drawn_axis(panel, 1)[result$equations$equation]))
  expect_equal((cells$bottom + cells$top) / 2, unname(drawn_axis(panel, 2)[result$equations$test]))
  expect_identical(panel$text[[1]]$labels, c("<0.001", "0.500", "0.051", "0.011", "0.049", "0.009"))
  expect_identical(panel$text[[2]]$labels, c("< 0.001", "< 0.01", "< 0.05"))
  expect_identical(match(cells$col, panel$rect[[2]]$col[1:3]), c(1L, NA, NA, 3L, 3L, 2L))
})

test_that("a grid too fine for numbers still tells p-values apart when none is significant", {
  result <- combined_test(withr::with_seed(1, matrix(rnorm(30 * 80), 80)), "ljung_box", nsim = 99, seed = 1)
  result$equations$p.asymptotic <- seq(0.06, 0.99, length.out = 30)^c(1, 0.5)
  panel <- drawn(result, "equations", size = c(5, 3))[[1]]
  expect_length(panel$text, 1)
  lightness <- col2rgb(panel$rect[[1]]$col)[1, order(result$equations$p.asymptotic)]
  expect_false(is.unsorted(lightness))
  expect_gt(diff(range(lightness)), 50)
})

test_that("a power plot draws each rate with its interval and its level", {
  study <- power_study(function() runif(1), function(u) c(null = u, strong = u^4), 400, c(0.05, 0.1), seed = 1)
  panel <- drawn(study)[[1]]
  rows <- unname(drawn_axis(panel, 2)[paste(study$test, "at", study$alpha)])
  expect_equal(drawn_series(panel, "p")[[1]][c("x", "y")], list(x = study$rate, y = rows))
  expect_equal(panel$segments[[1]]$x0, study$alpha)
  expect_equal(
    panel$segments[[2]][c("x0", "x1", "y0")],
    list(x0 = study$rate - 1.96 * study$se, x1 = study$rate + 1.96 * study$se, y0 = rows)
  )
})

test_that("the shaded region holds the level's share of the draws, in the statistic's tails", {
  for (tail in c("upper", "lower", "both", "absolute")) {
    draws <- normal_draws[1:999, 1] + 0.5
    panel <- drawn(combined_test(null_sample(0, draws, tail), level = 0.1), "components")[[1]]
    is_shaded <- function(value) {
      any(vapply(panel$polygon, function(one) (value - one$x[1]) * diff(one$x[1:2]) >= 0, NA))
    }
    shaded <- Filter(is_shaded, draws)
    expect_length(shaded, 100)
    expect_identical(range(sign(shaded - 0.5)), switch(tail, upper = c(1, 1), lower = c(-1, -1), c(-1, 1)))
  }
})

test_that("an information matrix test plots the rows that it prints", {
  for (method in c("density", "lancaster")) {
    result <- im_test(cars_fit, method, seed = 1)
    expect_identical(sub("[:\n].*", "", vapply(drawn(result), title_of, "")), c("Overall", result$components$test))
  }
})

test_that("a page says what it leaves out, and small panels keep their p-values and names", {
  many <- null_sample(setNames(1:6 / 3, paste0(strrep("long_name_", 8), 1:6)), matrix(normal_draws, ncol = 6))
  key <- drawn_values(tail(drawn(kza_test(many)), 1)[[1]]$mtext, "text")
  expect_match(paste(key, collapse = " "), "4 most extreme of 6")
  titles <- vapply(drawn(combined_test(many), "components", size = c(4, 3)), title_of, "")
  expect_match(titles, "^long.*[.][.].*[1-6]\nunadjusted p = 0[.]")
  withr::with_pdf(NULL, expect_lt(max(strwidth(shortened(names(many$observed), 1.5), "inches")), 1.5))
  system <- combined_test(withr::with_seed(1, matrix(rnorm(25 * 60), 60)), nsim = 119, seed = 1)
  expect_length(drawn(system, size = c(4, 3)), 3)
})

test_that("graphical arguments are used, and others refused", {
  result <- combined_test(three)
  panel <- drawn(result, "null", main = "Mine", xlab = "score", xlim = c(0, 50), col = "red", cex = 2)[[1]]
  expect_identical(unlist(panel$title[[1]][c("main", "xlab")], use.names = FALSE), c("Mine", "score"))
  expect_identical(list(panel$plot_window[[1]]$xlim, panel$abline[[1]]$col), list(c(0, 50), "red"))
  expect_identical(tail(title_of(drawn(result, main = "Mine")[[4]]), 1), "Mine")
  expect_refused(plot(result, mian = "Mine"), "argument", "main")
})
