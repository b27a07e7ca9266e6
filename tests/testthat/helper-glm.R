# The statistics of ?diag_glm, written out on R's own fit of the totals `y` in `trials`.
literal_glm <- function(x, y, family, trials = 1, offset = 0, theta = Inf, start = NULL) {
  n <- nrow(x)
  trials <- rep_len(trials, n)
  offset <- rep_len(offset, n)
  fit <- suppressWarnings(glm.fit(x, y / trials, trials, start, offset = offset, family = family, control = tight))
  mu <- trials * fit$fitted.values
  df <- n - ncol(x)
  deviances <- family$dev.resids(y / trials, fit$fitted.values, trials)
  is_gamma <- family$family == "Gamma"
  v2 <- if (family$family == "binomial") -1 / trials else 1 / theta
  if (is_gamma) v2 <- 1 / literal_shape(sum(deviances) / (2 * df))
  v1 <- 1 - is_gamma
  v <- v1 * mu + v2 * mu^2
  r <- (y - mu) / sqrt(v)
  u <- trials * family$mu.eta(fit$linear.predictors) / sqrt(v)
  q <- qr.Q(qr(u * x))
  h <- rowSums(q^2)
  score <- function(z) {
    e <- drop(u * z - q %*% crossprod(q, u * z))
    if (sum(e^2) <= 1e-10 * sum((u * z)^2)) 0 else sum(e * r) / sqrt(sum(e^2) * sum(r^2) / df)
  }
  index <- fit$linear.predictors - offset
  centred <- scale(x[, -1], scale = FALSE)
  probes <- cbind(offset, do.call(cbind, lapply(seq_len(ncol(centred)), function(j) centred[, j] * centred)))
  parts <- list(y = y, mu = mu, v = v, v2 = v2, h = h, q = q, deviances = deviances, df = df, family = family$family)
  parts$d <- r^2 - 1 - (v1 + 2 * v2 * mu) * (y - mu) / v + (1 + v2) * h
  signed <- scale(sign(y - mu) * sqrt(deviances), scale = FALSE)
  c(
    link = score((index - mean(index))^2), curvature = max(abs(apply(probes, 2, score))),
    outlier = literal_outlier(parts, all(trials == 1)),
    deviance_skewness = sqrt(n / 6) * mean(signed^3) / mean(signed^2)^1.5,
    dispersion = sum(sqrt(v) * parts$d) / sqrt(max(0, 2 * sum((1 + v2) * v))),
    if (family$family != "binomial") literal_spread(parts),
    acf = sum((r - mean(r))[-1] * (r - mean(r))[-n]) / sum((r - mean(r))^2)
  )
}

tight <- list(epsilon = 1e-14, maxit = 200)

literal_shape <- function(gap) uniroot(function(nu) log(nu) - digamma(nu) - gap, c(1e-3, 1e4), tol = 1e-12)$root

literal_outlier <- function(p, has_one_trial) {
  e <- if (p$family == "poisson") {
    theta <- 1 / pmax(0, (sum(p$d) - p$d) / (sum(p$mu) - p$mu))
    2 * (dnbinom(p$y, theta, mu = p$y, log = TRUE) - dnbinom(p$y, theta, mu = p$mu, log = TRUE))
  } else if (p$family == "Gamma" || !has_one_trial) {
    p$deviances * p$df / sum(p$deviances)
  } else {
    p$deviances
  }
  sqrt(max(e / (1 - p$h)))
}

literal_spread <- function(p) {
  is_gamma <- p$family == "Gamma"
  w <- if (is_gamma) 1 + 0 * p$mu else p$mu^2 / p$v
  g <- if (is_gamma) p$deviances / mean(p$deviances) - 1 else p$d
  t <- w * (log(p$mu) - sum(w^2 * log(p$mu)) / sum(w^2))
  a <- if (p$family == "poisson") max(0, sum(p$d) / sum(p$mu)) else p$v2
  zero <- dnbinom(0, 1 / a, mu = p$mu)
  w <- p$mu / (1 + a * p$mu)
  b <- sum(1 - zero) - sum(crossprod(p$q, sqrt(zero * w))^2) - (1 + a) * sum(w^2 * sqrt(zero))^2 / (2 * sum(w^2))
  c(
    variance_function = sum(t * g) / sqrt(sum(t^2) * mean(g^2)),
    zeros = max(0, sum(((p$y == 0) - zero) / sqrt(zero))) / sqrt(max(0, b) + 0.25)
  )
}
