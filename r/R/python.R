protocol <- "1"

# The version comes first, so that a covsel with no end for R can still say what it is.
serve <- paste(
  "import covsel; print(covsel.__version__, flush=True)",
  "from covsel._serve import main; main()",
  sep = "\n"
)

#' The Python that does the work
#'
#' covsel's R functions convert their arguments and hand them to the Python package covsel, which
#' runs as a child process and stays between calls.
#'
#' If the option `covsel.python` or the environment variable `COVSEL_PYTHON` names an interpreter,
#' that is the only one that is tried. Otherwise it is the first of these that has a covsel of the
#' right version: the one that [install_covsel()] made, that of an active virtual or conda
#' environment, and `python3` or `python` on the path.
#'
#' @return `covsel_python()` gives the interpreter's path, or an error that says what to do.
#'   `has_covsel()` says whether there is one.
#' @examples
#' if (has_covsel()) covsel_python()
#' @export
covsel_python <- function() child()$python

#' @rdname covsel_python
#' @export
has_covsel <- function() {
  tryCatch(is.character(covsel_python()), covsel_no_python = function(error) FALSE)
}

#' Install the Python side
#'
#' Makes a virtual environment, and installs the Python package covsel in it with pip. Later
#' sessions find the default environment by themselves.
#'
#' @param source A wheel, a folder that holds a clone, or a git URL. The last two need a C++17
#'   compiler.
#' @param python The interpreter to make the environment from, of version 3.11 or later.
#' @param envdir Where to put the environment. If it exists, its covsel is replaced.
#' @return The path of the environment's interpreter, invisibly.
#' @examples
#' \dontrun{
#' install_covsel("~/covsel")
#' }
#' @export
install_covsel <- function(source, python = NULL, envdir = NULL) {
  if (missing(source)) fail("Say where covsel is: a wheel, the folder of a clone, or a git URL.")
  source <- requirement(source)
  envdir <- path.expand(envdir %||% own_environment())
  own <- python_in(envdir)
  if (!file.exists(own)) {
    if (length(dir(envdir, all.files = TRUE, no.. = TRUE))) {
      fail(envdir, " has other files in it. Choose another envdir.")
    }
    run_step(base_python(python), c("-m", "venv", envdir), "make a virtual environment")
  }
  # The wheel is made first, so that a failure to build leaves an earlier covsel in place.
  wheels <- tempfile("covsel")
  on.exit(unlink(wheels, recursive = TRUE))
  pip <- c("-m", "pip", "--disable-pip-version-check")
  message("Installing covsel in ", envdir, ". From its source, that takes a few minutes.")
  run_step(own, c(pip, "wheel", "--no-deps", "--wheel-dir", wheels, source), "build covsel")
  stop_child()
  wheel <- dir(wheels, full.names = TRUE)
  run_step(own, c(pip, "install", wheel), "install covsel")
  run_step(own, c(pip, "install", "--force-reinstall", "--no-deps", wheel), "replace covsel")
  found <- start_child(own)
  if (is.character(found)) fail("The new environment does not work: it ", found, ".")
  found$process$kill()
  if (!identical(own, candidates()[1])) {
    message("To use it, set options(covsel.python = ", encodeString(own, quote = "\""), ").")
  }
  invisible(own)
}

requirement <- function(source) {
  if (!is.character(source) || length(source) != 1) fail("source must be one path or URL.")
  if (file.exists(source)) {
    return(normalizePath(source))
  }
  if (!grepl("^([[:alpha:]+]+://|[[:alnum:]]+@[^:]+:)", source)) {
    fail("There is no file or folder ", quoted(source), ", and it is not a git URL.")
  }
  source <- sub("^([[:alnum:]]+@[^:/]+):", "ssh://\\1/", source)
  if (grepl("^git\\+|\\.whl$", source)) source else paste0("git+", source)
}

base_python <- function(given) {
  check <- c("-c", "import sys; sys.exit(sys.version_info < (3, 11))")
  usual <- c("python3", "python", paste0("python3.", 15:11))
  for (python in Filter(nzchar, Sys.which(path.expand(given %||% usual)))) {
    if (processx::run(python, check, FALSE, env = child_environment())$status == 0) {
      return(python)
    }
  }
  fail("covsel needs Python 3.11 or later. Install one, and pass its path as python.")
}

run_step <- function(python, arguments, purpose) {
  result <- processx::run(
    python, arguments,
    error_on_status = FALSE, echo = interactive(), stderr_to_stdout = TRUE,
    env = child_environment()
  )
  if (result$status != 0) {
    fail("Could not ", purpose, ". ", python, " said:\n", last_lines(result$stdout, 15))
  }
}

last_lines <- function(text, count) {
  paste(utils::tail(Filter(nzchar, strsplit(text, "[\r\n]")[[1]]), count), collapse = "\n")
}

own_environment <- function() file.path(tools::R_user_dir("covsel", "data"), "python")

python_in <- function(folder) {
  file.path(folder, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

chosen_python <- function() {
  chosen <- getOption("covsel.python", Sys.getenv("COVSEL_PYTHON"))
  if (nzchar(chosen)) path.expand(chosen)
}

candidates <- function() {
  active <- Filter(nzchar, Sys.getenv(c("VIRTUAL_ENV", "CONDA_PREFIX")))
  usual <- c(python_in(c(own_environment(), active)), Sys.which(c("python3", "python")))
  chosen_python() %||% unique(unname(usual[file.exists(usual)]))
}

# R puts its own and the system's libraries first, where they would displace those of a Python.
child_environment <- function() {
  paths <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  is_ours <- startsWith(paths, R.home()) | grepl("^(/usr)?/lib(64)?(/[^/]+-linux-[^/]+)?/?$", paths)
  all <- Sys.getenv()
  all <- structure(as.character(all), names = names(all))
  own <- c(LD_LIBRARY_PATH = paste(paths[!is_ours], collapse = ":"), PYTHONSAFEPATH = "1")
  c(all[!names(all) %in% names(own)], own[nzchar(own)])
}

find_child <- function() {
  faults <- character()
  for (python in candidates()) {
    found <- start_child(python)
    if (!is.character(found)) {
      return(found)
    }
    faults <- c(faults, paste0("\n  ", python, " ", found, "."))
  }
  fail(
    "Found no Python with covsel ", own_version(), ".", paste(faults, collapse = ""),
    "\nRun install_covsel() on a wheel, a clone or a git URL, or name a Python that has it in ",
    "options(covsel.python = ) or COVSEL_PYTHON.",
    class = "covsel_no_python"
  )
}

own_version <- function() as.character(utils::packageVersion("covsel"))

release_of <- function(version) sub("^([0-9]+\\.[0-9]+).*", "\\1", version)

# Before version 3.8.5, processx draws from R's random numbers whenever it starts a process.
keeping_seed <- function(code) {
  seed <- globalenv()$.Random.seed
  on.exit(if (!is.null(seed)) assign(".Random.seed", seed, globalenv()))
  code
}

# The running child, or else what is wrong with that Python.
start_child <- function(python) {
  process <- tryCatch(
    keeping_seed(processx::process$new(
      python, c("-c", serve),
      stdin = "|", stdout = "|", stderr = "|", env = child_environment(), encoding = "UTF-8"
    )),
    error = function(error) NULL
  )
  if (is.null(process)) {
    return("cannot be run")
  }
  fits <- FALSE
  on.exit(if (!fits) process$kill())
  heard <- await(process, 2, show = FALSE)
  version <- heard$lines[1]
  fits <- identical(heard$lines[2], protocol) && release_of(version) == release_of(own_version())
  if (fits) {
    list(process = process, python = python, chosen = chosen_python())
  } else if (!is.na(version)) {
    paste0("has covsel ", version, ", of another release than this R package")
  } else if (grepl("No module named 'covsel'", heard$errors, fixed = TRUE)) {
    "has no covsel"
  } else {
    paste0("cannot import covsel (", last_lines(heard$errors, 1), ")")
  }
}
