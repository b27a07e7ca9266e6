# The notes of a result: sentences on what it assumed. It keeps them all, and prints those that bear on its answer.
#
# Until the result is made, a note's name is its topic.
#   "doubt"       a reason to distrust the p-value, which is always printed
#   ""            how the fit was read, which is printed if there is room
#   "rejection"   printed if the model is rejected
#   "order"       printed if a test of the rows' order is behind a rejection
#   "method"      left to summary()
# Any other name is that of the statistic that the note describes, and which must be behind a rejection.

notes_on <- function(topic, notes) if (length(notes) > 0L) stats::setNames(notes, rep(topic, length(notes)))

# The result's `notes`, and its `key_notes` in the order to print them. `topics` are those that its answer raises.
with_notes <- function(result, notes, topics) {
  notes <- notes[!duplicated(notes)]
  rank <- match(names(notes) %||% character(length(notes)), c("doubt", topics, ""))
  result$notes <- unname(notes)
  result$key_notes <- as.character(notes[order(rank, na.last = NA)])
  result
}

rejection_topics <- function(result) {
  if (rejects(result$p.value, result$level)) {
    extreme <- result$components$test[rejects(result$components$p.value, result$level)]
    c(if (any(extreme %in% result$null_sample$about$order_statistics)) "order", extreme, "rejection")
  }
}

most_notes <- 3L

# Results of earlier versions do not say which of their notes matter, so they print them all.
print_key_notes <- function(x) {
  notes <- x[["key_notes"]]
  print_notes(if (is.null(notes)) x$notes else utils::head(notes, most_notes))
  if (length(notes) > most_notes) wrap(sprintf("summary() has %s.", counted(length(notes) - most_notes, "more note")))
}

print_notes <- function(notes) {
  if (length(notes) > 0L) wrap(c("", sprintf("* %s", notes)), exdent = 2L)
}
