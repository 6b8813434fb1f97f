#' @rdname covsel-methods
#' @export
plot.covsel_result <- function(x, n_labels = NULL, max_edges = 900, random_state = 0, ...) {
  picture <- ask(
    "picture",
    list(x = x, n_labels = n_labels, max_edges = max_edges, random_state = random_state)
  )
  count <- ncol(picture$weights)
  before <- graphics::par(mar = c(2, 0.5, 2, 0.5))
  if (count > 1) before <- c(before, graphics::par(mfrow = rev(grDevices::n2mfrow(count))))
  on.exit(graphics::par(before))
  for (k in seq_len(count)) draw_panel(picture, picture$weights[[k]], names(picture$weights)[k])
  invisible(x)
}

draw_panel <- function(picture, weight, title) {
  nodes <- picture$nodes
  edges <- picture$edges
  labels <- picture$labels
  graphics::plot.new()
  graphics::title(title)
  if (nrow(edges) == 0) {
    return(graphics::text(0.5, 0.5, "There is no edge."))
  }
  graphics::plot.window(1.08 * range(nodes$x, labels$x), range(nodes$y, labels$y), asp = 1)
  join <- function(which, ...) {
    from <- nodes[edges$from[which], ]
    to <- nodes[edges$to[which], ]
    graphics::segments(from$x, from$y, to$x, to$y, ...)
  }
  join(edges$marked, col = picture$colours$mark, lwd = 8)
  join(weight > 0, col = picture$colours$positive, lwd = 0.4 + 2 * weight[weight > 0])
  join(weight < 0, col = picture$colours$negative, lwd = 0.4 - 2 * weight[weight < 0])
  size <- (if (nrow(nodes) > 40) 0.5 else 1.2) + nodes$degree / max(nodes$degree)
  graphics::points(nodes$x, nodes$y, pch = 21, bg = nodes$colour, col = "white", cex = size)
  if (nrow(labels)) {
    named <- nodes[seq_len(nrow(labels)), ]
    graphics::segments(named$x, named$y, labels$x, labels$y, lwd = 0.5)
    across <- graphics::strwidth(labels$text, cex = 0.7) / 2
    up <- graphics::strheight("M", cex = 0.7) * 0.7
    graphics::rect(
      labels$x - across, labels$y - up, labels$x + across, labels$y + up,
      col = "white", border = NA
    )
    graphics::text(labels$x, labels$y, labels$text, cex = 0.7, xpd = TRUE)
  }
  total <- picture$n_edges
  some <- if (nrow(edges) < total) sprintf(" These are %d of %d edges.", nrow(edges), total)
  marks <- if (any(edges$marked)) ", yellow differs"
  graphics::mtext(paste0("Blue is positive, red negative", marks, ".", some), 1, cex = 0.7)
}

#' @rdname covsel-methods
#' @export
plot.covsel_path <- function(x, ...) {
  table <- summary(x)
  usual <- list(
    x = table$alpha, y = table$n_edges, type = "b", xlab = "alpha", ylab = "edges",
    log = if (all(table$alpha > 0)) "x" else "", pch = ifelse(table$converged, 19, 4)
  )
  do.call(graphics::plot, utils::modifyList(usual, list(...)))
  invisible(x)
}
