need_python()
X <- blocks()
signals <- attr(X, "signals")
net <- quietly(network(X, factors = 0, resamples = 5))

test_that("every Python keyword is there, with its default", {
  keywords <- ask("keywords")
  expect_gte(length(keywords), 13)
  for (name in names(keywords)) {
    ours <- as.list(formals(getExportedValue("covsel", name)))
    expect_equal(setdiff(names(keywords[[name]]), names(ours)), character(), label = name)
    defaults <- Filter(Negate(is.null), keywords[[name]])
    expect_equal(ours[names(defaults)], defaults, label = name, ignore_attr = TRUE)
  }
})

test_that("a fit agrees with the package glasso, and refuses its arguments", {
  skip_if_not_installed("glasso")
  S <- stats::cov(X) * (nrow(X) - 1) / nrow(X)
  theirs <- glasso::glasso(S, 0.1, penalize.diagonal = FALSE, thr = 1e-10)$wi
  for (fit in list(glasso(X, 0.1), glasso(cov = S, alpha = 0.1 * (1 - diag(12))))) {
    expect_s4_class(fit$precision, "dsCMatrix")
    expect_equal(as.matrix(fit$precision), theirs, tolerance = 1e-5, ignore_attr = TRUE)
    expect_identical(dimnames(fit$precision), dimnames(S))
  }
  expect_error(glasso(S, 0.1), "takes samples first")
  said <- start_r("library(covsel); library(glasso)")$read_all_output()
  expect_match(said, "Write covsel::glasso()", fixed = TRUE)
})

test_that("paths, joint fits and comparisons come as lists of tables", {
  path <- concord_path(X, c(0.2, 0.6))
  expect_equal(summary(path)$alpha, c(0.6, 0.2))
  expect_equal(path[[2]]$precision, concord(X, 0.2, init = path[[1]])$precision, tolerance = 1e-4)
  expect_length(glasso_path(X, 0.3), 1)
  groups <- rep(c("a", "b"), each = 100)
  joint <- quietly(joint_glasso(X, groups, 0.2, 0))
  expect_equal(joint$precisions$b, glasso(X[101:200, ], 0.2)$precision, tolerance = 1e-4)
  flipped <- chain(200)
  flipped[101:200, 1] <- -flipped[101:200, 1]
  comparison <- quietly(compare_groups(flipped, groups == "b", n_permutations = 49))
  expect_equal(comparison$p_value, 0.02)
  expect_equal(comparison$differences$source[1], "g1")
  expect_named(comparison$networks, c("FALSE", "TRUE"))

  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  for (result in list(net, path, path[[2]], glasso(X, 9), joint, comparison)) {
    expect_output(print(result), "edge")
    expect_output(print(summary(result)), "edge")
    plot(result)
    expect_gt(length(grDevices::recordPlot()[[1]]), 2)
  }
})

test_that("igraph and qgraph take a network", {
  skip_if_not_installed("igraph")
  graph <- igraph::as.igraph(net)
  expect_equal(igraph::strength(graph), stats::setNames(net$nodes$strength, net$nodes$name))
  expect_equal(igraph::E(graph)$stability, net$edges$stability)
  skip_if_not_installed("qgraph")
  drawn <- qgraph::qgraph(net$partial_correlation, DoNotPlot = TRUE)
  expect_equal(sort(drawn$Edgelist$weight), sort(net$edges$partial_correlation))
  ours <- centralities(net)
  theirs <- qgraph::centrality_auto(drawn)$node.centrality
  expect_equal(ours$betweenness, theirs[ours$name, "Betweenness"])
})

test_that("traits, sets and communities take R's values", {
  skip_if_not_installed("survival")
  sheet <- data.frame(age = signals[, 1], is_ill = signals[, 2] > 0, row.names = rownames(X))
  sheet$relapse <- survival::Surv(stats::rexp(200, exp(signals[, 1])), rep(1, 200))
  found <- quietly(traits(net, sheet[200:1, ]))
  expect_setequal(found$trait[found$q_value < 1e-4], c("age", "is_ill", "relapse"))
  expect_equal(found$effect[1], stats::cor(net$eigengenes[, found$summary[1]], sheet$age))
  sets <- quietly(enrichment(net, list(first = letters[1:6], one = "l")))
  expect_equal(sets$p_value, c(1 / choose(12, 6), 0.5))
  halves <- centralities(net, list(1:3, 4:12))
  expect_equal(halves, centralities(net, rep(c("x", "y"), c(3, 9))))
  expect_true(all(halves$bridge_strength[halves$name %in% letters[1:3]] > 0))
})

test_that("a saved result makes its report in a new process", {
  files <- tempfile(fileext = c(".rds", ".html"))
  saveRDS(net, files[1])
  script <- "files <- commandArgs(TRUE); covsel::report(readRDS(files[1]), files[2])"
  expect_equal(start_r(script, files)$read_all_output(), "")
  expect_match(readLines(files[2]), paste("Found", net$n_edges, "edges"), all = FALSE)
})

test_that("errors, warnings and notes are R's, in R's words", {
  expect_error(glasso(X, 0.1, standardize = 2), "TRUE or FALSE", class = "covsel_error")
  expect_error(glasso(X * 1e20, 0.1), "pass standardize = TRUE")
  expect_error(glasso(cbind(X, "True=None" = 1), 0.1), "columns: 'True=None'")
  expect_warning(glasso(X, 0.01, max_iter = 1, tol = 1e-12), class = "covsel_convergence_warning")
  expect_match(capture_messages(network(cbind(X, flat = 1))), "Left out 1 variable", all = FALSE)
  expect_match(capture_messages(concord_path(X, progress = TRUE)), "30/30", all = FALSE)
})

test_that("the tables can be written, and sets can be a data frame", {
  table <- blocks()
  colnames(table)[1] <- "1,3-BPG"
  found <- quietly(network(table, factors = 0))
  file <- tempfile()
  utils::write.csv(found$modules[2:1, ], file)
  expect_equal(strsplit(utils::read.csv(file)$hubs, "|", fixed = TRUE), rev(c(found$modules$hubs)))
  pairs <- data.frame(term = rep(c("x", "y"), each = 6), gene = colnames(table))
  expected <- quietly(enrichment(found, split(pairs$gene, pairs$term)))
  expect_equal(quietly(enrichment(found, pairs)), expected)
})
