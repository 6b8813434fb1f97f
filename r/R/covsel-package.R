#' @section Names that other packages also use:
#' The packages glasso, gconcord and network have a `glasso()`, a `concord()` and a `network()` of
#' their own, and the package that was attached last wins. Write `covsel::glasso()` and
#' `glasso::glasso()` when you use both. covsel says so if one of them hides its function, and its
#' own `glasso()` refuses the covariance matrix that the other would take first.
#' @keywords internal
"_PACKAGE"

rivals <- c(glasso = "glasso", gconcord = "concord", network = "network")

# Given samples in place of a covariance, the other glasso() returns nonsense without a word.
mention_masking <- function(package, ...) {
  if ("package:covsel" %in% search()) {
    name <- rivals[[package]]
    packageStartupMessage(
      name, "() is now ", package, "'s, which takes other arguments. Write covsel::", name,
      "() for covsel's."
    )
  }
}

.onLoad <- function(libname, pkgname) {
  # Without this, processx keeps the package parallel from hearing that its forks have ended.
  if (!isNamespaceLoaded("processx")) Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
  for (package in names(rivals)) setHook(packageEvent(package, "attach"), mention_masking)
}

.onUnload <- function(libpath) {
  stop_child()
  for (event in lapply(names(rivals), packageEvent, event = "attach")) {
    others <- Filter(function(hook) !identical(hook, mention_masking), getHook(event))
    setHook(event, others, "replace")
  }
}

fail <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "covsel_error")))
}

quoted <- function(names) toString(encodeString(utils::head(names, 8), quote = "'"))

`%||%` <- function(x, y) if (is.null(x)) y else x # nolint: object_name_linter.
