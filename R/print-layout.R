# Paragraphs, tables and code, as every printout lays them out.

check_digits <- function(digits) check_count(digits, "digits", most = 15)

wrap <- function(text, ...) writeLines(strwrap(text, min(getOption("width"), 100L), ...))

indented <- function(text) wrap(text, indent = 2L, exdent = 2L)

paragraph <- function(text, code = NULL) {
  wrap(c("", text), exdent = 2L)
  print_code(code)
}

print_caption <- function(method, data_name) {
  paragraph(method)
  wrap(paste("data:", data_name), exdent = 2L)
}

# Long code is broken where it still parses.
print_code <- function(code) {
  width <- max(20L, getOption("width") - 20L)
  for (line in code[nzchar(code)]) {
    parsed <- if (nchar(line) > width + 16L) silently(str2lang(line))
    cat(paste0("    ", if (is.null(parsed)) line else trimws(deparse(parsed, width), "right"), "\n"), sep = "")
  }
}

format_p <- function(p, digits) {
  text <- formatC(p, digits, format = "f")
  text[which(p < 10^-digits)] <- paste0("<", formatC(10^-digits, digits, format = "f"))
  replace(text, is.na(p), "")
}

column_gap <- 2L

# The first column labels the rows.
print_table <- function(frame, digits) {
  columns <- table_columns(frame, digits)
  cells <- matrix(unlist(columns), ncol = length(columns))
  dimnames(cells) <- list(c("", as.character(frame[[1L]])), cells[1L, ])
  print(cells[-1L, , drop = FALSE], quote = FALSE, print.gap = column_gap)
}

# Each column's heading and cells, with words to the left and numbers to the right. Empty columns are left out.
table_columns <- function(frame, digits) {
  shown <- Filter(function(column) !all(is.na(column)), as.list(frame)[-1L])
  Map(function(column, name) {
    cells <- if (startsWith(name, "p.")) format_p(column, digits) else vapply(column, format, "", digits = digits)
    format(c(name, unname(cells)), justify = if (is.character(column)) "left" else "right")
  }, shown, names(shown))
}

table_width <- function(frame, digits) {
  headings <- vapply(table_columns(frame, digits), `[`, "", 1L)
  max(nchar(frame[[1L]], "width")) + sum(nchar(headings, "width") + column_gap)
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
