# The R side of covsel.rbridge. Python calls these functions with values, and builds no R source.

# A solver takes the covariance s (or the data x), the full matrix of weights, a tolerance and an
# iteration cap. It returns its estimate and its iteration count.
solvers <- list(
  glasso = function(s, weights, tol, cap) {
    fit <- glasso::glasso(s, weights, thr = tol, maxit = cap, penalize.diagonal = TRUE)
    list(fit$wi, fit$niter)
  },
  glassoFast = function(s, weights, tol, cap) {
    fit <- glassoFast::glassoFast(s, weights, thr = tol, maxIt = cap)
    list(fit$wi, fit$niter)
  },
  QUIC = function(s, weights, tol, cap) {
    fit <- QUIC::QUIC(s, weights, tol = tol, msg = 0, maxIter = cap)
    list(fit$X, fit$iter)
  },
  # huge puts its one lambda on the diagonal too, which is the same as adding it to s there.
  huge = function(s, weights, tol, cap) {
    lambda <- max(weights)
    diag(s) <- diag(s) + diag(weights) - lambda
    fit <- huge::huge(s, lambda, method = "glasso", verbose = FALSE)
    list(as.matrix(fit$icov[[1]]), 0)
  },
  gconcord = function(x, weights, tol, cap) {
    fit <- gconcord::concord(x, weights, tol = tol, maxit = cap)
    list(fit, attr(fit, "iter"))
  }
)

solve_with <- function(package, ...) {
  start <- Sys.time()
  fit <- solvers[[package]](...)
  list(
    estimate = as.double(fit[[1]]),
    iterations = as.double(max(fit[[2]])),
    seconds = as.double(Sys.time() - start, units = "secs")
  )
}

# Each group's samples, in a list. The estimates come back end to end.
solve_jointly <- function(groups, penalty, alpha, coupling, tol, cap) {
  start <- Sys.time()
  fit <- JGL::JGL(
    groups, penalty, alpha, coupling,
    tol = tol, maxiter = cap, return.whole.theta = TRUE, truncate = 0
  )
  list(
    estimate = as.double(unlist(fit$theta)),
    seconds = as.double(Sys.time() - start, units = "secs")
  )
}

cox_each <- function(x, time, event) {
  outcome <- survival::Surv(time, event)
  fits <- apply(x, 2, function(gene) {
    fit <- suppressWarnings(survival::coxph(outcome ~ gene, ties = "efron"))
    c(fit$coefficients, sqrt(fit$var))
  })
  list(coef = fits[1, ], se = fits[2, ], p_value = 2 * pnorm(-abs(fits[1, ] / fits[2, ])))
}

# The version of each package that loads, and "" for the others.
versions <- function(packages) {
  sapply(packages, simplify = FALSE, function(name) {
    if (requireNamespace(name, quietly = TRUE)) format(utils::packageVersion(name)) else ""
  })
}

# Unpacks a result that Python has serialised. Sparse matrices come as their upper triangles.
restore <- function(bytes) {
  finished <- function(x) {
    if (inherits(x, "covsel_sparse")) {
      size <- length(x$p) - 1L
      names <- if (is.null(x$names)) as.character(seq_len(size)) else x$names
      return(Matrix::sparseMatrix(
        i = x$i + 1L, p = x$p, x = x$x,
        dims = c(size, size), dimnames = list(names, names), symmetric = TRUE
      ))
    }
    if (is.data.frame(x)) {
      named <- intersect(c("source", "target", "name"), names(x))
      x[named] <- lapply(x[named], as.character)
    } else if (is.list(x)) {
      x[] <- lapply(x, finished)
    }
    x
  }
  finished(unserialize(bytes))
}

save_fits <- function(bytes, file) {
  saveRDS(restore(bytes), file)
  list()
}

# A data frame, matrix or Matrix as plain vectors. Factors become text, so that they are not
# mistaken for numbers.
flatten_table <- function(x) {
  if (length(dim(x)) != 2) stop("expected a data frame or a matrix, not ", class(x)[1])
  plain <- function(v) if (is.numeric(v) || is.logical(v)) as.double(v) else as.character(v)
  if (!is.data.frame(x)) x <- as.matrix(x)
  columns <- lapply(seq_len(ncol(x)), function(j) if (is.matrix(x)) x[, j] else x[[j]])
  numbered <- is.data.frame(x) && .row_names_info(x) < 0
  list(
    columns = lapply(columns, plain),
    logical = as.double(vapply(columns, function(v) is.logical(v) && !anyNA(v), NA)),
    names = as.character(colnames(x)),
    rows = as.character(if (!numbered) rownames(x))
  )
}
