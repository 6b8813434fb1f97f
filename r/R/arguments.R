# Calls Python's function of that name, with all the arguments of the R function that calls this.
call_with <- function(name) {
  frame <- parent.frame()
  arguments <- sapply(names(formals(sys.function(sys.parent()))), get, frame, simplify = FALSE)
  arguments <- converted(arguments)
  ask(name, arguments)
}

# As the plain tables and vectors that Python reads.
converted <- function(arguments) {
  names <- names(arguments)
  sheet <- sheet_within(arguments[["X"]])
  if (!is.null(arguments[["X"]])) arguments$X <- samples_in(arguments$X)
  if (!is.null(arguments[["cov"]])) arguments$cov <- plain_table(arguments$cov, "cov")
  table <- arguments[["X"]] %||% arguments[["cov"]]
  require_names(table)
  given <- names[!vapply(arguments, is.null, NA)]
  for (name in setdiff(given, c("X", "cov"))) {
    value <- arguments[[name]]
    arguments[[name]] <- switch(name,
      covariates = , subjects = , groups = about_samples(value, name, table, sheet),
      survival = outcome(value, sheet),
      keep = I(variables(value, name, table)),
      pairs = , zeros = pairs_in(value, name, table),
      alpha = , init = weights(value),
      alphas = I(unname(value)),
      value
    )
  }
  if (is.data.frame(arguments[["X"]])) {
    labels <- arguments[intersect(names, c("covariates", "subjects", "groups"))]
    arguments$X <- with_codes(arguments$X, unlist(Filter(is.character, labels)))
  }
  arguments
}

require_names <- function(table) {
  if (anyNA(colnames(table))) {
    fail("The names of the variables ", toString(which(is.na(colnames(table)))), " are NA.")
  }
  table
}

is_a <- function(x, class) isS4(x) && methods::is(x, class)

# edgeR's and limma's lists have genes in rows. These are the names of their matrix and their sheet.
gene_lists <- list(
  DGEList = c("counts", "samples"), EList = c("E", "targets"), EListRaw = c("E", "targets"),
  MAList = c("M", "targets")
)

gene_list_parts <- function(x) {
  for (class in names(gene_lists)) if (inherits(x, class)) return(gene_lists[[class]])
}

# The samples' annotations in a container.
sheet_within <- function(x) {
  if (!is.null(parts <- gene_list_parts(x))) {
    sheet <- x[[parts[2]]]
    if (is.data.frame(sheet)) `rownames<-`(sheet, colnames(x[[parts[1]]]))
  } else if (is_a(x, "eSet")) {
    Biobase::pData(x)
  } else if (is_a(x, "SummarizedExperiment")) {
    as.data.frame(SummarizedExperiment::colData(x), optional = TRUE)
  } else if (is_a(x, "phyloseq") && !is.null(phyloseq::sample_data(x, FALSE))) {
    methods::as(phyloseq::sample_data(x), "data.frame")
  }
}

# With the samples in rows.
samples_in <- function(x) {
  if (!is.null(parts <- gene_list_parts(x))) {
    t(as.matrix(x[[parts[1]]]))
  } else if (is_a(x, "eSet")) {
    t(Biobase::exprs(x))
  } else if (is_a(x, "SummarizedExperiment")) {
    assays <- SummarizedExperiment::assayNames(x)
    if (length(SummarizedExperiment::assays(x)) > 1) {
      message("Used the first of the assays ", quoted(assays), ". For another, pass t(assay()).")
    }
    t(as.matrix(SummarizedExperiment::assay(x)))
  } else if (is_a(x, "phyloseq") || is_a(x, "otu_table")) {
    counts <- methods::as(phyloseq::otu_table(x), "matrix")
    if (phyloseq::taxa_are_rows(x)) t(counts) else counts
  } else {
    plain_table(x, "X")
  }
}

# Another package's list may have two dimensions too, but may well have its variables in rows.
is_table <- function(x) length(dim(x)) == 2 && !(isS4(x) && is.list(x) && !is.data.frame(x))

plain_table <- function(x, name) {
  if (is_a(x, "Matrix")) x <- as.matrix(x)
  if (!is_table(x)) {
    fail(name, " must be a matrix or a data frame, not ", class(x)[1], ".")
  }
  if (is.matrix(x) && (is.numeric(x) || is.logical(x)) && !inherits(x, "integer64")) {
    if (is.object(x)) matrix(as.vector(unclass(x)), nrow(x), dimnames = dimnames(x)) else x
  } else {
    as.data.frame(x, optional = !is.matrix(x))
  }
}

# An ordered factor is an answer on a scale, unless it describes the samples.
with_codes <- function(x, labels) {
  ordered <- vapply(x, is.ordered, NA) & !names(x) %in% labels
  if (any(ordered)) {
    message("Took the ordered factors as 1, 2 and so on: ", quoted(names(x)[ordered]), ".")
    x[ordered] <- lapply(x[ordered], as.integer)
  }
  x
}

# A table with one column, whose rows have the vector's names even if those repeat.
column <- function(values, title) {
  rows <- names(values) %||% .set_row_names(NROW(values))
  class <- c("covsel_vector", "data.frame")
  structure(list(values), names = title, row.names = rows, class = class)
}

as_sheet <- function(x, name) {
  sheet <- if (inherits(x, "Surv")) {
    column(right_censored(x), "survival")
  } else if (is_a(x, "sample_data")) {
    methods::as(x, "data.frame")
  } else if (length(dim(x)) == 2 || is.list(x)) {
    as.data.frame(x, optional = !is.matrix(x))
  } else if (is.atomic(x)) {
    column(x, name)
  } else {
    fail(name, " must be a vector or a data frame, not ", class(x)[1], ".")
  }
  for (k in which(vapply(sheet, is.logical, NA))) sheet[[k]] <- factor(sheet[[k]])
  sheet
}

# Text can also name columns: of the table itself, or of its container's sheet.
about_samples <- function(x, name, table, sheet) {
  if (!is.character(x) || !is.null(dim(x))) {
    return(as_sheet(x, name))
  }
  if (all(x %in% names(sheet)) && !anyDuplicated(x)) {
    sheet[x]
  } else if (length(x) == NROW(table) || !is.null(names(x))) {
    column(x, name)
  } else if (is.null(sheet)) {
    x
  } else {
    fail(
      "For ", name, ", the samples' annotations have no column ", quoted(setdiff(x, names(sheet))),
      ", only ", quoted(names(sheet)), "."
    )
  }
}

right_censored <- function(x) {
  if (attr(x, "type") != "right") {
    fail("A Surv object must be Surv(time, event), and not of the type ", attr(x, "type"), ".")
  }
  x
}

# A time and an event; or a table or file, in which Python looks for those.
outcome <- function(x, sheet = NULL) {
  if (is_path(x) && !x %in% names(sheet)) {
    return(path.expand(x))
  }
  x <- if (is.character(x)) about_samples(x, "survival", NULL, sheet) else as_sheet(x, "survival")
  is_outcome <- vapply(x, inherits, NA, "Surv")
  if (sum(is_outcome) != 1) {
    return(x)
  }
  both <- unclass(right_censored(x[[which(is_outcome)]]))
  x <- x[!is_outcome & !tolower(names(x)) %in% c("time", "event")]
  x$time <- both[, "time"]
  x$event <- both[, "status"]
  x
}

# Positions become names. Variables with no names are known by their positions.
variables <- function(x, name, table) {
  if (is.factor(x)) x <- as.character(x)
  if (is.logical(x) && length(x) == NCOL(table)) x <- which(x)
  if (!is.numeric(x)) {
    return(unname(x))
  }
  if (!all(x %in% seq_len(NCOL(table)))) {
    fail("The positions in ", name, " must be from 1 to ", NCOL(table), ".")
  }
  if (is.null(colnames(table))) as.integer(x) else colnames(table)[x]
}

pairs_in <- function(x, name, table) {
  if (is_a(x, "Matrix") && name == "zeros") x <- as.matrix(x) != 0
  if (is.matrix(x) && is.logical(x)) {
    if (anyNA(x)) fail(name, " has NA. Write TRUE or FALSE for every pair.")
    return(x)
  }
  x <- if (is.null(dim(x))) listed_pairs(x, name, table) else x
  if (all(c("source", "target") %in% names(x))) x <- x[c("source", "target")]
  if (NCOL(x) != 2) {
    fail(name, " must have two columns of names or positions, as in rbind(c(1, 2), c(1, 3)).")
  }
  ends <- lapply(as.data.frame(x), variables, name, table)
  data.frame(source = ends[[1]], target = ends[[2]])
}

# One pair, or a list of them.
listed_pairs <- function(x, name, table) {
  pairs <- if (is.list(x)) x else list(x)
  if (all(lengths(pairs) == 2)) do.call(rbind, lapply(pairs, variables, name, table))
}

weights <- function(x) if (is_a(x, "Matrix")) as.matrix(x) else x
