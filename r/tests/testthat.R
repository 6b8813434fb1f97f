library(testthat)
library(covsel)

test_check("covsel")
