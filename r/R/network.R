#' Find which variables depend directly on each other
#'
#' Prepares the table, takes out its hidden factors, and keeps the edges among which the share of
#' false ones is estimated to be within `fdr`. That share is an aim, checked on real tables and by
#' simulation, and not proven. What was done to the table is said in messages, and kept in `notes`.
#'
#' Each edge's weight and 95% interval come from the posterior of a Bayesian graphical model. With
#' up to 250 variables, that posterior also chooses the edges, and gives each a probability. With
#' more, the edges come from a CONCORD path, and `probability` is `NA`.
#'
#' @param X A matrix, data frame or sparse Matrix with a row for each sample; or an ExpressionSet,
#'   SummarizedExperiment, DGEList, EList or phyloseq object. `NA` is a gap, and an ordered factor
#'   is an answer on a scale. Variables with no names are known by their positions, from 1.
#' @param fdr The share of false edges to aim for.
#' @param transform `"log"`; `"log_cpm"`, for RNA-seq counts; or `"clr"`, for compositions.
#' @param min_prevalence Keep the variables that are neither zero nor a gap in this share of the
#'   samples.
#' @param top Keep this many variables, the most variable after `transform`.
#' @param survival A `Surv` object, or a data frame or file with each sample's time and event. Keep
#'   the variables that pass the Cox screen.
#' @param screen The p-value that passes the Cox screen, 0.03 by default.
#' @param keep Names or positions of variables to keep, whatever those filters say.
#' @param correlation `"npn"` uses each variable's normal scores, and `"pearson"` its values.
#' @param subjects Who each sample came from, given like `covariates`. The edges are then those of
#'   the changes within a subject.
#' @param time_series Whether the rows are in time order, within each subject.
#' @param covariates What to regress out: a data frame or a vector, or names of columns of `X` or of
#'   its samples' annotations. Factors, text and logicals are categories. Rows are matched by name
#'   if both sides have names.
#' @param factors How many hidden factors to take out: `"auto"`, or a number.
#' @param remove_pcs How many principal components to regress out, or `"auto"`.
#' @param resamples How many subsamples to find the network in again, such as 200. That gives each
#'   edge a stability.
#' @param cov,n_samples A covariance or correlation matrix and its sample size, in place of `X`.
#' @param n_threads The default is every core that the process is allowed.
#' @param client The address of a Dask scheduler, whose cluster does the work.
#' @param progress `"auto"` shows a bar after two seconds, if anyone is watching.
#' @param random_state The seed. `set.seed()` has no effect.
#' @return A list of class `covsel_network`:
#' * `edges` is a data frame with each edge's `partial_correlation`, `q_value`, 95% interval from
#'   `ci_low` to `ci_high`, and `probability`;
#' * `nodes` and `modules` are data frames too;
#' * `partial_correlation` is a sparse Matrix;
#' * `eigengenes` and `factors` have a row for each sample, and `loadings` for each variable;
#' * `notes` and `left_out` say what was done, and `fit` is the certified [concord()] fit.
#' @seealso [traits()], [report()], [covsel-methods]
#' @examplesIf has_covsel()
#' genes <- load_breast_cancer()$expression
#' net <- covsel::network(genes, top = 300)
#' net
#' head(net$edges)
#' @export
network <- function(X = NULL, fdr = 0.1, transform = NULL, min_prevalence = NULL, top = NULL,
                    survival = NULL, screen = NULL, keep = NULL, correlation = "npn",
                    subjects = NULL, time_series = FALSE, covariates = NULL, factors = "auto",
                    remove_pcs = 0, resamples = 0, cov = NULL, n_samples = NULL, n_threads = NULL,
                    client = NULL, progress = "auto", random_state = 0) {
  call_with("network")
}

#' Test which pairs of variables depend directly on each other
#'
#' @inheritParams network
#' @param fdr The pairs with a q-value up to this are returned.
#' @param pairs Return these instead: two columns of names or positions, or a list of pairs.
#' @return A data frame with each pair's `partial_correlation`, its 95% interval, `p_value` and
#'   `q_value`. It has the attributes `notes` and `left_out`.
#' @examplesIf has_covsel()
#' genes <- load_breast_cancer()$expression
#' edge_tests(genes, top = 100, keep = c("ERBB2", "GRB7"), pairs = c("ERBB2", "GRB7"))
#' @export
edge_tests <- function(X, fdr = 0.1, pairs = NULL, transform = NULL, min_prevalence = NULL,
                       top = NULL, survival = NULL, screen = NULL, keep = NULL,
                       correlation = "npn", subjects = NULL, time_series = FALSE,
                       covariates = NULL, factors = "auto", remove_pcs = 0, n_threads = NULL,
                       client = NULL, progress = "auto", random_state = 0) {
  call_with("edge_tests")
}

#' Find the edges and modules that differ between groups
#'
#' Each group is centred and scaled on its own, and the p-values come from shuffling the labels.
#' With `subjects`, the test is paired where subjects span the groups.
#'
#' @inheritParams network
#' @param groups Each sample's label, given like `covariates`. A group needs ten samples.
#' @param fdr The share of false differences to aim for.
#' @param n_permutations The least possible p-value is 1 / (1 + this).
#' @return A list of class `covsel_comparison`, with the whole network's `p_value`, the data frames
#'   `differences` and `modules`, and each group's own network in `networks`.
#' @examplesIf has_covsel()
#' genes <- load_breast_cancer()$expression
#' is_high <- genes[, "GATA3"] > median(genes[, "GATA3"])
#' compare_groups(genes[, colnames(genes) != "GATA3"], is_high, top = 100, n_permutations = 99)
#' @export
compare_groups <- function(X, groups, fdr = 0.1, n_permutations = 499, transform = NULL,
                           min_prevalence = NULL, top = NULL, survival = NULL, screen = NULL,
                           keep = NULL, correlation = "npn", subjects = NULL, time_series = FALSE,
                           covariates = NULL, factors = "auto", remove_pcs = 0, n_threads = NULL,
                           client = NULL, progress = "auto", random_state = 0) {
  call_with("compare_groups")
}

#' Regress survival on each variable in turn
#'
#' These are Cox regressions, with Efron's method for ties.
#'
#' @inheritParams network
#' @param time A `Surv` object, or each sample's time.
#' @param event With a plain `time`: 1 or `TRUE` for an event.
#' @return A data frame with each variable's `coef`, `se`, `p_value` and `diverged`.
#' @examplesIf has_covsel()
#' data <- load_breast_cancer()
#' cox <- cox_screen(data$expression, data$survival$time, data$survival$event)
#' sum(cox$p_value < 0.03)
#' @export
cox_screen <- function(X, time, event = NULL) {
  if (inherits(time, "Surv") == !is.null(event)) {
    fail("Pass either a Surv object as time, or both time and event.")
  }
  if (is.null(event)) {
    both <- unclass(right_censored(time))
    time <- both[, "time"]
    event <- both[, "status"]
  }
  outcome <- list(time = column(time, "time"), event = column(event, "event"))
  ask("cox_screen", c(list(X = require_names(samples_in(X))), outcome))
}

#' The bundled breast tumours
#'
#' The log2 expression of 8,659 genes in 158 tumours, with survival in months. This is GEO's series
#' GSE3143 (Bild et al. 2006), as prepared in SurvSet 0.2.11, which is under the GPL, version 3.
#'
#' @return A list of the matrix `expression` and the data frame `survival`.
#' @examplesIf has_covsel()
#' dim(load_breast_cancer()$expression)
#' @export
load_breast_cancer <- function() {
  data <- ask("load_breast_cancer")
  data$survival <- data.frame(data$survival, row.names = "sample")
  data
}
