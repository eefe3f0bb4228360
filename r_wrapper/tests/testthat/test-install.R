test_that("without a usable Python, the error says what to run", {
  bare <- withr::local_tempdir()
  python <- reticulate::py_config()$python
  system2(python, c("-m", "venv", "--without-pip", shQuote(bare)))
  attempt <- quote(tryCatch(nnscit::ci_test(mpg ~ wt, mtcars), nnscit_error = print))
  for (path in file.path(bare, c("bin/python", "absent"))) {
    output <- in_new_r(attempt, c(RETICULATE_PYTHON = path, PYTHONPATH = NA))
    expect_match(output, "Run install_nnscit(", fixed = TRUE)
    expect_no_match(output, "Traceback")
  }
})

test_that("a folder named nnscit in the working directory hides nothing", {
  withr::local_dir(withr::local_tempdir())
  dir.create("nnscit")
  expect_identical(in_new_r(quote(cat(nnscit::neighbor_sample(1:4, 1:4, 2.9)))), "3")
})

test_that("install_nnscit() checks its arguments before it makes anything", {
  root <- withr::local_tempdir()
  target <- file.path(root, "environment")
  expect_error(install_nnscit(envname = target), "not on PyPI")
  expect_error(install_nnscit("some-name", target), "neither a URL nor a path")
  expect_error(install_nnscit(root, target), "no pyproject.toml")
  file.create(file.path(root, "pyproject.toml"))
  expect_error(install_nnscit(root, target, python = "absent"), "Python 3.11")
  expect_false(dir.exists(target))
})

test_that("pip is run without the system's libraries ahead of Python's own", {
  path <- "/usr/lib/R/lib:/usr/lib/x86_64-linux-gnu:/opt/python/lib:/usr/lib64"
  expect_identical(without_system_libraries(path), "/usr/lib/R/lib:/opt/python/lib")
})
