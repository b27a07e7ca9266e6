# Every argument in the manual of each fitter, as a change to a base call. A row is one of
#   idle(...)             each of these arguments, on its own, leaves the statistics as they were
#   like(twin, ...)       together they give the statistics of the `twin`, a call that may use their `fit`
#   each_like(twin, ...)  so does each on its own
#   moves(...)            each changes the statistics; these readers refuse a fit whose maximum they do not reproduce
#   refused(text, ...)    together they are refused, with this text
#   unfitted(...)         the fitter itself refuses each
row_of <- function(kind, is_each, changes, against = NULL) {
  changes <- as.list(changes)[-1]
  sets <- if (is_each) lapply(seq_along(changes), function(i) changes[i]) else list(changes)
  lapply(sets, function(set) list(kind = kind, changes = set, against = against))
}
idle <- function(...) row_of("idle", TRUE, substitute(list(...)))
like <- function(.twin, ...) row_of("like", FALSE, substitute(list(...)), substitute(.twin))
each_like <- function(.twin, ...) row_of("like", TRUE, substitute(list(...)), substitute(.twin))
moves <- function(...) row_of("moves", TRUE, substitute(list(...)))
refused <- function(.text, ...) row_of("refused", FALSE, substitute(list(...)), .text)
unfitted <- function(...) row_of("unfitted", TRUE, substitute(list(...)))

# Optimisers that start elsewhere stop within about a hundredth of a standard error of each other.
optimiser_agreement <- 0.01

fit_of <- function(call, ...) {
  explain <- function(error) stop(deparse1(call), ": ", conditionMessage(error))
  make <- function() suppressMessages(suppressWarnings(eval(call, list(...), argument_data)))
  utils::capture.output(fit <- tryCatch(make(), error = explain))
  fit
}

# No listed argument may be warned of as unknown.
statistics_of <- function(fit, label) {
  has_frequencies <- inherits(fit, "glm") && !is.null(fit$call$weights)
  withCallingHandlers(
    eval(quote(observed_statistics(fit, prior_weights = meaning)),
         list(fit = fit, meaning = if (has_frequencies) "frequency"), argument_data),
    warning = function(warning) stop(label, ": ", conditionMessage(warning))
  )
}

# `also` are the functions that the fitter passes its dots to.
expect_arguments <- function(base, ..., also = list(), tolerance = agreement) {
  base <- substitute(base)
  fitter <- eval(base[[1]])
  plain_statistics <- statistics_of(fit_of(base), "The base")
  rows <- c(...)
  for (row in rows) {
    call <- base
    call[names(row$changes)] <- row$changes
    label <- deparse1(call)
    if (row$kind == "unfitted") {
      testthat::expect_error(fit_of(call), label = label)
      next
    }
    fit <- fit_of(call)
    if (row$kind == "refused") {
      testthat::expect_error(statistics_of(fit, label), row$against, class = "combitest_error", label = label)
      next
    }
    ours <- statistics_of(fit, label)
    expected <- if (row$kind == "like") statistics_of(fit_of(row$against, fit = fit), label) else plain_statistics
    testthat::expect_gt(length(ours), 0)
    is_same <- isTRUE(all.equal(ours, expected, tolerance = if (row$kind == "moves") 1e-4 else tolerance))
    testthat::expect_identical(is_same, row$kind != "moves", label = paste("Agreement of", label))
  }
  covered <- c(names(base), unlist(lapply(rows, function(row) names(row$changes))), "...")
  documented <- unlist(lapply(c(fitter, also), function(fun) names(formals(fun))))
  testthat::expect_gt(length(documented), 3)
  testthat::expect_identical(setdiff(documented, covered), character())
}

argument_data <- withr::with_seed(1, local({
  n <- 120
  d <- data.frame(
    x = rnorm(n), z = runif(n), g = gl(3, 1, n), w = rep(1:3, each = 2, length.out = n), o = runif(n), v = rnorm(n),
    id = rep(1:20, each = 6), wave = 1:6, region = rep(1:4, each = 30)
  )
  d$y <- d$x + d$z + rnorm(n) + rnorm(20)[d$id] + rnorm(6)[d$wave]
  d$count <- rnbinom(n, 2, mu = exp(1 + d$x / 2)) * rbinom(n, 1, 0.8)
  d$positive <- exp(d$x / 2 + rnorm(n) / 4)
  d$grade <- cut(d$y, c(-Inf, -1, 0, 1, 2, Inf), ordered_result = TRUE)
  d$holed <- replace(d$x, 1:2, NA)
  later <- d[-(1:2), ]
  copies <- d[rep(seq_len(n), d$w), ]
  quarters <- ts(d[c("y", "x", "z", "w", "o", "positive", "holed")], frequency = 4)
  stable <- ts(10 + ar_series(rnorm(n), 0.5), frequency = 4)
  walk <- ts(50 + cumsum(rnorm(n, 0.3)), frequency = 4)
  css <- "CSS"
  halved_fit <- function(x, y, ...) {
    fit <- glm.fit(x, y, ...)
    fit[c("coefficients", "linear.predictors")] <- list(fit$coefficients / 2, fit$linear.predictors / 2)
    fit$fitted.values <- fit$family$linkinv(fit$linear.predictors)
    fit$residuals <- (y - fit$fitted.values) / fit$family$mu.eta(fit$linear.predictors)
    fit
  }
  environment()
}))

# The rows of the fitters that end in lm.fit().
storage_rows <- idle(method = "qr", model = FALSE, x = TRUE, y = TRUE, qr = FALSE, singular.ok = FALSE, tol = 1e-10)

least_squares_rows <- c(
  storage_rows, idle(contrasts = list(g = "contr.sum")),
  like(lm(y ~ x + g, later), subset = -(1:2)),
  like(lm(y ~ x + g, later), formula = y ~ holed + g, na.action = na.exclude),
  like(lm(y - o ~ x + g, d), offset = o), like(lm(y ~ x + g, later), weights = rep(0:1, c(2, 118))),
  like(lm(y ~ x + g, d, weights = w), weights = w, model = FALSE, qr = FALSE), moves(weights = w),
  like(lm(y ~ x + as.integer(g), d), contrasts = list(g = matrix(1:3))),
  like(lm(y ~ x, d), formula = y ~ x + I(x + v / 100), tol = 0.1)
)

test_that("the arguments of lm(), aov() and manova() are accounted for", {
  expect_arguments(lm(formula = y ~ x + g, data = d), least_squares_rows, refused("data.frame", method = "model.frame"))
  expect_arguments(
    aov(formula = y ~ x + g, data = d), least_squares_rows, idle(projections = TRUE),
    refused("Error\\(\\)", formula = y ~ x + Error(g)), also = lm
  )
  expect_arguments(
    manova(formula = cbind(y, v) ~ x + g, data = d), storage_rows,
    idle(contrasts = list(g = "contr.sum")), unfitted(projections = TRUE), moves(weights = w),
    like(lm(cbind(y, v) ~ x + g, later), subset = -(1:2)),
    like(lm(cbind(y, v) ~ x + g, later), formula = cbind(y, v) ~ holed + g, na.action = na.exclude),
    like(lm(cbind(y = y - o, v = v - z) ~ x + g, d), offset = cbind(o, z)),
    refused("Error\\(\\)", formula = cbind(y, v) ~ x + Error(g)), also = c(aov, lm)
  )
})

# The rows of a model of `count ~ x + g`, whose twins are the same call on other data.
glm_rows <- c(
  idle(
    start = c(1, 0, 0, 0), etastart = log(count + 1), mustart = count + 1, control = glm.control(maxit = 50),
    model = FALSE, method = "glm.fit", x = TRUE, y = FALSE, epsilon = 1e-10, maxit = 50, trace = TRUE
  ),
  like(update(fit, ~ x + contr.sum(3)[g, ], contrasts = NULL), contrasts = list(g = "contr.sum")),
  like(update(fit, data = later, subset = NULL), subset = -(1:2)),
  like(update(fit, data = later), formula = count ~ holed + g, na.action = na.exclude),
  like(update(fit, data = copies, weights = NULL), weights = w),
  like(update(fit, ~ . + offset(o), offset = NULL), offset = o, control = glm.control())
)

test_that("the arguments of glm() and glm.nb() are accounted for", {
  expect_arguments(
    glm(formula = count ~ x + g, family = poisson, data = d), glm_rows, idle(singular.ok = FALSE),
    moves(family = poisson("sqrt"), family = quasipoisson, offset = o), like(lm(count ~ x + g, d), family = gaussian),
    refused("mu\\^0.333 link", family = quasi(power(1 / 3), "mu")), refused("`epsilon`", epsilon = 0.5),
    refused("`maxit`", maxit = 1), refused("`method`", method = halved_fit),
    refused("`method`", method = halved_fit, family = gaussian), also = glm.control, tolerance = 1e-4
  )
  skip_if_not_installed("MASS")
  argument_data[["glm.nb"]] <- MASS::glm.nb
  expect_arguments(
    MASS::glm.nb(formula = count ~ x + g, data = d), glm_rows, idle(init.theta = 3), moves(link = sqrt),
    also = glm.control, tolerance = 1e-4
  )
})

test_that("the arguments of nls() are accounted for", {
  expect_arguments(
    nls(formula = positive ~ a * exp(b * x), data = d, start = list(a = 1, b = 0.2)),
    idle(start = c(a = 2, b = 0.4), algorithm = "port", trace = TRUE, model = TRUE,
         control = list(scaleOffset = 1, nDcentral = TRUE, tol = 1e-6)),
    like(update(fit, data = later, subset = NULL), subset = -(1:2)),
    like(update(fit, data = later), formula = positive ~ a * exp(b * holed), na.action = na.exclude),
    like(update(fit, data = later, weights = NULL), weights = rep(0:1, c(2, 118))), moves(weights = w),
    like(nls(positive ~ a * exp(b * x), d, list(a = 1, b = 0.2)), algorithm = "port", lower = 0, upper = 9),
    refused("bound", algorithm = "port", upper = c(9, 0.3)),
    refused("bound", algorithm = "port", start = list(a = 1, b = 0.9), lower = c(0, 0.8)),
    refused("converged", control = list(maxiter = 1, warnOnly = TRUE), start = list(a = 3, b = 0.1)),
    tolerance = optimiser_agreement
  )
})

arima_rows <- c(
  idle(transform.pars = FALSE, init = c(0.1, 9), method = "ML", n.cond = 10, SSinit = "Rossignol2011",
       optim.method = "Nelder-Mead", optim.control = list(reltol = 1e-10), kappa = 10),
  moves(order = c(0, 0, 1), seasonal = c(1, 0, 0), seasonal = list(order = c(0, 1, 1), period = 6), xreg = d$x,
        include.mean = FALSE, fixed = c(0.3, NA)),
  like(arima(stable, c(0, 1, 1)), order = c(0, 1, 1), kappa = 1e8),
  refused("`kappa`", order = c(0, 1, 1), kappa = 10), refused("sums of squares", method = "CSS"),
  refused("sums of squares", order = c(0, 0, 1), method = css)
)

test_that("the arguments of arima() are accounted for", {
  expect_arguments(arima(x = stable, order = c(1, 0, 0)), arima_rows, tolerance = optimiser_agreement)
})

test_that("the arguments of Arima(), auto.arima() and tslm() are accounted for", {
  skip_if_not_installed("forecast")
  expect_arguments(
    forecast::Arima(y = stable, order = c(1, 0, 0)), arima_rows, idle(biasadj = TRUE, include.constant = TRUE),
    like(arima(stable, c(1, 0, 0), xreg = 1:120), include.drift = TRUE),
    like(arima(stable, c(1, 0, 0), include.mean = FALSE), include.constant = FALSE),
    like(arima(log(stable), c(1, 0, 0)), lambda = 0), like(arima(walk, c(1, 0, 0)), x = walk, method = "ML"),
    like(arima(stable, c(1, 0, 0), fixed = c(0.3, 9)), model = forecast::Arima(lh, c(1, 0, 0), fixed = c(0.3, 9))),
    also = arima, tolerance = optimiser_agreement
  )
  # Whatever the search chose, the statistics are those of that model, fitted to the rows that have residuals.
  argument_data$chosen <- function(fit) {
    series <- tail(if (is.null(fit$lambda)) fit$x else forecast::BoxCox(fit$x, fit$lambda), length(fit$residuals))
    forecast::Arima(ts(series, frequency = fit$arma[5]), fit$arma[c(1, 6, 2)], fit$arma[c(3, 7, 4)], xreg = fit$xreg,
                    include.mean = "intercept" %in% names(coef(fit)))
  }
  expect_arguments(
    forecast::auto.arima(y = stable, max.p = 1, max.q = 1, max.P = 0, max.Q = 0, D = 0),
    each_like(
      chosen(fit), d = 1, D = 1, max.p = 0, max.q = 0, max.P = 1, max.Q = 1, max.order = 1, max.d = 0, max.D = 0,
      start.p = 0, start.q = 0, start.P = 0, start.Q = 0, stationary = TRUE, seasonal = FALSE, ic = "bic",
      stepwise = FALSE, nmodels = 20, trace = TRUE, approximation = TRUE, method = "ML", xreg = d$x, test = "pp",
      test.args = list(alpha = 0.1), seasonal.test = "ocsb", seasonal.test.args = list(alpha = 0.1),
      allowdrift = FALSE, allowmean = FALSE, lambda = 0, biasadj = TRUE, parallel = FALSE, num.cores = 1, x = walk
    ),
    like(chosen(fit), approximation = TRUE, truncate = 60), refused("sums of squares", method = css),
    refused("sums of squares", method = css, max.p = 0), refused("perfect", y = ts(rep(1, 50))),
    tolerance = optimiser_agreement
  )
  expect_arguments(
    forecast::tslm(formula = positive ~ x, data = quarters), storage_rows, idle(biasadj = TRUE, contrasts = NULL),
    like(lm(log(positive) ~ x, d), lambda = 0, biasadj = TRUE), like(lm(positive ~ x, later), subset = 1:120 > 2),
    like(lm(positive ~ x, later), formula = positive ~ holed, model = FALSE, qr = FALSE),
    like(lm(positive ~ x, d, weights = w), weights = d$w, model = FALSE),
    like(lm(positive - o ~ x, d), offset = d$o, model = FALSE), unfitted(na.action = na.omit), also = lm
  )
})

test_that("the arguments of dynlm() are accounted for", {
  skip_if_not_installed("dynlm")
  suppressMessages(withr::local_package("zoo"))
  expect_arguments(
    dynlm::dynlm(formula = y ~ x, data = quarters), storage_rows, idle(contrasts = NULL),
    like(lm(y ~ x, d, weights = w), weights = w), like(lm(y - o ~ x, d), offset = o),
    like(lm(y ~ x, later), start = c(1, 3)), like(lm(y ~ x, d[1:80, ]), end = c(20, 4)),
    unfitted(subset = 3:120), like(lm(y ~ x, later), formula = y ~ holed, na.action = na.exclude),
    refused("instruments", formula = y ~ x | z)
  )
})

test_that("the arguments of plm() are accounted for", {
  skip_if_not_installed("plm")
  panel_rows <- c(
    idle(index = 20, index = "id", inst.method = "baltagi", drop.index = TRUE, row.names = FALSE,
         stringsAsFactors = TRUE, replace.non.finite = TRUE, drop.NA.series = TRUE, drop.const.series = TRUE,
         drop.unused.levels = TRUE),
    like(update(fit, data = later, subset = NULL), subset = -(1:2)),
    like(update(fit, data = later), formula = y ~ holed, na.action = na.exclude),
    refused("instruments", formula = y ~ x | z), refused("another estimator", model = "fd"),
    refused("another estimator", model = "between"), unfitted(restrict.matrix = matrix(1), restrict.rhs = 1)
  )
  no_variances <- idle(random.method = "amemiya", random.models = "within", random.dfcor = 3)
  expect_arguments(
    plm::plm(formula = y ~ x, data = d, model = "pooling", index = c("id", "wave")), panel_rows, no_variances,
    idle(effect = "time"), moves(weights = w)
  )
  expect_arguments(
    plm::plm(formula = y ~ x, data = d, model = "within", index = c("id", "wave")), panel_rows, no_variances,
    moves(effect = "time", effect = "twoways"), refused("weights", weights = w)
  )
  expect_arguments(
    plm::plm(formula = y ~ x, data = d, model = "random", index = c("id", "wave")), panel_rows,
    moves(effect = "time", effect = "twoways", random.method = "nerlove", random.method = "walhus",
          random.models = "pooling", random.dfcor = 1),
    refused("weights", weights = w), refused("nested", effect = "nested", index = c("id", "wave", "region"))
  )
  fit <- fit_of(quote(plm::plm(y ~ x + offset(o), d, index = c("id", "wave"))))
  expect_warning(observed_statistics(fit), "ignores the `offset", class = "combitest_warning_formula")
})

# The rows of a model with frequency weights and a regressor `x`.
frame_rows <- c(
  like(update(fit, data = later, subset = NULL), subset = -(1:2)),
  like(update(fit, data = later, na.action = NULL), data = transform(d, x = holed), na.action = na.exclude),
  like(update(fit, data = copies, weights = NULL), weights = w), refused("weights", weights = o),
  refused("`model = TRUE`", model = FALSE)
)

test_that("the arguments of zeroinfl() and hurdle() are accounted for", {
  skip_if_not_installed("pscl")
  # Nelder and Mead's search stops early, and the scoring steps then settle within a sixteenth of a standard error.
  settled <- 0.05
  count_rows <- c(
    frame_rows, moves(dist = "poisson", dist = "geometric", link = "cauchit", offset = o),
    idle(y = FALSE, x = TRUE, method = "Nelder-Mead", maxit = 500, trace = TRUE, reltol = 1e-12,
         start = list(count = c(1, 0), zero = c(0, 0), theta = c(count = 1))),
    like(eval(fit$call[[1]])(count ~ x + offset(o) | x, d, dist = "negbin"), offset = o)
  )
  expect_arguments(
    pscl::zeroinfl(formula = count ~ x, data = d, dist = "negbin"), count_rows,
    # The EM start fails in older versions of pscl.
    idle(EM = packageVersion("pscl") >= "1.5.9", control = pscl::zeroinfl.control(maxit = 500)),
    also = pscl::zeroinfl.control, tolerance = settled
  )
  expect_arguments(
    pscl::hurdle(formula = count ~ x, data = d, dist = "negbin"), count_rows, moves(zero.dist = "poisson"),
    idle(separate = FALSE, zero.dist = "geometric", control = pscl::hurdle.control(maxit = 500)),
    also = pscl::hurdle.control, tolerance = settled
  )
})

test_that("the arguments of polr() and clm() are accounted for", {
  skip_if_not_installed("MASS")
  expect_arguments(
    MASS::polr(formula = grade ~ x + z, data = d), frame_rows,
    idle(start = c(0, 0, 1:4), contrasts = NULL, Hess = TRUE, control = list(reltol = 1e-10)),
    moves(method = "probit", method = "loglog", method = "cloglog", method = "cauchit"),
    tolerance = optimiser_agreement
  )
  skip_if_not_installed("ordinal")
  expect_arguments(
    ordinal::clm(formula = grade ~ x + g, data = d), frame_rows,
    idle(
      start = c(1:4, 0, 0, 0), contrasts = list(g = "contr.sum"), control = list(maxIter = 50), method = "nlminb",
      sign.location = "positive", trace = 1, maxIter = 50, gradTol = 1e-5, maxLineIter = 20, relTol = 1e-5, tol = 1e-9,
      maxModIter = 9, convergence = "silent"
    ),
    moves(scale = ~z, nominal = ~z, link = "cauchit", threshold = "symmetric", threshold = "symmetric2",
          threshold = "equidistant"),
    like(ordinal::clm(grade ~ x + g, nominal = ~z, data = d), nominal = ~z, sign.nominal = "negative"),
    like(MASS::polr(grade ~ x + g + offset(o), d), formula = grade ~ x + g + offset(o), sign.location = "positive"),
    refused("link that has a parameter", link = "log-gamma"), refused("must be one of the fits", doFit = FALSE),
    also = ordinal::clm.control, tolerance = optimiser_agreement
  )
})

test_that("the arguments of survreg() and tobit() are accounted for", {
  skip_if_not_installed("survival")
  censored_rows <- c(
    idle(init = c(0, 1), control = list(maxiter = 50), model = TRUE, x = TRUE, robust = TRUE, score = TRUE,
         maxiter = 50, iter.max = 50, rel.tolerance = 1e-10, toler.chol = 1e-9, debug = 0, outer.max = 5),
    like(update(fit, data = later, subset = NULL), subset = -(1:2)),
    like(update(fit, data = later), data = transform(d, x = holed), na.action = na.exclude),
    refused("weights", weights = w), refused("not Gaussian", dist = "t", parms = 5), refused("fixed scale", scale = 1),
    refused("y = FALSE", y = FALSE), refused("cluster", cluster = id),
    refused("`maxiter`", maxiter = 1, init = c(2, 2)), refused("`rel.tolerance`", rel.tolerance = 0.5, init = c(2, 2))
  )
  expect_arguments(
    survival::survreg(formula = survival::Surv(pmax(y, 0), y > 0, type = "left") ~ x, data = d, dist = "gaussian"),
    censored_rows, also = survival::survreg.control, tolerance = 1e-5
  )
  skip_if_not_installed("AER")
  argument_data[["cluster"]] <- survival::cluster
  argument_data[["Surv"]] <- survival::Surv
  expect_arguments(
    AER::tobit(formula = y ~ x, data = d), censored_rows, moves(left = -1, left = -Inf, right = 2),
    like(AER::tobit(y - o ~ x + offset(-o), data = d), left = d$o), refused("cluster", formula = y ~ x + cluster(id)),
    also = c(survival::survreg, survival::survreg.control), tolerance = 1e-5
  )
})

test_that("an argument that is not known brings one warning that names it, and a printed note", {
  calls <- alist(
    stats = lm(y ~ x, d), stats = aov(y ~ g, d), stats = manova(cbind(y, v) ~ x, d), stats = glm(y ~ x, data = d),
    stats = glm(count ~ x, poisson, d), stats = nls(positive ~ exp(b * x), d, list(b = 1)),
    stats = arima(stable, c(1, 0, 0)), MASS = MASS::glm.nb(count ~ x, d), MASS = MASS::polr(grade ~ x, d),
    forecast = forecast::Arima(stable), forecast = forecast::tslm(y ~ x, quarters),
    dynlm = dynlm::dynlm(y ~ x, quarters), plm = plm::plm(y ~ x, d, index = "id"),
    plm = plm::plm(y ~ x, d, model = "random", index = "id"), pscl = pscl::zeroinfl(count ~ x | 1, d),
    pscl = pscl::hurdle(count ~ x, d), ordinal = ordinal::clm(grade ~ x, data = d), AER = AER::tobit(y ~ x, data = d)
  )
  calls <- calls[vapply(names(calls), requireNamespace, NA, quietly = TRUE)]
  expect_gte(length(calls), 7)
  if ("dynlm" %in% names(calls)) suppressMessages(withr::local_package("zoo"))
  expect_named_once <- function(code, label) {
    warnings <- capture_warnings(result <- code)
    expect_identical(grepl("`shrink`", warnings), TRUE, label = label)
    expect_match(capture.output(print(result)), "`shrink`", all = FALSE, label = label)
  }
  for (call in calls) {
    fit <- fit_of(call)
    fit$call$shrink <- 2
    expect_named_once(combined_test(fit, nsim = 299, seed = 1), deparse1(call))
  }
  fit <- suppressWarnings(lm(dist ~ speed, cars, shrink = 2))
  expect_named_once(find_faults(fit, nsim = 99, seed = 1, order_by = FALSE), "find_faults()")
  expect_named_once(repair_model(fit, nsim = 99, seed = 1, order_by = FALSE)$faults, "repair_model()")
  expect_named_once(nonnested_test(lm(dist ~ log(speed), cars), fit, nsim = 99, order_by = FALSE), "A rival")
  expect_named_once(minp_test(fit, terms = "speed", nsim = 199), "minp_test()")
})

test_that("the robust standard errors of a tslm() fit keep its weights", {
  skip_if_not_installed("forecast")
  skip_if_not_installed("sandwich")
  d <- argument_data$d
  fit <- forecast::tslm(y ~ x, argument_data$quarters, weights = argument_data$d$w)
  result <- find_faults(fit, nsim = 99, seed = 1, order_by = FALSE)
  expect_agrees(run_code(result, result$covariance), sandwich::vcovHC(lm(y ~ x, d, weights = w)))
})
