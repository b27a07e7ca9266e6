# The longest time for which a job does not look for an interrupt, inside the core.

library(combitest)
source("bench/timing.R")
options(combitest.threads = 1, cli.progress_show_after = Inf)
set.seed(1)

# R looks for itself between the core's calls. Inside one, each tick does.
clock <- new.env()
look <- function(is_start) {
  now <- proc.time()[[3]]
  if (!is_start) clock$longest <- max(clock$longest, now - clock$last)
  clock$last <- now
}
invisible(suppressMessages({
  trace("call_core", quote({
    list(...)
    look(TRUE)
  }), quote(look(FALSE)), print = FALSE, where = asNamespace("combitest"))
  trace("tick", quote(look(FALSE)), print = FALSE, where = asNamespace("combitest"))
}))

many <- regression(1000, 401)
tall <- regression(1e6, 10)
broad <- regression(20000, 60)
crossed <- data.frame(id = rep(1:2000, 4), time = (rep(1:2000, 4) + rep((1:4)^2, each = 2000)) %% 2000)
crossed <- plm::plm(y ~ x, transform(crossed, y = rnorm(8000), x = rnorm(8000)), effect = "twoways")
jobs <- alist(
  "minp_test, 400 terms" = minp_test(many, nsim = 99),
  "the same with the sandwich" = minp_test(many, cov = "sandwich", nsim = 7),
  "ranking 10,000,000 draws" = combined_test(cars$dist[1:12], "neyman", nsim = 1e7, order_by = FALSE),
  "n = 1,000,000" = combined_test(tall, nsim = 15),
  "White's test, n = 20,000, k = 60" = combined_test(broad, "white", nsim = 15),
  "two fixed effects with 2,000 levels each" = combined_test(crossed, nsim = 15)
)
show("Waiting for an interrupt", Map(function(title, job) {
  clock$longest <- 0
  suppressWarnings(eval(job))
  data.frame(job = title, `longest wait, s` = signif(clock$longest, 2), check.names = FALSE)
}, names(jobs), jobs))
