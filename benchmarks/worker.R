# The R contenders. harness.py starts this, and describes the protocol.
arguments <- commandArgs(TRUE)
tol <- suppressWarnings(as.numeric(arguments[1]))
contender <- arguments[2]
package <- sub("[.].*", "", contender)
folder <- arguments[3]

covariance <- function(x) crossprod(x) / nrow(x)
off_diagonal <- function(x, alpha) alpha * (1 - diag(ncol(x)))

# Two groups come side by side, and their estimates go back as diagonal blocks.
halves <- function(x) list(x[, seq_len(ncol(x) / 2)], x[, -seq_len(ncol(x) / 2)])
jointly <- function(penalty) {
  function(x, weights) {
    fit <- JGL::JGL(halves(x), penalty, weights[1], weights[2], return.whole.theta = TRUE)
    Matrix::bdiag(fit$theta)
  }
}

contenders <- list(
  JGL.fused = jointly("fused"),
  JGL.group = jointly("group"),
  NetworkComparisonTest = function(x, count) {
    groups <- lapply(halves(x), as.data.frame)
    NetworkComparisonTest::NCT(groups[[1]], groups[[2]], it = count, progressbar = FALSE)
    diag(1)
  },
  gconcord = function(x, alpha) gconcord::concord(x, alpha, maxit = 500),
  glasso = function(x, alpha) glasso::glasso(covariance(x), alpha, penalize.diagonal = FALSE)$wi,
  glassoFast = function(x, alpha) {
    glassoFast::glassoFast(covariance(x), off_diagonal(x, alpha), thr = tol)$wi
  },
  QUIC = function(x, alpha) QUIC::QUIC(covariance(x), off_diagonal(x, alpha), tol = tol, msg = 0)$X,
  huge = function(x, alpha) {
    huge::huge(covariance(x), alpha, method = "glasso", verbose = FALSE)$icov[[length(alpha)]]
  },
  # These choose a network themselves, and take a false discovery rate if they have one.
  huge.select = function(x, fdr) {
    set.seed(0)
    path <- huge::huge(huge::huge.npn(x, verbose = FALSE), verbose = FALSE)
    huge::huge.select(path, verbose = FALSE)$refit
  },
  qgraph = function(x, fdr) {
    polychoric <- qgraph::cor_auto(as.data.frame(x), forcePD = TRUE, verbose = FALSE)
    qgraph::EBICglasso(polychoric, nrow(x), verbose = FALSE)
  },
  BDgraph = function(x, fdr) {
    set.seed(0)
    invisible(capture.output(fit <- BDgraph::bdgraph(x, iter = 5000, cores = 1)))
    -cov2cor(fit$K_hat) * (fit$p_links + t(fit$p_links) > 0.5)
  },
  SILGGM = function(x, fdr) SILGGM::SILGGM(x, method = "GFC_SL", alpha = fdr)$global_decision[[1]],
  GeneNet = function(x, fdr) {
    correlations <- GeneNet::ggm.estimate.pcor(x, verbose = FALSE)
    tests <- GeneNet::network.test.edges(correlations, plot = FALSE, verbose = FALSE)
    found <- matrix(0, ncol(x), ncol(x))
    found[as.matrix(tests[tests$qval <= fdr, c("node1", "node2")])] <- 1
    found
  }
)

say <- function(...) {
  cat("\n", ..., "\n")
  flush(stdout())
}
read_doubles <- function(name) {
  file <- file.path(folder, name)
  readBin(file, "double", file.size(file) / 8)
}

if (!suppressMessages(require(package, character.only = TRUE, quietly = TRUE))) {
  say("absent")
  quit()
}
x <- matrix(read_doubles("data"), nrow = as.integer(arguments[4]), byrow = TRUE)
alphas <- read_doubles("alphas")
input <- file("stdin", "r")
invisible(gc())
say("ready")
while (identical(readLines(input, 1), "run")) {
  start <- Sys.time()
  estimate <- contenders[[contender]](x, alphas)
  say("seconds", as.numeric(Sys.time() - start, units = "secs"))
}
estimate <- as.matrix(estimate)
at <- which(estimate != 0, arr.ind = TRUE)
writeBin(as.double(c(at - 1, estimate[at])), file.path(folder, "estimate"))
say("saved")
