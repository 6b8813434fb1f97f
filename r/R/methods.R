#' Print, summarise, draw and convert a result
#'
#' A result is a plain list, so it survives `saveRDS()`. It also carries the saved form that
#' [report()], [traits()] and `plot()` work from, and those do not see changes to the list.
#'
#' @param x,object A network, a comparison, a fit, a joint fit or a path.
#' @param n How many rows of each table to show.
#' @param n_labels How many variables to name. The default is 15, or all of a small graph.
#' @param max_edges A larger graph is cut to its hubs and their strongest edges.
#' @param random_state The seed of the layout.
#' @param ... For a path's plot, graphical parameters. Otherwise unused.
#' @return `summary()` gives the first rows of each table, or for a path a row for each alpha.
#'   `as.matrix()` gives the dense partial correlations. `igraph::as.igraph()` gives a graph with
#'   all the columns of `edges` and `nodes`, where `weight` is the size of a partial correlation. A
#'   comparison's graph has the edges that differ.
#' @examplesIf has_covsel()
#' net <- covsel::network(load_breast_cancer()$expression, top = 300)
#' summary(net)
#' plot(net)
#' if (requireNamespace("igraph")) igraph::as.igraph(net)
#' @name covsel-methods
NULL

#' @rdname covsel-methods
#' @export
print.covsel_result <- function(x, ...) {
  writeLines(attr(x, "heading"))
  for (note in x[["notes"]]) writeLines(strwrap(note, initial = "  - ", prefix = "    "))
  invisible(x)
}

#' @export
print.covsel_path <- print.covsel_result

#' @rdname covsel-methods
#' @export
summary.covsel_result <- function(object, n = 6, ...) {
  tables <- Filter(NROW, object[intersect(c("differences", "edges", "modules"), names(object))])
  if (any(object$nodes$degree > 0)) tables$hubs <- object$nodes[object$nodes$degree > 0, ]
  tables <- lapply(tables, utils::head, n)
  structure(tables, heading = attr(object, "heading"), class = "covsel_summary")
}

#' @export
print.covsel_summary <- function(x, ...) {
  writeLines(attr(x, "heading"))
  for (name in names(x)) {
    cat("\n", name, ":\n", sep = "")
    table <- x[[name]]
    lists <- vapply(table, is.list, NA)
    table[lists] <- lapply(table[lists], vapply, function(own) toString(utils::head(own, 5)), "")
    print(table, digits = 3, row.names = FALSE)
  }
  invisible(x)
}

#' @rdname covsel-methods
#' @export
summary.covsel_path <- function(object, ...) {
  fields <- c("alpha", "n_edges", "objective", "kkt_residual", "duality_gap", "converged", "n_iter")
  do.call(rbind, lapply(object, function(fit) data.frame(fit[fields])))
}

#' @rdname covsel-methods
#' @export
as.matrix.covsel_result <- function(x, ...) {
  if (is.null(x[["partial_correlation"]])) {
    fail("This result has a network for each group. Take one from its networks or precisions.")
  }
  Matrix::as.matrix(x$partial_correlation)
}

#' @exportS3Method igraph::as.igraph
as.igraph.covsel_result <- function(x, ...) { # nolint: object_name_linter.
  edges <- x[["edges"]] %||% x$differences
  nodes <- x[["nodes"]] %||% x$networks[[1]]$nodes["name"]
  if (is.numeric(nodes$name)) nodes <- nodes[order(nodes$name), , drop = FALSE]
  sizes <- abs(edges[startsWith(names(edges), "partial_correlation")])
  edges$weight <- as.numeric(do.call(pmax, c(unname(sizes), na.rm = TRUE)))
  igraph::graph_from_data_frame(edges, directed = FALSE, vertices = nodes)
}

# A column with a list of names in each row, such as each module's hubs. write.csv() turns it into
# text with this, and would not quote that text itself.
#' @export
as.character.covsel_names <- function(x, ...) {
  text <- vapply(x, paste, "", collapse = "|")
  ifelse(grepl("[\",;[:space:]]", text), paste0("\"", gsub("\"", "\"\"", text), "\""), text)
}

#' @export
`[.covsel_names` <- function(x, ...) structure(NextMethod(), class = class(x))
