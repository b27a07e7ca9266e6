# The notes of a result: sentences on what it assumed. It keeps them all, and prints those that bear on its answer.
#
# Until the result is made, a note's name is its topic.
#   "doubt"       a reason to distrust the p-value, which is always printed
#   ""            how the fit was read, which is printed if there is room
#   "rejection"   printed if the model is rejected
#   "order"       printed if a test of the rows' order is behind a rejection
#   "method"      left to summary()
# Any other name is that of the statistic that the note describes, and which must be behind a rejection.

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
