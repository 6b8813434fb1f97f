# Programs written against a release keep working, and what they saved keeps opening.

test_that("every released function takes its arguments in the same order, with the same defaults", {
  for (line in readLines(test_path("recorded", "calls.txt"))) {
    name <- sub("[(].*", "", line)
    released <- as.list(formals(eval(str2lang(paste(sub(name, "function", line), "NULL")))))
    now <- as.list(formals(get(name, asNamespace("covsel"))))
    if ("..." %in% names(released)) { # new arguments may go just before the dots
      expect_true("..." %in% names(now), label = name)
      released[["..."]] <- NULL
    }
    expect_equal(now[seq_along(released)], released, label = name)
  }
})

saved <- readRDS(test_path("recorded", "format-4.rds"))

test_that("results that a release saved can be printed, drawn and reported", {
  need_python()
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  for (name in names(saved)) {
    expect_output(print(saved[[name]]), "edge")
    expect_output(print(summary(saved[[name]])), "edge")
    plot(saved[[name]])
    expect_gt(length(grDevices::recordPlot()[[1]]), 2)
    if (name == "joint") next
    page <- report(saved[[name]], tempfile(fileext = ".html"))
    expect_match(readLines(page), "edge", all = FALSE)
  }
  expect_gt(quietly(traits(saved$network, attr(blocks(), "signals")[, 1]))$effect[1], 0.9)
  expect_equal(centralities(saved$resampled)$name, saved$resampled$nodes$name)
})

test_that("a new result has the fields and columns of a released one", {
  need_python()
  for (count in c(0, 5)) {
    released <- saved[[if (count) "resampled" else "network"]]
    now <- quietly(network(blocks(), factors = 0, resamples = count))
    expect_equal(names(now)[seq_along(released)], names(released))
    for (table in c("edges", "nodes", "modules")) {
      expect_equal(names(now[[table]])[seq_along(released[[table]])], names(released[[table]]))
    }
  }
})
