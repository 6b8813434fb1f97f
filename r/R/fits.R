#' Fit the graphical lasso or CONCORD at a given penalty
#'
#' `glasso()` estimates a sparse inverse covariance, and `concord()` a sparse partial-correlation
#' graph (Khare, Oh and Rajaratnam 2015). The paths fit a grid of penalties. They do exactly what
#' they are told, and every fit has a certificate of optimality or comes with a warning.
#'
#' Unlike `glasso::glasso()`, these take the samples first, divide their covariance by n, and leave
#' the diagonal unpenalised. So `covsel::glasso(cov = S, alpha = a)` is
#' `glasso::glasso(S, a, penalize.diagonal = FALSE)`.
#'
#' @inheritParams network
#' @param alpha The penalty, or a symmetric matrix of them. A larger one gives fewer edges.
#' @param alphas The grid. By default it is log-spaced, down from the least alpha with no edge.
#' @param n_alphas,alpha_min_ratio The default grid's size, and its last alpha over its first.
#' @param max_edges End the default grid before the first fit with more edges than this.
#' @param standardize Whether to scale every variable to unit variance.
#' @param center Whether to subtract the means.
#' @param correlation `"pearson"`, or on ranks `"spearman"`, `"kendall"` or `"npn"`.
#' @param missing `"raise"` refuses `NA`, `"drop"` drops the rows that have any, and `"pairwise"`
#'   uses the rows that each pair shares.
#' @param zeros The pairs that may not be linked: two columns of names or positions, or a logical
#'   matrix.
#' @param ridge Added to the diagonal of the covariance.
#' @param penalize_diagonal Whether to penalise the diagonal too.
#' @param eigenvalue_bounds The least and the greatest eigenvalue that the estimate may have.
#' @param solver,step The method, and for `"ista"` and `"fista"` its first trial step. `"auto"` is
#'   the fastest.
#' @param tol The largest scale-free KKT residual that counts as converged.
#' @param max_iter,max_time Limits on each fit's iterations and seconds.
#' @param init An earlier fit or a matrix to start from.
#' @return A list of class `covsel_fit`, with the sparse matrices `precision` and
#'   `partial_correlation`, the data frames `edges` and `nodes`, and the certificate: `converged`,
#'   `kkt_residual` and `duality_gap`. A `covsel_path` is a list of fits, from the largest alpha.
#' @seealso [covsel-methods]
#' @examplesIf has_covsel()
#' genes <- load_breast_cancer()$expression[, 1:200]
#' fit <- covsel::glasso(genes, 0.5, standardize = TRUE)
#' fit$precision[1:4, 1:4]
#' summary(concord_path(genes, n_alphas = 5, standardize = TRUE))
#' @export
glasso <- function(X = NULL, alpha = NULL, cov = NULL, n_samples = NULL, standardize = FALSE,
                   center = TRUE, correlation = "pearson", missing = "raise", zeros = NULL,
                   penalize_diagonal = FALSE, eigenvalue_bounds = NULL, solver = "auto",
                   tol = 1e-6, max_iter = NULL, max_time = NULL, init = NULL, n_threads = NULL,
                   client = NULL, progress = "auto") {
  if (is.matrix(X) && is.numeric(X) && nrow(X) > 1 && isSymmetric(unname(X))) {
    fail(
      "X is a symmetric matrix, and covsel::glasso() takes samples first. Pass it as cov, or call ",
      "glasso::glasso() if you meant that."
    )
  }
  call_with("glasso")
}

#' @rdname glasso
#' @export
concord <- function(X = NULL, alpha = NULL, cov = NULL, n_samples = NULL, standardize = FALSE,
                    center = TRUE, correlation = "pearson", missing = "raise", zeros = NULL,
                    ridge = 0, solver = "auto", step = NULL, tol = 1e-6, max_iter = NULL,
                    max_time = NULL, init = NULL, n_threads = NULL, client = NULL,
                    progress = "auto") {
  call_with("concord")
}

#' @rdname glasso
#' @export
glasso_path <- function(X = NULL, alphas = NULL, cov = NULL, n_samples = NULL, n_alphas = 30,
                        alpha_min_ratio = NULL, max_edges = NULL, standardize = FALSE,
                        center = TRUE, correlation = "pearson", missing = "raise", zeros = NULL,
                        penalize_diagonal = FALSE, eigenvalue_bounds = NULL, solver = "auto",
                        tol = 1e-6, max_iter = NULL, max_time = NULL, init = NULL,
                        n_threads = NULL, client = NULL, progress = "auto") {
  call_with("glasso_path")
}

#' @rdname glasso
#' @export
concord_path <- function(X = NULL, alphas = NULL, cov = NULL, n_samples = NULL, n_alphas = 30,
                         alpha_min_ratio = NULL, max_edges = NULL, standardize = FALSE,
                         center = TRUE, correlation = "pearson", missing = "raise", zeros = NULL,
                         ridge = 0, solver = "auto", step = NULL, tol = 1e-6, max_iter = NULL,
                         max_time = NULL, init = NULL, n_threads = NULL, client = NULL,
                         progress = "auto") {
  call_with("concord_path")
}

#' Estimate several groups' inverse covariances together
#'
#' This is the joint graphical lasso (Danaher, Wang and Witten 2014). It is an estimate and not a
#' test: for that, see [compare_groups()].
#'
#' @inheritParams network
#' @inheritParams glasso
#' @param groups Each sample's label, given like `covariates`.
#' @param alpha,coupling The larger, the fewer edges, and the more alike the groups. One that is
#'   omitted is chosen from the data.
#' @param penalty `"fused"` makes entries equal across groups, and `"group"` zero together.
#' @param fuse_diagonal Whether to fuse the diagonal too, as the package JGL does.
#' @param init An earlier joint fit to start from.
#' @return A list of class `covsel_joint`, with a sparse Matrix for each group in `precisions`, the
#'   data frame `edges`, the penalties and the certificate.
#' @examplesIf has_covsel()
#' genes <- load_breast_cancer()$expression[, 1:50]
#' joint_glasso(genes, rep(c("a", "b"), 79), alpha = 0.4, coupling = 0.1, standardize = TRUE)
#' @export
joint_glasso <- function(X, groups, alpha = NULL, coupling = NULL, penalty = "fused",
                         fuse_diagonal = FALSE, standardize = FALSE, correlation = "pearson",
                         transform = NULL, top = NULL, survival = NULL, screen = NULL,
                         covariates = NULL, remove_pcs = 0, tol = 1e-6, max_iter = NULL,
                         max_time = NULL, init = NULL, n_threads = NULL, client = NULL,
                         progress = "auto", random_state = 0) {
  call_with("joint_glasso")
}
