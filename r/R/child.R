# Each R process has a child of its own, so a fork leaves its parent's alone.
children <- new.env()

own_key <- function() as.character(Sys.getpid())

child <- function() {
  known <- children[[own_key()]]
  if (is.null(known) || !known$process$is_alive() || !identical(known$chosen, chosen_python())) {
    stop_child()
    assign(own_key(), find_child(), children)
  }
  children[[own_key()]]
}

# It first gets a moment to remove any file that it has half written.
stop_child <- function() {
  process <- children[[own_key()]]$process
  assign(own_key(), NULL, children)
  if (!is.null(process)) {
    on.exit(process$kill())
    process$interrupt()
    process$wait(1000)
  }
}

# That many lines, or fewer if the process ends; and the last of what it wrote to stderr.
await <- function(process, count, show = TRUE) {
  lines <- character()
  errors <- ""
  repeat {
    alive <- process$is_alive()
    process$poll_io(200)
    lines <- c(lines, process$read_output_lines())
    said <- process$read_error()
    if (nzchar(said) && show) message(said, appendLF = FALSE)
    errors <- paste0(substring(errors, nchar(errors) - 2000), said)
    if (length(lines) >= count || !alive) {
      return(list(lines = lines, errors = errors))
    }
  }
}

# Results travel in their saved form, as files.
with_files <- function(arguments, folder) {
  lapply(arguments, function(value) {
    if (!inherits(value, c("covsel_result", "covsel_path"))) {
      return(value)
    }
    has_fits <- inherits(value, "covsel_path")
    files <- vapply(if (has_fits) value else list(value), function(result) {
      file <- tempfile(tmpdir = folder)
      writeBin(attr(result, "saved"), file)
      file
    }, "")
    structure(files, class = c("covsel_saved", if (has_fits) "covsel_path"))
  })
}

exchange <- function(call, arguments) {
  process <- child()$process
  folder <- tempfile("covsel", tempdir(check = TRUE))
  dir.create(folder)
  busy <- FALSE
  on.exit({
    if (busy) stop_child()
    unlink(folder, recursive = TRUE)
  })
  request <- list(
    call = call, arguments = with_files(arguments, folder), folder = getwd(),
    watched = interactive() || isatty(stderr())
  )
  writeBin(serialize(request, NULL, xdr = FALSE, version = 2), file.path(folder, "request"))
  busy <- TRUE
  # If it has just died, waiting for it finds that out.
  try(process$write_input(paste0(c(charToRaw(folder), "\n"), collapse = "")), silent = TRUE)
  heard <- await(process, 1)
  if (length(heard$lines) == 0) died(process$get_exit_status(), heard$errors)
  busy <- FALSE
  reply <- file(file.path(folder, "reply"), "rb")
  on.exit(close(reply), add = TRUE, after = FALSE)
  unserialize(reply)
}

died <- function(status, errors) {
  cause <- if (identical(status, -9L)) {
    "It was killed, as happens when memory runs out."
  } else {
    paste0("Its exit status was ", status, ". ", last_lines(errors, 1))
  }
  fail(
    "The Python process died during the call. ", trimws(cause), " The next call starts a new one.",
    class = "covsel_child_died"
  )
}

# Makes the call, and turns what Python has to say into messages, warnings and errors.
ask <- function(call, arguments = list()) {
  reply <- exchange(call, arguments)
  value <- restored(respelled(reply$value, native_names(arguments)))
  notes <- if (is.data.frame(value)) attr(value, "notes") else value[["notes"]]
  for (note in setdiff(notes, reply$warnings)) message(note)
  for (k in seq_along(reply$warnings)) {
    kind <- if (reply$kinds[k] == "ConvergenceWarning") "covsel_convergence_warning"
    warning(warningCondition(reply$warnings[k], class = c(kind, "covsel_warning")))
  }
  if (!is.null(reply$error)) fail(reply$error)
  value
}

# Outside a UTF-8 locale, R does not take these for the marked strings that Python gives back.
native_names <- function(arguments) {
  if (l10n_info()[["UTF-8"]]) {
    return(character())
  }
  tables <- lapply(arguments[intersect(c("X", "cov"), names(arguments))], dimnames)
  names <- as.character(unlist(c(tables, arguments[["x"]][["nodes"]]["name"]), use.names = FALSE))
  names[Encoding(names) == "unknown" & validUTF8(names) & is.na(iconv(names, "latin1", "ASCII"))]
}

respelled <- function(x, native) {
  if (length(native) == 0) {
    return(x)
  }
  if (is.character(x)) {
    at <- match(x, `Encoding<-`(native, "UTF-8"))
    x[!is.na(at)] <- native[at[!is.na(at)]]
  } else if (is.list(x)) {
    x[] <- lapply(x, respelled, native)
  } else if (is.matrix(x)) {
    dimnames(x) <- respelled(dimnames(x), native)
  }
  x
}

restored <- function(x) {
  if (inherits(x, "covsel_sparse")) {
    size <- length(x$p) - 1L
    return(methods::new(
      methods::getClass("dsCMatrix", where = asNamespace("Matrix")),
      i = x$i, p = x$p, x = x$x, Dim = c(size, size), Dimnames = list(x$names, x$names)
    ))
  }
  if (is.data.frame(x)) {
    for (k in which(vapply(x, is.list, NA))) class(x[[k]]) <- c("covsel_names", "list")
  } else if (is.list(x)) {
    x[] <- lapply(x, restored)
  }
  x
}
