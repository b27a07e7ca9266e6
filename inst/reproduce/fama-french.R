# Dufour, Khalaf and Beaulieu, Tables 4-5, on your own copy of the returns.
# Usage: Rscript fama-french.R returns.csv [folder]
#
# The file needs the columns month (YYYY-MM, 1961-01 to 2000-12), mkt_rf, smb, hml and rf, and the
# 25 portfolios p11 to p55 (size, then book-to-market), not in excess of rf.

source(system.file("reproduce", "dkb.R", package = "combitest"), local = TRUE)

portfolios <- paste0("p", rep(1:5, each = 5), 1:5)

read_returns <- function(file) {
  returns <- utils::read.csv(file, fileEncoding = "UTF-8-BOM", na.strings = c("NA", "", "-99.99", "-999"))
  numbers <- c("mkt_rf", "smb", "hml", "rf", portfolios)
  absent <- setdiff(c("month", numbers), names(returns))
  if (length(absent) > 0) stop("The file lacks the columns ", toString(absent), ".", call. = FALSE)
  months <- sprintf("%d-%02d", rep(1961:2000, each = 12), 1:12)
  returns <- returns[returns$month %in% months, ]
  if (!identical(sort(returns$month), months)) {
    stop("The file must have each month from 1961-01 to 2000-12 once, as YYYY-MM.", call. = FALSE)
  }
  is_bad <- !vapply(returns[numbers], function(column) is.numeric(column) && all(is.finite(column)), NA)
  if (any(is_bad)) stop("Values are missing or not numbers in ", toString(numbers[is_bad]), ".", call. = FALSE)
  returns[order(returns$month), ]
}

# The paper's names: pB and pinf are asymptotic, pg is Gaussian, pa is maximised over all degrees of
# freedom, and pi over their confidence set. It prints pi without the level of the pretest.
test_period <- function(returns, design, seed) {
  years <- as.numeric(strsplit(parse_design(design)$period, "-")[[1]])
  own <- returns[substr(returns$month, 1, 4) %in% years[1]:years[2], ]
  fit <- lm(as.matrix(own[portfolios]) - rf ~ mkt_rf + smb + hml, own)
  run <- function(errors) combined_test(fit, battery, errors = errors, nsim = 999, lags = 12, seed = seed)
  gaussian <- run(errors_normal())$components
  student <- run(errors_student(2:34, pretest = 0.025))
  profile <- student$profile[names(battery)]
  largest <- function(rows) vapply(profile[rows, ], function(p) max(0, p), 0)
  named <- function(p, suffix) stats::setNames(p, paste0(names(battery), "_", suffix))
  squares <- observed_statistics(residuals(fit)^2, "hosking", 12)[[1]]
  values <- c(
    named(gaussian$p.asymptotic, c("pB", "pB", "pinf", "pB", "pB", "pinf")), named(gaussian$p.value, "pg"),
    named(largest(student$profile$df %in% student$df_set), "pi"), named(largest(TRUE), "pa"),
    HM2_pinf = pchisq(squares, 25^2 * 12, lower.tail = FALSE),
    kappa_lower = student$df_set[1], kappa_upper = rev(student$df_set)[1]
  )
  data.frame(design, test = names(values), reproduced = round(values, 4), seed, row.names = NULL)
}

if (sys.nframe() == 0) {
  arguments <- commandArgs(trailingOnly = TRUE)
  if (length(arguments) == 0) stop("Give the path of the returns file.", call. = FALSE)
  returns <- read_returns(arguments[1])
  folder <- c(arguments, "results")[2]
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  designs <- unique(subset(read_published("dkb"), table %in% 4:5)$design)
  rows <- lapply(designs, function(design) test_period(returns, design, seed_of(design)))
  utils::write.csv(do.call(rbind, rows), file.path(folder, "fama-french.csv"), quote = FALSE, row.names = FALSE)
}
