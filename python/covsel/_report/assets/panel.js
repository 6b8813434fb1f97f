// What the side panel says. Names enter the page only as text nodes, and never as markup.

const MOST_ROWS = 500;

const number = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

// explorer.js answers a click on any link. `kind` is "variable", "module" or "factor".
function link(kind, which, text) {
  const button = Object.assign(element("button", text), { className: "link" });
  button.dataset[kind] = which;
  return button;
}

// `cellsOf` gives an item's row.
function table(titles, items, cellsOf) {
  const row = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
  const rows = items.slice(0, MOST_ROWS).map((item) => row("td", cellsOf(item)));
  const whole = element("table", element("thead", row("th", titles)), element("tbody", ...rows));
  const rest = items.length - rows.length;
  return rest ? [whole, element("p", `The list leaves out the last ${number(rest)}.`)] : [whole];
}

function aboutNothing() {
  return [
    element("p", "Search for a variable, or click on one, to list its neighbours here."),
    element("p", "Scroll or pinch to zoom, and drag to move. More names appear as you come closer."),
  ];
}

function aboutVariable(graph, node) {
  const title = element("h3", graph.allNames[node]);
  const reason = graph.whyLeftOut(node);
  if (reason !== undefined) return [title, element("p", `Left out of the network: ${reason}.`)];
  return [title, ...aboutEdges(graph, node), ...aboutLoadings(graph, node)];
}

function aboutEdges(graph, node) {
  const module = graph.module?.[node];
  const home = module ? link("module", module, `module ${module}`) : undefined;
  if (graph.degree[node] === 0) {
    const follows = home ? [" It follows ", home, "."] : [];
    return [element("p", "It was analysed, and has no edge.", ...follows)];
  }
  const edges = graph.edgesOf(node, graph.groups && [...graph.source.keys()]);
  const some = edges.length < graph.degree[node] ? `Showing ${number(edges.length)} of its ` : "";
  const summary = element("p", some, counted(graph.degree[node], "edge"));
  if (graph.groups) summary.append(" in any group");
  if (home) summary.append(", in ", home);
  summary.append(graph.isPlaced(node) ? "." : ". It is not in the picture.");
  const columns = edgeColumns(graph);
  const cellsOf = (edge) => {
    const other = graph.otherEnd(edge, node);
    return [link("variable", other, graph.names[other]), ...columns.map(({ cell }) => cell(edge))];
  };
  const titles = ["neighbour", ...columns.map(({ title }) => title)];
  const note = element("p", columns.map(({ note }) => note ?? "").join(" "));
  note.className = "small";
  return [summary, ...table(titles, edges, cellsOf), note];
}

function edgeColumns(graph) {
  if (graph.groups) {
    const note = "These are partial correlations, and a dash is an edge that was not found. A marked edge differs.";
    return graph.groups.map(({ title, correlation }, k) => {
      const cell = (edge) => {
        if (graph.differs(edge)) return element("mark", correlation[edge].toFixed(2));
        return correlation[edge] ? correlation[edge].toFixed(2) : "–";
      };
      return { title, cell, note: k ? "" : note };
    });
  }
  return [
    { title: "partial correlation", cell: (edge) => graph.correlation[edge].toFixed(3) },
    graph.ci_low && {
      title: "95% interval",
      cell: (edge) => `${asDecimal(graph.ci_low[edge])}\u00a0to\u00a0${asDecimal(graph.ci_high[edge])}`,
    },
    graph.probability && {
      title: "probability",
      cell: (edge) => `${graph.probability[edge]}%`,
      note: "The probability is that the edge exists and has this sign.",
    },
    graph.level && {
      title: "q‑value",
      cell: (edge) => significant(graph.qValue(edge)),
      note: "An edge's q-value is the least fdr at which it appears.",
    },
    graph.stability && {
      title: "stability",
      cell: (edge) => `${graph.stability[edge]}%`,
      note: "Its stability is how often it was found again in subsamples.",
    },
  ].filter(Boolean);
}

function remarksOn(graph, title) {
  return (graph.remarks[title] ?? []).map((sentence) => element("p", sentence));
}

function aboutLoadings(graph, node) {
  const own = graph.loadings[node];
  if (own === undefined) return [];
  if (own.length === 0) return [element("p", "It hardly loads on any hidden factor.")];
  const parts = own.flatMap(([factor, percent], k) => [
    k ? ", " : "Its largest loadings: ",
    `${asDecimal(percent)} on `,
    link("factor", factor, `factor ${factor}`),
  ]);
  return [element("p", ...parts, ".")];
}

const asDecimal = (percent) => (percent / 100).toFixed(2);

function significant(value) {
  return value < 0.001 ? "<0.001" : String(Number(value.toPrecision(2)));
}

function aboutModule(graph, module) {
  const members = graph.members(module);
  const cellsOf = (node) => [link("variable", node, graph.names[node]), graph.keptDegree[node]];
  return [
    element("h3", `Module ${module}`),
    element("p", `${counted(members.length, "variable")}.`),
    ...remarksOn(graph, `module ${module}`),
    ...table(["variable", "edges"], members, cellsOf),
  ];
}

function aboutFactor(graph, factor, loadings) {
  const cellsOf = ([node, percent]) => [link("variable", node, graph.names[node]), asDecimal(percent)];
  return [
    element("h3", `Factor ${factor}`),
    ...remarksOn(graph, `factor ${factor}`),
    element("p", "The variables that load most on it. The first of them are lit in the picture."),
    ...table(["variable", "loading"], loadings, cellsOf),
  ];
}
