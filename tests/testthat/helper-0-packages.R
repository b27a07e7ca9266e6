# A parallel worker reads the helpers before R has attached its default packages.
# Helpers load in the order of their names, and this one must be first.
library(stats)
library(datasets)
