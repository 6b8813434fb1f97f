// Connects the controls to the picture and the panel. It follows the other scripts in one module.

const MOST_MATCHES = 10;
const MOST_LIT = 50; // of a factor's variables
const LEGIBLE_SCALE = 14; // at which there is room to name a variable's neighbours
const CLICK_SLACK = 4; // pixels that a pointer may move and still click

const byId = (id) => document.getElementById(id);
const graph = new Graph(JSON.parse(byId("data").textContent));
byId("explorer").hidden = false;
byId("explorer").style.setProperty("--columns", edgeColumns(graph).length); // for the panel's width
document.body.classList.add("exploring");

const view = new View(graph, byId("canvas"), (drawn, inView) => {
  byId("status").textContent =
    drawn < inView
      ? `Showing the ${number(drawn)} strongest of the ${number(inView)} edges in view; zoom in for more.`
      : `${counted(inView, "edge")} in view.`;
});
new ResizeObserver(() => view.resize()).observe(view.canvas);

let chosen = {}; // a variable, a module, a factor, or nothing

function choose(choice, moving = false) {
  const { variable, module, factor } = (chosen = choice);
  if (variable !== undefined) {
    const nodes = [variable, ...graph.neighbours(variable)];
    view.highlight(graph.isPlaced(variable) ? nodes : [], graph.edgesOf(variable), variable);
    if (moving) view.show(nodes, [variable], LEGIBLE_SCALE);
    byId("panel").replaceChildren(...aboutVariable(graph, variable));
  } else if (module !== undefined) {
    const inside = (node) => graph.module[node] === module;
    const edges = graph.edges.filter((e) => inside(graph.source[e]) && inside(graph.target[e]));
    view.highlight(graph.members(module), edges);
    if (moving) view.show(graph.members(module));
    byId("panel").replaceChildren(...aboutModule(graph, module));
  } else if (factor !== undefined) {
    const loadings = graph.loadingsOn(factor);
    const leading = loadings.slice(0, MOST_LIT).map(([node]) => node);
    view.highlight(leading.filter((node) => graph.isPlaced(node)), []);
    if (moving) view.showAll();
    byId("panel").replaceChildren(...aboutFactor(graph, factor, loadings));
  } else {
    view.highlight([], []);
    byId("panel").replaceChildren(...aboutNothing());
  }
}

function connectSearch(box, list) {
  let matches = [];
  let current = 0;
  const open = (isOpen) => {
    list.hidden = !isOpen;
    box.setAttribute("aria-expanded", isOpen);
  };
  const pick = (variable) => {
    box.value = graph.allNames[variable];
    matches = [variable];
    current = 0;
    open(false);
    choose({ variable }, true);
  };
  const remark = (text) => Object.assign(element("span", text), { className: "small" });
  const option = (node, k) => {
    const about = node < graph.names.length ? counted(graph.degree[node], "edge") : "left out";
    const item = element("li", graph.allNames[node], " ", remark(about));
    item.setAttribute("role", "option");
    item.setAttribute("aria-selected", k === current);
    item.addEventListener("click", () => pick(node));
    return item;
  };
  const offer = () => {
    list.replaceChildren(...matches.slice(0, MOST_MATCHES).map(option));
    const rest = matches.length - MOST_MATCHES;
    if (rest > 0) list.append(element("li", remark(`and ${number(rest)} more`)));
    if (matches.length === 0) list.append(element("li", remark("No variable has such a name.")));
    open(box.value.trim() !== "");
  };
  box.addEventListener("input", () => {
    [matches, current] = [graph.search(box.value), 0];
    offer();
  });
  box.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Enter" && matches.length) pick(matches[current]);
    if (!step) return;
    event.preventDefault();
    current = clamp(current + step, 0, Math.min(matches.length, MOST_MATCHES) - 1);
    offer();
  });
  box.addEventListener("blur", () => open(false));
  list.addEventListener("mousedown", (event) => event.preventDefault()); // the box keeps the focus
}

function connectSlider(slider) {
  const update = () => {
    const fdr = graph.stops[slider.value];
    graph.tighten(fdr);
    byId("kept").textContent = `${fdr}: ${counted(graph.edges.length, "edge")}`;
    slider.setAttribute("aria-valuetext", fdr);
    choose(chosen);
  };
  slider.max = graph.stops.length - 1;
  slider.value = slider.max;
  slider.addEventListener("input", update);
  byId("threshold").hidden = false;
  update();
}

function connectGroups(box) {
  const show = (group) => {
    graph.showGroup(group);
    choose(chosen);
  };
  graph.groups.forEach(({ title }, k) => {
    const button = Object.assign(element("input"), { type: "radio", name: "group", checked: !k });
    button.addEventListener("change", () => show(k));
    box.append(element("label", button, " ", title));
  });
  box.hidden = false;
  show(0);
}

function hover(tip, left, top) {
  const node = view.nodeAt(left, top);
  tip.hidden = node === undefined;
  view.canvas.style.cursor = tip.hidden ? "" : "pointer";
  if (tip.hidden) return;
  tip.textContent = graph.names[node];
  tip.style.left = "0"; // so that its width is measured with room to spare
  tip.style.left = `${clamp(left + 12, 0, view.width - tip.offsetWidth)}px`;
  tip.style.top = `${clamp(top + 14, 0, view.height - tip.offsetHeight)}px`;
}

function connectPointer(canvas, tip) {
  const pressed = new Map(); // where each finger or button last was
  let travelled = 0;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = pressed.size ? Infinity : 0;
    pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
  });
  canvas.addEventListener("pointermove", ({ pointerId, offsetX: left, offsetY: top }) => {
    if (!pressed.has(pointerId)) return hover(tip, left, top);
    const [x, y] = pressed.get(pointerId);
    const other = [...pressed].find(([id]) => id !== pointerId)?.[1];
    const reach = (u, v) => Math.hypot(u - other[0], v - other[1]) + 1;
    if (other) view.zoom(reach(left, top) / reach(x, y), ...other);
    else view.pan(left - x, top - y);
    travelled += Math.hypot(left - x, top - y);
    pressed.set(pointerId, [left, top]);
    tip.hidden = true;
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && travelled <= CLICK_SLACK) {
      choose({ variable: view.nodeAt(event.offsetX, event.offsetY) });
    }
  });
  canvas.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => (tip.hidden = true));
  // Once all of the picture is in view, the wheel scrolls the page again.
  const onWheel = (event) => {
    const pixels = clamp(event.deltaY * (event.deltaMode ? 30 : 1), -300, 300);
    if (view.zoom(Math.exp(-pixels / 400), event.offsetX, event.offsetY)) event.preventDefault();
    tip.hidden = true;
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
}

function connectLinks() {
  for (const kind of ["variable", "module", "factor"]) {
    for (const span of document.querySelectorAll(`span[data-${kind}]`)) {
      span.replaceWith(link(kind, span.dataset[kind], span.textContent));
    }
  }
  document.addEventListener("click", (event) => {
    const data = event.target.closest("button.link")?.dataset;
    if (!data) return;
    const [[kind, which]] = Object.entries(data);
    choose({ [kind]: +which }, true);
    byId("panel").scrollTop = 0;
    byId("explorer").scrollIntoView({ block: "nearest" });
  });
}

choose({});
connectSearch(byId("search"), byId("matches"));
if (graph.stops) connectSlider(byId("fdr"));
if (graph.groups) connectGroups(byId("groups"));
connectPointer(view.canvas, byId("tip"));
connectLinks();
byId("zoom-in").addEventListener("click", () => view.zoom(1.6));
byId("zoom-out").addEventListener("click", () => view.zoom(1 / 1.6));
byId("show-all").addEventListener("click", () => {
  choose({});
  view.showAll();
});
