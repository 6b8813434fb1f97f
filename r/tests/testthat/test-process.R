need_python()
X <- chain()

test_that("the child stays between calls, and after an error", {
  first <- child()$process$get_pid()
  expect_error(concord(X, -1), "alpha")
  expect_true(concord(X, 0.3)$converged)
  expect_equal(child()$process$get_pid(), first)
  expect_length(dir(tempdir(), "^covsel"), 0)
})

test_that("if the child dies, the error says so and the next call works", {
  process <- child()$process
  work <- function() network(X, resamples = 1e6, progress = TRUE)
  kill <- function(message) {
    process$signal(tools::SIGKILL)
    invokeRestart("muffleMessage")
  }
  skip_on_os("windows")
  expect_error(withCallingHandlers(work(), message = kill), "died", class = "covsel_child_died")
  expect_true(concord(X, 0.3)$converged)
})

test_that("Ctrl-C stops the work, and leaves no process or file", {
  skip_on_os("windows")
  session <- start_r(c(
    "X <- matrix(rnorm(600), 100); X[, 2] <- X[, 1] + X[, 2]",
    "process <- covsel:::child()$process",
    "tryCatch(covsel::network(X, resamples = 1e6, progress = TRUE), interrupt = function(e) NULL)",
    "cat('left:', process$is_alive(), length(dir(tempdir())), covsel::concord(X, 0.3)$converged)"
  ))
  said <- ""
  while (session$is_alive() && !grepl("resamples", said)) {
    session$poll_io(1000)
    said <- paste0(said, session$read_output())
  }
  session$interrupt()
  expect_match(session$read_all_output(), "left: FALSE 0 TRUE")
})

test_that("a fork has a child of its own", {
  skip_on_os("windows")
  first <- child()$process$get_pid()
  counts <- parallel::mclapply(c(0.3, 9), function(alpha) concord(X, alpha)$n_edges, mc.cores = 2)
  expect_equal(unlist(counts), c(5, 0))
  expect_equal(child()$process$get_pid(), first)
})

test_that("a Python that does not fit is named, with the remedy", {
  skip_on_os("windows")
  fake <- function(line) {
    file <- tempfile()
    writeLines(c("#!/bin/sh", line), file)
    Sys.chmod(file)
    file
  }
  faults <- list(
    "cannot be run" = tempfile(),
    "has no covsel" = fake("echo \"ModuleNotFoundError: No module named 'covsel'\" >&2"),
    "has covsel 99.0.0, of another release" = fake("echo 99.0.0; echo 1; exec cat")
  )
  on.exit(options(covsel.python = NULL))
  for (fault in names(faults)) {
    options(covsel.python = faults[[fault]])
    expect_error(concord(X, 0.3), paste0(fault, ".*install_covsel"), class = "covsel_no_python")
    expect_false(has_covsel())
  }
})

test_that("install_covsel() knows its sources, and spares a folder that is in use", {
  expect_equal(requirement(tempdir()), normalizePath(tempdir()))
  expect_equal(requirement("https://example.org/covsel.git"), "git+https://example.org/covsel.git")
  expect_equal(requirement("git@example.org:a/covsel"), "git+ssh://git@example.org/a/covsel")
  expect_error(requirement("--pre"), "no file or folder")
  file.create(tempfile())
  expect_error(install_covsel(tempdir(), envdir = tempdir()), "has other files")
})

test_that("starting Python leaves the random numbers alone", {
  table <- chain()
  stop_child()
  seed <- globalenv()$.Random.seed
  concord(table, 0.3)
  expect_identical(globalenv()$.Random.seed, seed)
})
