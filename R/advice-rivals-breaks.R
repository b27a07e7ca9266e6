# Rivals with a step, in a regressor or in time.

# A step at the value that explains most, with at least a twentieth of the rows on each side. Choosing it is priced
# as a further coefficient. A jump is less likely in another variable than in time, and pays for two more.
break_rival <- function(code, values, regression) {
  count <- length(values)
  order <- order(values)
  sorted <- values[order]
  below <- function(column) cumsum((column * regression$roots)[order])
  spanned <- rowSums(matrix(apply(regression$q, 2L, below), count)^2)
  rest <- below(regression$roots) - spanned
  at <- which(diff(sorted) > 0 & rest[-count] > 1e-6 * spanned[-count])
  at <- at[pmin(at, count - at) >= max(5, count / 20)]
  if (length(at) == 0L) {
    return(NULL)
  }
  best <- at[which.max(below(regression$e)[at]^2 / rest[at])]
  edge <- roundest_between(sorted[best], sorted[best + 1L])
  words <- sprintf("add a step where %s passes %s", ticked_code(code), edge)
  is_in_time <- !is.unsorted(values, strictly = TRUE)
  spent <- 2 + log(count) * if (is_in_time) 1 else 3
  c(added_term_rival(words, bquote(I(.(code) > .(edge))), list(code), spent = spent), is_in_time = is_in_time)
}

# A number from `lower` up to but not `upper`, with as few digits as will do.
roundest_between <- function(lower, upper) {
  candidates <- round((lower + upper) / 2, -ceiling(log10(upper - lower)) + -3:2)
  c(candidates[candidates >= lower & candidates < upper], lower)[1L]
}

# A break in time, if the time has a name and is not a regressor.
time_break_rivals <- function(case) {
  code <- time_code(case)
  values <- if (!is.null(code)) variable_on_rows(code, case)
  if (inherits(values, c("Date", "POSIXct"))) code <- call("as.numeric", code)
  if (is.numeric(unclass(values)) && !is.factor(values)) list(break_rival(code, plain(values), case$regression))
}

time_code <- function(case) {
  given <- case$asked$input$order_by
  fit <- case$design$source$fit
  code <- if (inherits(given, "formula")) {
    given[[2L]]
  } else if (is.null(given) && is_time_series(case)) {
    bquote(time(.(case$bench$call$formula[[2L]])))
  }
  if (!is_call_to(code, formula_operators) && stands_alone(call("(", code), fit$terms)) code
}

is_time_series <- function(case) {
  formula <- case$bench$call$formula
  inherits(case$design$source$fit$residuals, c("ts", "zoo")) ||
    stats::is.ts(silently(eval(formula[[2L]], recall_data(case$design$source), environment(formula))))
}

# The values of `code` on the design's rows, or NULL.
variable_on_rows <- function(code, case) {
  data <- bench_data(case)
  place <- locate_rows(case$design$source, data)
  values <- silently(eval(code, data, environment(case$bench$call$formula)))
  if (isTRUE(length(values) == place$total)) values[place$at[case$design$rows]]
}
