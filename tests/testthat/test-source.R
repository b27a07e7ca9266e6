test_that("no name is defined in two files, where the later would hide the earlier", {
  files <- Sys.glob(test_path("..", "..", "R", "*.R"))
  skip_if(length(files) == 0, "The source is not beside the tests.")
  assignments <- Filter(function(code) is_call_to(code, "<-"), do.call(c, lapply(files, parse)))
  names <- vapply(assignments, function(code) deparse(code[[2]]), "")
  expect_gt(length(names), 500)
  expect_identical(names[duplicated(names)], character())
})
