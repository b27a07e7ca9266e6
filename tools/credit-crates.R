# Lists the authors and licence of every crate in a vendor folder.
# Usage: Rscript credit-crates.R <vendor folder> <output file>

arguments <- commandArgs(TRUE)

credit <- function(folder) {
  lines <- readLines(file.path(folder, "Cargo.toml"), encoding = "UTF-8", warn = FALSE)
  manifest <- paste(lines, collapse = "\n")
  # Published manifests are normalised: a value is one string, or an array of them.
  field <- function(name) {
    pattern <- sprintf('(?m)^%s = (\\[[^]]*\\]|".*")', name)
    value <- regmatches(manifest, regexpr(pattern, manifest, perl = TRUE))
    trimws(gsub('"|<.*>', "", unlist(regmatches(value, gregexpr('"[^"]*"', value)))))
  }
  authors <- field("authors")
  if (length(authors) == 0) authors <- paste("the", field("name"), "developers")
  stopifnot(length(field("license")) == 1)
  sprintf("%s %s (%s): %s", field("name"), field("version"), field("license"), toString(authors))
}

writeLines(c(
  "The source package bundles these Rust crates in src/rust/vendor.tar.xz, with their licence files.",
  "",
  vapply(list.dirs(arguments[1], recursive = FALSE), credit, "")
), arguments[2], useBytes = TRUE)
