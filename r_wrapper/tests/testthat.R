library(testthat)
library(nnscit)

test_check("nnscit")
