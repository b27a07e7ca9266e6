library(testthat)
library(combitest)

test_check("combitest")
