"""What a notebook shows of a network. It has no script, and borrows the notebook's style."""

from covsel._report import markup, svg, tables
from covsel._report.explorer import extent
from covsel._report.finding import convergence_warning, finding
from covsel._report.summary import Analysis
from covsel._results.network import Network
from covsel.plot._drawing import Drawing

_ROWS, _MOST_NODES, _MOST_EDGES = 5, 600, 1000


def summary(net: Network) -> str:
    """Return the HTML: the finding, the notes, a picture and a few short tables."""
    analysis, drawing = Analysis(net), Drawing.of(net, _MOST_NODES, _MOST_EDGES)
    nodes, details = analysis.nodes, ""
    if len(drawing.ends):
        picture = f"{svg.still(drawing)}<p>{svg.key()} {extent(drawing, net.n_edges)}</p>"
        details += f'<div style="max-width: 40em">{picture}</div>'
    if net.loadings.size:
        factors = tables.factors(net.loadings.iloc[:, :_ROWS], nodes)
        details += f"<p><b>Strongest hidden factors</b></p>{factors}"
    if len(modules := net.modules().head(_ROWS)):
        details += f"<p><b>Largest modules</b></p>{tables.modules(modules, nodes)}"
    if net.n_edges:
        details += f"<p><b>Strongest edges</b></p>{tables.edges(net, nodes, _ROWS)}"
    parts = {
        "finding": markup.text(f"{finding(analysis)} {convergence_warning(analysis)}"),
        "notes": markup.items(net.notes),
        "details": details,
    }
    return markup.fill("notebook.html", parts)
