# The workflow of Khare, Oh and Rajaratnam (2015) from R: a Cox screen of the bundled tumours, and
# one fit to the genes that pass. Each step is timed beside R's own packages, where they are
# installed, and the script fails if their answers differ.
#
#   COVSEL_PYTHON=.venv/bin/python Rscript benchmarks/from_r.R

# The median of five runs, or of as many as fit in six seconds.
timed <- function(work) {
  seconds <- numeric()
  while (length(seconds) < 5 && sum(seconds) < 6) {
    seconds <- c(seconds, system.time(value <- suppressMessages(work()), FALSE)[["elapsed"]])
  }
  list(seconds = stats::median(seconds), value = value)
}

row <- function(...) {
  cells <- vapply(list(...), function(x) format(x, digits = 3, big.mark = ","), "")
  cat("|", paste(cells, collapse = " | "), "|\n")
}

beside <- function(step, ours, peer, theirs) {
  if (!requireNamespace(peer, quietly = TRUE)) {
    return(row(step, ours$seconds, peer, "not installed", "", ""))
  }
  other <- timed(theirs)
  difference <- max(abs(as.matrix(ours$value) - other$value))
  row(step, ours$seconds, peer, other$seconds, other$seconds / ours$seconds, difference)
  if (difference > 1e-4) stop("covsel and ", peer, " disagree")
}

data <- covsel::load_breast_cancer()
genes <- data$expression
outcome <- survival::Surv(data$survival$time, data$survival$event)

row("step", "covsel, s", "peer", "its time, s", "lead", "largest difference")
row("---", "---", "---", "---", "---", "---")
cox <- timed(function() covsel::cox_screen(genes, outcome)$p_value)
beside("Cox screen of 8,659 genes", cox, "survival", function() {
  apply(genes, 2, function(gene) summary(survival::coxph(outcome ~ gene))$coefficients[5])
})

n <- nrow(genes)
Z <- scale(genes[, cox$value < 0.03]) * sqrt(n / (n - 1))
fit <- timed(function() covsel::glasso(Z, 0.3)$precision)
beside("glasso at 0.3", fit, "glasso", function() {
  glasso::glasso(crossprod(Z) / n, 0.3, penalize.diagonal = FALSE, thr = 1e-6)$wi
})
beside("glasso at 0.3", fit, "glassoFast", function() {
  glassoFast::glassoFast(crossprod(Z) / n, 0.3 * (1 - diag(ncol(Z))), thr = 1e-6)$wi
})
fit <- timed(function() covsel::concord(Z, 0.3)$precision)
beside("CONCORD at 0.3", fit, "gconcord", function() {
  gconcord::concord(Z, 0.3, tol = 1e-6, maxit = 1e5)
})

# What a call from R costs beyond the same call in Python.
in_python <- function(call) {
  code <- c(
    "import covsel, statistics, timeit; X = covsel.datasets.load_breast_cancer().expression",
    paste0("seconds = timeit.repeat(lambda: covsel.", call, ", number=1, repeat=6)"),
    "print(statistics.median(seconds[1:]))"
  )
  as.numeric(processx::run(covsel::covsel_python(), c("-c", paste(code, collapse = "\n")))$stdout)
}

cat("\n")
row("on all 8,659 genes", "from R, s", "in Python, s")
row("---", "---", "---")
row("network", timed(function() covsel::network(genes))$seconds, in_python("network(X)"))
for (model in c("concord", "glasso")) {
  fit <- timed(function() getExportedValue("covsel", model)(genes, 0.8, standardize = TRUE))
  row(paste(model, "at 0.8"), fit$seconds, in_python(paste0(model, "(X, 0.8, standardize=True)")))
}
path <- timed(function() covsel::concord_path(genes, standardize = TRUE, max_edges = 10000))
row("a CONCORD path", path$seconds, in_python("concord_path(X, standardize=True, max_edges=10000)"))
