# Where a Python has been named, its absence is a failure.
need_python <- function() {
  if (!nzchar(Sys.getenv("COVSEL_PYTHON"))) testthat::skip_if_not(has_covsel(), "no Python side")
}

quietly <- suppressMessages

# Each variable depends on the one before.
chain <- function(n = 300, p = 6, names = paste0("g", seq_len(p))) {
  set.seed(1)
  X <- matrix(stats::rnorm(n * p), n, dimnames = list(paste0("s", seq_len(n)), names))
  for (k in 2:p) X[, k] <- 0.5 * X[, k - 1] + X[, k]
  X
}

# Two modules, whose signals are an attribute.
blocks <- function(n = 200) {
  set.seed(2)
  signals <- matrix(stats::rnorm(n * 2), n)
  X <- signals[, rep(1:2, each = 6)] + 0.8 * stats::rnorm(n * 12)
  structure(X, dimnames = list(paste0("s", seq_len(n)), letters[1:12]), signals = signals)
}

pairs_of <- function(edges) sort(paste(edges$source, edges$target))

# Runs the lines in a new R process.
start_r <- function(lines, ...) {
  script <- tempfile(fileext = ".R")
  writeLines(c(paste0(".libPaths(", deparse1(.libPaths()), ")"), lines), script)
  processx::process$new(
    file.path(R.home("bin"), "Rscript"), c(script, ...),
    stdout = "|", stderr = "2>&1", env = c("current", R_TESTS = "")
  )
}
