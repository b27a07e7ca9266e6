# The contract that every reader must keep. test-contract.R checks its quick part, and contract.R simulates the rest.

# A package joins with the `call` that fits a `formula` to the data `survey`, and a `draw` of the response around a
# linear predictor, which uses none of our code. It `lacks` the variants that its fitter cannot express, and its tests
# may take further `arguments`.
member <- function(call, draw, formula = y ~ x + z, needs = NULL, lacks = NULL, arguments = list(order_by = FALSE)) {
  list(call = substitute(call), draw = draw, formula = formula, needs = needs, lacks = lacks, arguments = arguments)
}

normal <- function(eta, g) eta + rnorm(length(eta), sd = 0.5)
counts <- function(eta, g) rpois(length(eta), exp(1 + eta))
spread_counts <- function(eta, g) rnbinom(length(eta), 5, mu = exp(1 + eta))
ratings <- function(eta, g) factor(findInterval(eta + rlogis(length(eta)), c(-0.7, 0.7)), ordered = TRUE)
grouped <- function(draw) function(eta, g) draw(eta + rnorm(max(g), sd = 0.5)[g], g)
with_zeros <- function(eta, g) counts(eta + 0.5, g) * (runif(length(eta)) > 0.25)
hurdled <- function(eta, g) {
  mean <- exp(1.5 + eta)
  qpois(runif(length(eta), dpois(0, mean)), mean) * (runif(length(eta)) > 0.25)
}

offsets <- c("offset argument", "offset term")
all_weights <- c("unit weights", "zero weights")
series_only <- c("missing rows", "na.exclude", "subset", "shuffled rows", offsets, all_weights)
bars <- y ~ x + z + (1 | g)

members <- list(
  lm = member(lm(formula, data = survey), normal),
  aov = member(aov(formula, data = survey), normal),
  glm = member(glm(formula, poisson, data = survey), counts),
  glm.nb = member(MASS::glm.nb(formula, data = survey), spread_counts, needs = "MASS", lacks = "offset argument"),
  dynlm = member(dynlm::dynlm(formula, data = survey), normal, needs = "dynlm", lacks = series_only),
  tslm = member(forecast::tslm(formula, data = ts(survey)), normal, needs = "forecast", lacks = series_only),
  within = member(
    plm::plm(formula, data = survey, index = c("g", "t")), grouped(normal), needs = "plm",
      lacks = c(offsets, all_weights)
  ),
  random = member(
    plm::plm(formula, data = survey, index = c("g", "t"), model = "random"), grouped(normal), needs = "plm",
    lacks = c(offsets, all_weights)
  ),
  lmer = member(lme4::lmer(formula, data = survey), grouped(normal), bars, "lme4"),
  glmer = member(lme4::glmer(formula, data = survey, family = poisson, nAGQ = 0), grouped(counts), bars, "lme4"),
  lme = member(
    nlme::lme(formula, data = survey, random = ~ 1 | g, na.action = na.omit), grouped(normal), needs = "nlme",
    lacks = c(offsets, all_weights)
  ),
  glmmTMB = member(glmmTMB::glmmTMB(formula, data = survey, family = poisson), grouped(counts), bars, "glmmTMB"),
  gam = member(mgcv::gam(formula, data = survey, method = "REML"), normal, y ~ x + s(z, k = 5), "mgcv"),
  zeroinfl = member(pscl::zeroinfl(formula, data = survey), with_zeros, y ~ x + z | 1, "pscl"),
  hurdle = member(pscl::hurdle(formula, data = survey), hurdled, y ~ x + z | 1, "pscl"),
  polr = member(MASS::polr(formula, data = survey), ratings, needs = "MASS", lacks = "offset argument"),
  clm = member(ordinal::clm(formula, data = survey), ratings, needs = "ordinal", lacks = "offset argument"),
  # Its statistics are the information matrix's raw entries, which have the regressors' units.
  tobit = member(
    AER::tobit(formula, data = survey), function(eta, g) pmax(normal(eta + 0.5, g), 0), needs = "AER",
    lacks = c("offset argument", "zero weights", "other units and names")
  ),
  nls = member(
    nls(formula, data = survey, start = list(a = 0.1, b = 1e-4, c = 0.1)), normal, y ~ a + b * x + c * z,
      lacks = offsets
  ),
  arima = member(
    arima(survey$y, c(1, 0, 0), xreg = cbind(survey$x, survey$z), method = "ML"), normal, lacks = series_only,
    arguments = list()
  )
)

# Twenty groups of six, whose mean has this much of a `square`.
member_data <- function(member, square = 0) {
  d <- data.frame(g = rep(1:20, each = 6), t = 1:6, x = runif(120, -2, 2), z = runif(120, -1, 1), base = runif(120) / 4)
  d$y <- member$draw(0.3 * d$x + 0.3 * d$z + square * (d$x^2 - 4 / 3), d$g)
  d
}

# The member's call with further `arguments`, any `term` added, and its variables `renamed`.
member_call <- function(member, arguments = list(), term = NULL, renamed = list()) {
  formula <- member$formula
  if (!is.null(term)) {
    at <- if (identical(formula[[3]][[1]], quote(`|`))) c(3, 2) else 3
    formula[[at]] <- call("+", formula[[at]], term)
  }
  call <- do.call(substitute, list(member$call, list(formula = as.call(as.list(formula)))))
  do.call(substitute, list(as.call(utils::modifyList(as.list(call), arguments)), renamed))
}

# `test` on the fit that the `call` makes of `d`, in a place of its own.
run_member <- function(member, test, call, d, ...) {
  place <- list2env(list(survey = d), parent = globalenv())
  place$fit <- suppressMessages(suppressWarnings(eval(call, place)))
  value <- suppressMessages(do.call(test, c(quote(fit), member$arguments, list(...)), envir = place))
  list(place = place, value = value)
}
