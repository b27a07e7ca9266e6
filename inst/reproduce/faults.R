# How often find_faults() names a wrong aspect, and how often every true one, beside two plainer
# readings of the same samples. Not from a paper. Usage: Rscript faults.R [folder] [replications]

source(system.file("reproduce", "common.R", package = "combitest"), local = TRUE)
source(shipped("faults-designs.R"), local = TRUE)

all_designs <- c(fault_designs, grouped_designs)
# Neither of the plainer readings has a test of volatility.
aspects <- c(form = "reset", dependence = "ljung_box", variance = "breusch_pagan", shape = "neyman", volatility = NA)

# Each gives a p-value for each aspect, and names those at or below the level.
readings <- list(
  find_faults = function(fit, lags, ...) {
    faults <- find_faults(fit, nsim = 399, lags = lags, try_remedies = FALSE, ...)$faults
    faults$p.adjusted[match(names(aspects), faults$aspect)]
  },
  p.adjusted = function(fit, lags, ...) {
    rows <- combined_test(fit, nsim = 399, lags = lags, ...)$components
    rows$p.adjusted[match(aspects, sub("group_effect", "ljung_box", rows$test))]
  },
  lmtest = function(fit, lags, ...) {
    fit$x <- model.matrix(fit)
    fit$y <- model.response(model.frame(fit))
    tests <- list(
      lmtest::resettest(fit), lmtest::bgtest(fit, max(1, lags)), lmtest::bptest(fit), shapiro.test(rstandard(fit))
    )
    c(vapply(tests, `[[`, 0, "p.value"), NA)
  }
)

# `wrong` is the naming of any aspect that is sound, and `right` that of every faulty one.
compare_readings <- function(design, n, replications) {
  case <- all_designs[[paste(design$case, collapse = " ")]]
  is_true <- names(aspects) %in% case$faults
  test <- function(fit) {
    unlist(lapply(readings, function(read) {
      layout <- attr(fit, "layout")
      p <- suppressWarnings(read(fit, case$lags, group = layout$group, order_by = layout$order_by))
      p[is.na(p)] <- 1
      c(wrong = min(p[!is_true]), right = if (any(is_true)) max(p[is_true]))
    }))
  }
  study_p_values(function() case$draw(n), test, replications)
}

if (sys.nframe() == 0) {
  cells <- expand.grid(n = c(40, 100, 500), alpha = 0.05, design = paste0("case=", names(all_designs)),
                       stringsAsFactors = FALSE)
  # With so many dummies, each replication takes half a second.
  cells <- cells[!(startsWith(cells$design, "case=within") & cells$n == 500), ]
  reproduce("faults", compare_readings, function(...) 400, cells)
}
