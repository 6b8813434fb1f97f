need_python()
X <- chain()
net <- quietly(network(X, 0.01))

test_that("every kind of table gives the same network", {
  expect_equal(pairs_of(net$edges), paste0("g", 1:5, " g", 2:6))
  same <- function(table) expect_equal(quietly(network(table, 0.01))$edges, net$edges)
  same(as.data.frame(X))
  same(Matrix::Matrix(X, sparse = TRUE))
  same(stats::ts(X))
  skip_if_not_installed("tibble")
  same(tibble::as_tibble(X))
  skip_if_not_installed("SummarizedExperiment")
  same(Biobase::ExpressionSet(t(X)))
  same(SummarizedExperiment::SummarizedExperiment(list(t(X))))
  skip_if_not_installed("phyloseq")
  same(phyloseq::otu_table(t(exp(X)), taxa_are_rows = TRUE))
  same(phyloseq::otu_table(exp(X), taxa_are_rows = FALSE))
})

test_that("factors are categories, wherever they come from", {
  batch <- factor(rep(c(10, 20, 30), 100))
  shifted <- X + c(0, 5, 0)[batch]
  sheet <- data.frame(batch, row.names = rownames(X))
  expect_match(quietly(network(shifted, covariates = batch))$notes, "3 categories", all = FALSE)
  expected <- quietly(network(shifted, 0.01, covariates = sheet[300:1, , drop = FALSE]))$edges
  expect_equal(pairs_of(expected), pairs_of(net$edges))
  same <- function(table) {
    expect_equal(quietly(network(table, 0.01, covariates = "batch"))$edges, expected)
  }
  same(data.frame(shifted, batch))
  expect_error(network(data.frame(shifted, batch)), "not numeric: 'batch'")
  skip_if_not_installed("SummarizedExperiment")
  same(Biobase::ExpressionSet(t(shifted), Biobase::AnnotatedDataFrame(sheet)))
  experiment <- SummarizedExperiment::SummarizedExperiment(list(t(shifted)), colData = sheet)
  same(experiment)
  expect_error(network(experiment, covariates = "plate"), "no column 'plate', only 'batch'")
  skip_if_not_installed("phyloseq")
  same(phyloseq::phyloseq(phyloseq::otu_table(exp(shifted), FALSE), phyloseq::sample_data(sheet)))
})

test_that("row numbers that are out of order are not guessed at", {
  sheet <- data.frame(dose = X[, 1])
  rownames(sheet) <- NULL
  sorted <- sheet[order(sheet$dose), , drop = FALSE]
  expect_error(network(unname(X), covariates = sorted), "numbered out of order")
  expect_error(traits(quietly(network(unname(X))), sorted), "numbered out of order")
  table <- data.frame(unname(X))[order(sheet$dose), -1]
  expect_error(network(table, covariates = sheet), "numbered out of order")
  expected <- quietly(network(data.frame(unname(X))[-1], covariates = sheet))$edges
  for (covariates in list(sorted, sorted$dose)) { # the rows are summed in single precision
    expect_equal(quietly(network(table, covariates = covariates))$edges, expected, tolerance = 1e-5)
  }
})

test_that("an ordered factor is a scale, and NA is a gap", {
  codes <- round(X)
  codes[1:20, 2] <- NA
  storage.mode(codes) <- "integer"
  levels <- sort(unique(c(codes)))
  answers <- data.frame(lapply(data.frame(codes), ordered, levels, paste("is", levels)))
  found <- quietly(network(answers))
  expect_match(found$notes, "20 values .* missing", all = FALSE)
  expect_equal(found$edges, quietly(network(codes))$edges)
})

test_that("positions count from 1", {
  fit <- glasso(unname(X), 0.3, zeros = rbind(c(1, 2)))
  expect_equal(fit$precision[1, 2], 0)
  expect_lt(fit$precision[2, 3], 0)
  expect_setequal(fit$nodes$name, 1:6)
  expect_false("g1 g2" %in% pairs_of(concord(X, 0.3, zeros = list(1:2))$edges))
  mask <- abs(outer(1:6, 1:6, "-")) > 1
  expect_equal(glasso(X, 0, zeros = mask)$n_edges, 5)
  expect_equal(pairs_of(quietly(edge_tests(X, pairs = c(5, 6)))), "g5 g6")
  expect_true("g1" %in% quietly(network(X, top = 2, keep = 1))$nodes$name)
  both <- list(c("g1", "g3"), 2:3)
  expect_equal(pairs_of(quietly(edge_tests(X, pairs = both))), c("g1 g3", "g2 g3"))
  expect_error(glasso(X, 0.1, zeros = replace(mask, 2, NA)), "zeros has NA")
  expect_error(network(X, keep = 0), "from 1 to 6")
  expect_error(glasso(cbind(unname(X), 0), 0.1), "constant columns: 7")
})

test_that("names survive exactly, and stay text", {
  latin <- iconv("caf\u00e9", "UTF-8", "latin1")
  names <- c("a b\t\n", "\u03b2 \U0001f9ec", "'); import os #\"", "NA", "007", latin)
  found <- quietly(network(chain(names = names), 0.01))
  expect_identical(colnames(found$partial_correlation), names)
  expect_setequal(c(found$edges$source, found$edges$target), names)
  expect_false(anyNA(found$nodes$name))
  expect_error(network(chain(names = c(NA, 2:6))), "variables 1 are NA")
})

test_that("names survive in the C locale too", {
  before <- Sys.getlocale("LC_CTYPE")
  on.exit(Sys.setlocale("LC_CTYPE", before))
  Sys.setlocale("LC_CTYPE", "C")
  names <- c(rawToChar(as.raw(c(0xce, 0xb2))), "\u00e9", letters[1:4])
  found <- quietly(network(chain(names = names), 0.01))
  expect_identical(colnames(found$partial_correlation), names)
  expect_identical(rownames(found$loadings), names)
  expect_setequal(centralities(found)$name, names)
})

test_that("a Surv object is a time and an event", {
  skip_if_not_installed("survival")
  outcome <- survival::Surv(stats::rexp(300, exp(X[, 1])), 1 + (stats::runif(300) < 0.7))
  theirs <- summary(survival::coxph(outcome ~ X[, 1]))$coefficients
  ours <- cox_screen(X, outcome)
  expect_equal(c(ours$coef[1], ours$se[1]), theirs[c(1, 3)], tolerance = 1e-6)
  kept <- quietly(network(X, survival = outcome))$nodes$name
  expect_setequal(kept, colnames(X)[cox_screen(X, outcome)$p_value < 0.03])
  expect_error(cox_screen(X, survival::Surv(0:299, 1:300, rep(1, 300))), "type counting")
})

test_that("edgeR's and limma's lists have their genes in rows", {
  skip_if_not_installed("edgeR")
  group <- rep(c("a", "b", "c"), 100)
  counts <- t(round(200 * exp(X / 2)))
  expected <- quietly(edge_tests(t(counts), covariates = group))
  found <- quietly(edge_tests(edgeR::DGEList(counts, group = group), covariates = "group"))
  expect_equal(found$p_value, expected$p_value)
  expect_equal(quietly(network(methods::new("EList", list(E = t(X))), 0.01))$edges, net$edges)
  expect_error(network(methods::new("RGList", list(R = t(X), G = t(X)))), "not RGList")
})

test_that("a POSIXlt is a date", {
  sheet <- data.frame(row.names = rownames(X))
  sheet$run <- strptime(rep(c("2020-01-05", "2020-06-01"), 150), "%F", "UTC")
  expect_match(quietly(network(X, covariates = sheet))$notes, "'run' .2 categories", all = FALSE)
})

test_that("a doubt is a warning", {
  expect_warning(quietly(network(apply(X, 2, cumsum))), "time_series = TRUE")
})
