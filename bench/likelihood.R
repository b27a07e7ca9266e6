# The default test of likelihood models with 199 draws, beside one fit by the class's own optimiser, on one thread.

library(combitest)
source("bench/timing.R")
options(combitest.threads = 1, cli.progress_show_after = Inf)
set.seed(1)

articles <- pscl::bioChemists
ratings <- data.frame(x = rnorm(500), z = runif(500), w = rnorm(500))
ratings$y <- cut(ratings$x + ratings$z + rlogis(500), c(-Inf, -1, 0.5, 2, Inf))

fitters <- alist(
  `zeroinfl Poisson, bioChemists` = pscl::zeroinfl(art ~ ., articles),
  `zeroinfl negbin, bioChemists` = pscl::zeroinfl(art ~ ., articles, dist = "negbin"),
  `hurdle Poisson, bioChemists` = pscl::hurdle(art ~ ., articles),
  `hurdle negbin, bioChemists` = pscl::hurdle(art ~ ., articles, dist = "negbin"),
  `arima, the airline model` = arima(log(AirPassengers), c(0, 1, 1), c(0, 1, 1)),
  `arima, ARMA(1, 1) of lh` = arima(lh, c(1, 0, 1)),
  `polr, housing's 72 weighted rows` = MASS::polr(Sat ~ Infl + Type + Cont, MASS::housing, weights = Freq),
  `polr, WVS` = MASS::polr(poverty ~ religion + degree + country + age + gender, carData::WVS),
  `polr, three continuous regressors` = MASS::polr(y ~ x + z + w, ratings),
  `clm, wine` = ordinal::clm(rating ~ temp + contact, data = ordinal::wine),
  `clm, soup` = ordinal::clm(SURENESS ~ PROD + DAY + SOUPTYPE, data = ordinal::soup),
  `clm, three continuous regressors` = ordinal::clm(y ~ x + z + w, data = ratings)
)

show("Likelihood models, 199 draws", Map(function(title, fitter) {
  fit <- eval(fitter)
  timed <- side_by_side(function() combined_test(fit, nsim = 199), function() eval(fitter))
  data.frame(
    model = title, n = nobs(timed$values[[1]]), seconds = signif(timed$times[1], 2),
    `multiple of its fit` = signif(timed$times[1] / timed$times[2], 2), check.names = FALSE
  )
}, names(fitters), fitters))
