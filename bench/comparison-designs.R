# The designs of the comparison with other packages. They were fixed before it was first run, and nothing in
# combitest was chosen on them. Each draws a fit.

# An age, a skewed dose, three sites and an exposure.
people <- function(n) {
  data.frame(
    age = runif(n, 20, 70), dose = rgamma(n, 2), site = factor(sample(3, n, TRUE, c(5, 3, 2))), years = runif(n, 1, 4)
  )
}

risk <- function(d) (d$age - 45) / 40 + 0.2 * (d$dose - 2) + 0.3 * (d$site == 2)

linear <- function(respond) {
  function() {
    d <- people(120)
    d$y <- respond(5 + 2 * risk(d), d)
    lm(y ~ age + dose + site, d)
  }
}

counts <- function(respond) {
  function() {
    d <- people(150)
    d$y <- respond(d$years * exp(risk(d)))
    glm(y ~ age + dose + site + offset(log(years)), poisson, d)
  }
}

binary <- function(more) {
  function() {
    d <- people(300)
    d$y <- rbinom(300, 1, plogis(2 * risk(d) + more(d)))
    glm(y ~ age + dose + site, binomial, d)
  }
}

# Thirty people, who are each seen six times.
visits <- function() {
  d <- transform(people(30)[rep(1:30, each = 6), ], person = gl(30, 6), visit = 1:6, dose = rgamma(180, 2))
  transform(d, own = rnorm(30)[person], trend = rnorm(30)[person] * (visit - 3.5))
}

linear_mixed <- function(respond) {
  function() {
    d <- visits()
    d$y <- respond(0.2 * d$dose + 0.1 * d$visit + d$own, d)
    lme4::lmer(y ~ age + dose + visit + (1 | person), d)
  }
}

mixed_counts <- function(respond) {
  function() {
    d <- visits()
    d$y <- respond(exp(0.8 + 0.15 * d$dose + 0.4 * d$own))
    lme4::glmer(y ~ dose + visit + (1 | person), d, poisson)
  }
}

poisson_counts <- function(mean) rpois(length(mean), mean)
normal_errors <- function(mean, d) mean + rnorm(nrow(d))

comparison_designs <- list(
  `lm, sound` = linear(normal_errors),
  `lm, curved in the dose` = linear(function(mean, d) normal_errors(mean + 1.2 * log(d$dose), d)),
  `lm, spread grows with the mean` = linear(function(mean, d) mean * (1 + 0.2 * rnorm(nrow(d)))),
  `lm, heavy tails` = linear(function(mean, d) mean + rt(nrow(d), 5)),
  `Poisson, sound` = counts(poisson_counts),
  `Poisson, over-dispersed` = counts(function(mean) rnbinom(length(mean), 10, mu = mean)),
  `Poisson, under-dispersed` = counts(function(mean) rbinom(length(mean), ceiling(3 * mean), mean / ceiling(3 * mean))),
  `Poisson, extra zeros` = counts(function(mean) poisson_counts(mean) * (runif(length(mean)) > 0.07)),
  `logit, sound` = binary(function(d) 0),
  `logit, curved in age` = binary(function(d) 0.7 - ((d$age - 45) / 18)^2),
  `lmer, sound` = linear_mixed(normal_errors),
  `lmer, missing slope` = linear_mixed(function(mean, d) normal_errors(mean + 0.3 * d$trend, d)),
  `Poisson glmer, sound` = mixed_counts(poisson_counts),
  `Poisson glmer, over-dispersed` = mixed_counts(function(mean) rnbinom(length(mean), 10, mu = mean))
)
