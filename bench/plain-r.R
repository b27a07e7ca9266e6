# The same tests in plain R, vectorised over replications where that helps. Each returns its
# observed statistics and a p-value; speed.R checks the statistics against the package's.

monte_carlo <- function(scores) mean(scores >= scores[1])

# Ranks with an exponential tail, then the chi-square sum. Row 1 is the data.
combine_columns <- function(statistics) {
  n <- nrow(statistics)
  k <- max(2, ceiling(n / 10))
  j <- ceiling(k / 4)
  log_p <- apply(statistics, 2, function(s) {
    order <- order(s, decreasing = TRUE)
    top <- s[order[seq_len(k)]]
    tail <- log((k - 0.5) / n) - (top - top[k]) / (top[j] - top[k]) * log((k - 0.5) / (j - 0.5))
    s[order] <- c(tail, log(((k + 1):n - 0.5) / n))
    s
  })
  monte_carlo(rowSums(qnorm(log_p - log(2), log.p = TRUE)^2))
}

plain_combined <- function(fit, nsim) {
  q <- qr.Q(fit$qr)
  n <- nrow(q)
  k <- ncol(q)
  added <- qr.resid(fit$qr, (fitted(fit) - mean(fitted(fit)))^2)
  added <- added / sqrt(sum(added^2))
  e <- matrix(c(residuals(fit), rnorm(n * nsim)), n)
  e <- e - q %*% crossprod(q, e)
  squares <- e * e
  rss <- colSums(squares)
  u <- 2 * pnorm(e * rep(sqrt((n - k) / rss), each = n)) - 1
  u2 <- u * u
  m <- cbind(colSums(u), colSums(u2), colSums(u2 * u), colSums(u2 * u2))
  explained <- drop(crossprod(added, e))^2
  statistics <- cbind(
    n * (n + 2) / (n - 1) * (colSums(e[-1, ] * e[-n, ]) / rss)^2,
    n * (colSums(crossprod(q, squares)^2) - rss^2 / n) / (colSums(squares * squares) - rss^2 / n),
    (3 * m[, 1]^2 + 5 * (3 * m[, 2] - n)^2 / 4 + 7 * (5 * m[, 3] - 3 * m[, 1])^2 / 4 +
       9 * (35 * m[, 4] - 30 * m[, 2] + 3 * n)^2 / 64) / n,
    explained / (rss - explained) * (n - k - 1)
  )
  list(observed = statistics[1, ], p = combine_columns(statistics))
}

# What a user would write: a loop over lm() and lmtest.
loop_combined <- function(fit, nsim) {
  data <- model.frame(fit)
  one <- function(y) {
    data$y <- y
    refit <- lm(y ~ ., data)
    u <- 2 * pnorm(residuals(refit) / sigma(refit)) - 1
    legendre <- cbind(u, (3 * u^2 - 1) / 2, (5 * u^3 - 3 * u) / 2, (35 * u^4 - 30 * u^2 + 3) / 8)
    c(Box.test(residuals(refit), type = "Ljung-Box")$statistic, lmtest::bptest(refit)$statistic,
      sum(c(3, 5, 7, 9) * colSums(legendre)^2) / length(u), lmtest::resettest(refit, 2)$statistic)
  }
  statistics <- t(cbind(one(data$y), vapply(simulate(fit, nsim), one, numeric(4))))
  list(observed = statistics[1, ], p = combine_columns(statistics))
}

reference_rule <- function(points) {
  apply(points, 2, sd) * (4 / ((ncol(points) + 2) * nrow(points)))^(1 / (ncol(points) + 4))
}

# Kernel densities at the rows of `at`, by blocked matrix products.
plain_densities <- function(points, at) {
  h <- reference_rule(points)
  a <- sweep(points, 2, h, "/")
  b <- sweep(at, 2, h, "/")
  a <- cbind(a, -rowSums(a^2) / 2, 1)
  b <- cbind(b, 1, -rowSums(b^2) / 2)
  blocks <- split(seq_len(nrow(b)), (seq_len(nrow(b)) - 1) %/% 20)
  sums <- lapply(blocks, function(rows) colSums(exp(tcrossprod(a, b[rows, , drop = FALSE]))))
  unlist(sums, use.names = FALSE) / (nrow(a) * prod(h * sqrt(2 * pi)))
}

ks_densities <- function(points, at) {
  ks::kde(points, diag(reference_rule(points)^2), eval.points = at, binned = FALSE)$estimate
}

density_test <- function(observed, draws, densities) {
  half <- seq_len(nrow(draws) / 2)
  f <- densities(draws[half, ], rbind(observed, draws[-half, ]))
  list(observed = log(f[1]), p = monte_carlo(-f))
}

plain_multivariate <- function(fit, lags, nsim) {
  u <- residuals(fit)
  n <- nrow(u)
  q <- qr.Q(fit$qr)
  g <- seq_len(lags)
  windows <- embed(seq_len(n), lags + 1)
  standardise <- function(u) u %*% backsolve(chol(crossprod(u) / n), diag(ncol(u)))
  products <- function(w) lapply(g, function(lag) crossprod(w[-(1:lag), ], w[1:(n - lag), ]))
  hosking <- function(products) sum(vapply(products, function(c) sum(c^2), 0) / (n - g))
  one <- function(u) {
    w <- standardise(u - q %*% crossprod(q, u))
    lagged <- products(w)
    r <- vapply(lagged, diag, numeric(ncol(w))) / n
    excess <- w^2 - 1
    now <- excess[-g, ]
    engle <- vapply(seq_len(ncol(w)), function(i) {
      y <- now[, i]
      rss <- sum(.lm.fit(cbind(1, matrix(excess[windows[, -1], i], n - lags)), y)$residuals^2)
      (n - lags) * (1 - rss / sum((y - mean(y))^2))
    }, 0)
    past <- Reduce(`+`, lapply(g, function(lag) excess[windows[, lag + 1], ])) + lags
    spread <- colSums(past^2) - colSums(past)^2 / (n - lags)
    ratio_sd <- sqrt(2 * (2 * lags - 1) * (lags - 1) / (3 * lags * n))
    c(max(n * (n + 2) * r^2 %*% (1 / (n - g))), max(abs(2 * r %*% (1 - g / lags))) / ratio_sd,
      hosking(lagged), max(engle),
      max(colSums(now * past) * sqrt((n - lags) / colSums(now^2) / spread)),
      hosking(products(standardise(excess))))
  }
  statistics <- t(cbind(one(u), replicate(nsim, one(matrix(rnorm(length(u)), n)))))
  list(observed = statistics[1, ], p = combine_columns(statistics))
}

# Both models have the first lag of the response in their second column.
plain_nonnested <- function(fit, rival, lags, nsim) {
  x <- model.matrix(fit)
  z <- model.matrix(rival)
  n <- nrow(x)
  b <- coef(fit)
  start <- x[1, 2]
  shifted <- embed(seq_len(n + lags), lags + 1)[, -1]
  tau <- function(y) {
    x[, 2] <- c(start, y[-n])
    own <- qr(x)
    u <- qr.resid(own, y)
    added <- cbind(y - .lm.fit(cbind(x[, 2], z[, -2]), y)$residuals, matrix(c(numeric(lags), u)[shifted], n))
    n - sum(.lm.fit(u * qr.resid(own, added), rep(1, n))$residuals^2)
  }
  y <- drop(x[, -2] %*% b[-2]) + residuals(fit) * matrix(sample(c(-1, 1), n * nsim, TRUE), n)
  y[1, ] <- y[1, ] + b[2] * start
  for (t in 2:n) y[t, ] <- y[t, ] + b[2] * y[t - 1, ]
  statistics <- c(tau(fitted(fit) + residuals(fit)), apply(y, 2, tau))
  list(observed = statistics[1], p = monte_carlo(statistics))
}

# MinP-sc for ARCH with the identity covariance. Its cone statistic has a closed form, so no
# quadratic programme is solved, and the regressions are run for all replications at once.
plain_minp <- function(fit, lags, nsim) {
  e <- residuals(fit)
  n <- length(e)
  m <- n - lags
  squares <- qr.resid(fit$qr, matrix(c(e, sample(e - mean(e), n * nsim, TRUE)), n))^2
  windows <- lapply(c(seq_len(lags), 0), function(lag) {
    window <- squares[(lags + 1 - lag):(n - lag), ]
    window - rep(colMeans(window), each = m)
  })
  moments <- array(0, c(lags + 1, lags + 1, nsim + 1))
  for (i in seq_len(lags + 1)) {
    for (j in seq_len(i)) moments[i, j, ] <- moments[j, i, ] <- colSums(windows[[i]] * windows[[j]])
  }
  own <- seq_len(lags)
  t <- sqrt(m) * t(apply(moments, 3, function(a) solve(a[own, own], a[own, lags + 1])))
  ranks <- apply(-cbind(t, rowSums(pmax(t, 0)^2)), 2, rank, ties.method = "max")
  list(observed = t[1, ], p = monte_carlo(-do.call(pmin, as.data.frame(ranks))))
}

# The same test as a loop over replications, with the general solver for the cone.
loop_minp <- function(fit, lags, nsim) {
  one <- function(errors) {
    rows <- scale(embed(qr.resid(fit$qr, errors)^2, lags + 1), scale = FALSE)
    t <- sqrt(nrow(rows)) * drop(solve(crossprod(rows[, -1]), crossprod(rows[, -1], rows[, 1])))
    c(t, -2 * quadprog::solve.QP(diag(lags), t, diag(lags))$value)
  }
  e <- residuals(fit)
  statistics <- t(cbind(one(e), replicate(nsim, one(sample(e - mean(e), replace = TRUE)))))
  ranks <- apply(-round(statistics, 12), 2, rank, ties.method = "max")
  list(observed = statistics[1, seq_len(lags)], p = monte_carlo(-apply(ranks, 1, min)))
}

# The density form of the information matrix test, censored on the left at 0, by Newton's method.
plain_tobit <- function(fit, nsim) {
  x <- model.matrix(fit)
  k <- ncol(x)
  pairs <- which(upper.tri(diag(k), diag = TRUE), arr.ind = TRUE)[-1, ]
  products <- x[, pairs[, 1]] * x[, pairs[, 2]]
  indicators <- function(y) {
    theta <- c(coef(fit), 1) / fit$scale
    a <- cbind(x, -y)
    free <- y > 0
    repeat {
      v <- -drop(a %*% theta)
      score <- v
      score[!free] <- -exp(dnorm(v[!free], log = TRUE) - pnorm(v[!free], log.p = TRUE))
      hessian <- crossprod(a * (free + (!free) * score * (score - v)), a)
      hessian[k + 1, k + 1] <- hessian[k + 1, k + 1] + sum(free) / theta[k + 1]^2
      step <- solve(hessian, crossprod(a, score) + c(numeric(k), sum(free) / theta[k + 1]))
      if (max(abs(step)) < 1e-9) break
      theta <- theta + step
    }
    c(crossprod(products, score * v - free), crossprod(x, score * (v^2 - 1 - 2 * free)),
      sum(score * v * (v^2 - 2 - 3 * free) + 2 * free)) / length(y)
  }
  observed <- indicators(fit$y[, 1])
  simulated <- function() pmax(0, fit$linear.predictors + fit$scale * rnorm(nrow(x)))
  draws <- t(replicate(2 * nsim, indicators(simulated())))
  list(observed = observed, p = density_test(observed, draws, plain_densities)$p)
}

# Draws, and refits from the estimates. With `statistics`, each refit gets the default battery of a
# logit or Poisson model.
loop_glm <- function(fit, nsim, statistics = glm_statistics) {
  x <- model.matrix(fit)
  centred <- scale(x[, -1], scale = FALSE)
  probes <- do.call(cbind, lapply(seq_len(ncol(centred)), function(j) centred[, j] * centred[, seq_len(j)]))
  refit <- function(y) statistics(glm.fit(x, y, start = coef(fit), family = fit$family), x, probes)
  list(observed = refit(fit$y), draws = lapply(simulate(fit, nsim), refit))
}

glm_statistics <- function(fit, x, probes) {
  y <- fit$y
  mu <- fit$fitted.values
  u <- sqrt(fit$family$variance(mu))
  r <- (y - mu) / u
  q <- qr.Q(qr(u * x))
  h <- rowSums(q^2)
  z <- u * cbind((fit$linear.predictors - mean(fit$linear.predictors))^2, probes)
  scores <- crossprod(z, r) / sqrt((colSums(z^2) - colSums(crossprod(q, z)^2)) * sum(r^2) / fit$df.residual)
  of_mean <- c(scores[1], max(abs(scores[-1])))
  if (fit$family$family == "binomial") {
    return(c(of_mean, sqrt(max(fit$family$dev.resids(y, mu, 1) / (1 - h)))))
  }
  d <- r^2 - 1 - (y - mu) / mu + h
  others <- pmax(1e-9, (sum(d) - d) / (sum(mu) - mu))
  deviances <- 2 * (y * log(pmax(y, 1) / mu) - (y + 1 / others) * (log1p(others * y) - log1p(others * mu)))
  a <- max(1e-9, sum(d) / sum(mu))
  p <- exp(-log1p(a * mu) / a)
  w <- mu / (1 + a * mu)
  b <- sum(1 - p) - sum(crossprod(q, sqrt(p * w))^2) - (1 + a) * sum(w^2 * sqrt(p))^2 / (2 * sum(w^2))
  c(of_mean, sqrt(max(deviances / (1 - h))), sum(u * d) / sqrt(2 * sum(mu)),
    max(0, sum(((y == 0) - p) / sqrt(p))) / sqrt(max(0, b) + 0.25))
}

# The one-sided score test's quadratic programmes alone, for `k` terms.
loop_cone <- function(k, nsim) {
  gram <- crossprod(matrix(rnorm(5 * k * k), ncol = k))
  root <- chol(gram)
  replicate(nsim + 1, quadprog::solve.QP(gram, drop(rnorm(k) %*% root), diag(k))$value)
}
