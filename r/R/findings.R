#' From a network to a finding
#'
#' `traits()` tests every module and factor against every usable column of a sample sheet.
#' `enrichment()` tests them for known sets of variables. `centralities()` gives each variable the
#' measures of qgraph and networktools.
#'
#' @param x What [network()] returns.
#' @param sheet A data frame, vector, `Surv` object or file, or a container with the samples'
#'   annotations. Its rows are matched to the samples by name. A `Surv` column, or a time and an
#'   event, make one trait.
#' @param sets A named list of each set's members; a data frame of sets and members, such as
#'   clusterProfiler's `TERM2GENE`; or a file of such a table, or in GMT or GMX format.
#' @param communities Each variable's label, by name or in the table's order; or a named list of
#'   each community's members. By default they are the modules.
#' @return A data frame. In the first two, `summary` names a column of `x$eigengenes` or
#'   `x$factors`, and the q-values allow for all the tests. A trait's `effect` is a correlation; for
#'   three categories or more, one with no sign; and for survival, a log hazard ratio.
#' @examplesIf has_covsel()
#' data <- load_breast_cancer()
#' net <- covsel::network(data$expression, top = 300)
#' head(traits(net, data$survival))
#' head(enrichment(net, list(t_cells = c("CD3D", "GZMA", "CCL5", "CXCL9"))))
#' head(centralities(net))
#' @export
traits <- function(x, sheet) {
  ask("traits", list(x = a_network(x), sheet = as_traits(sheet)))
}

#' @rdname traits
#' @export
enrichment <- function(x, sets) {
  ask("enrichment", list(x = a_network(x), sets = as_sets(sets)))
}

#' @rdname traits
#' @export
centralities <- function(x, communities = NULL) {
  if (is.list(communities)) {
    names(communities) <- names(communities) %||% seq_along(communities)
    communities <- lapply(communities, function(own) {
      I(variables(own, "communities", a_network(x)$partial_correlation))
    })
  } else if (is.factor(communities)) {
    communities <- structure(as.character(communities), names = names(communities))
  }
  ask("centralities", list(x = a_network(x), communities = communities))
}

#' Write a page on which to explore a result
#'
#' The page is one HTML file, which loads nothing from the internet.
#'
#' @param x A network, a comparison, a fit or a path.
#' @param file Where to write it.
#' @param sheet,sets For a network, also show what [traits()] and [enrichment()] find.
#' @return `file`, invisibly.
#' @examplesIf has_covsel()
#' net <- covsel::network(load_breast_cancer()$expression, top = 300)
#' report(net, tempfile(fileext = ".html"))
#' @export
report <- function(x, file, sheet = NULL, sets = NULL) {
  if (!inherits(x, c("covsel_network", "covsel_comparison", "covsel_fit", "covsel_path"))) {
    fail("x must be a network, a comparison, a fit or a path, not ", class(x)[1], ".")
  }
  if (!is.character(file) || length(file) != 1 || is.na(file)) fail("file must be one path.")
  arguments <- list(x = x, file = path.expand(file))
  if (!is.null(sheet)) arguments$sheet <- as_traits(sheet)
  if (!is.null(sets)) arguments$sets <- as_sets(sets)
  if (length(arguments) > 2) a_network(x)
  ask("report", arguments)
  invisible(file)
}

a_network <- function(x) {
  if (!inherits(x, "covsel_network")) {
    fail("This needs what covsel::network() returns, not ", class(x)[1], ".")
  }
  x
}

is_path <- function(x) is.character(x) && length(x) == 1

as_traits <- function(sheet) {
  if (is_path(sheet)) {
    return(path.expand(sheet))
  }
  sheet <- as_sheet(sheet_within(sheet) %||% sheet, "trait")
  for (values in sheet) if (inherits(values, "Surv")) right_censored(values)
  sheet
}

as_sets <- function(sets) {
  if (is_path(sets)) {
    return(path.expand(sets))
  }
  if (is.data.frame(sets)) {
    return(data.frame(lapply(sets, as.character), check.names = FALSE))
  }
  is_named <- !is.null(names(sets)) && !anyDuplicated(names(sets))
  if (!is.list(sets) || !is_named) {
    fail("sets must be a file, a data frame, or a list with a name for each set.")
  }
  lapply(sets, function(own) I(if (is.factor(own)) as.character(own) else unname(own)))
}
