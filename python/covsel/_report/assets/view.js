// The picture on a canvas. Lengths are in CSS pixels, and `scale` of them lie between two nodes.

const MOST_LINES = 6000; // in one frame, which keeps it quick without a graphics card
const CROWDED = 4000; // dots and lines, from which a drag or a zoom cannot wait for each frame
const REST = 150; // milliseconds after which it counts as over
const LARGEST_SCALE = 90;
const LABEL_HEIGHT = 15;

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

class View {
  // `onDrawn` is told how many edges were drawn, and how many are in view.
  constructor(graph, canvas, onDrawn) {
    Object.assign(this, { graph, canvas, onDrawn, pen: canvas.getContext("2d") });
    this.highlight([], []);
    this.resize();
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (width === 0) return; // as while the page is printed
    const wasWhole = this.scale === this.wholeScale;
    Object.assign(this, { width, height });
    this.canvas.width = Math.round(width * devicePixelRatio);
    this.canvas.height = Math.round(height * devicePixelRatio);
    this.wholeScale = this.scaleFor(this.graph.placed, 0, 0);
    if (wasWhole) this.showAll();
    this.redraw();
  }

  scaleFor(nodes, centreX, centreY) {
    const { x, y } = this.graph;
    const fits = (node) =>
      Math.min(
        (0.45 * this.width - 12) / Math.abs(x[node] - centreX),
        (0.48 * this.height - 22) / Math.abs(y[node] - centreY),
      );
    return nodes.reduce((least, node) => Math.min(least, fits(node)), LARGEST_SCALE);
  }

  moveTo(centreX, centreY, scale) {
    Object.assign(this, { centreX, centreY, scale });
    this.redraw();
  }

  showAll() {
    this.moveTo(0, 0, this.wholeScale);
  }

  // Brings the nodes into view about the mean of `middle`, as far as a scale of `least` allows.
  show(nodes, middle = nodes, least = 0) {
    const { graph } = this;
    const placed = (list) => list.filter((node) => graph.isPlaced(node));
    const anchors = placed(middle);
    if (anchors.length === 0) return this.showAll();
    const mean = (values) => anchors.reduce((sum, node) => sum + values[node], 0) / anchors.length;
    const [x, y] = [mean(graph.x), mean(graph.y)];
    const closest = Math.max(this.wholeScale, 36);
    this.moveTo(x, y, clamp(this.scaleFor(placed(nodes), x, y), least, closest));
  }

  // A crowded picture follows the hand as a photograph, and is drawn anew once it comes to rest.
  glideTo(centreX, centreY, scale) {
    if (!this.isCrowded) return this.moveTo(centreX, centreY, scale);
    const { canvas, pen, width, height } = this;
    if (!this.photo) {
      const size = { width: canvas.width, height: canvas.height };
      const image = Object.assign(document.createElement("canvas"), size);
      image.getContext("2d").drawImage(canvas, 0, 0);
      this.photo = { image, x: this.centreX, y: this.centreY, scale: this.scale };
    }
    Object.assign(this, { centreX, centreY, scale });
    const { photo } = this;
    const growth = scale / photo.scale;
    const left = (photo.x - centreX) * scale + ((1 - growth) * width) / 2;
    const top = (photo.y - centreY) * scale + ((1 - growth) * height) / 2;
    pen.clearRect(0, 0, width, height);
    pen.drawImage(photo.image, left, top, growth * width, growth * height);
    clearTimeout(this.resting);
    this.resting = setTimeout(() => this.redraw(), REST);
  }

  pan(right, down) {
    this.glideTo(this.centreX - right / this.scale, this.centreY - down / this.scale, this.scale);
  }

  // The point at (left, top) stays where it is. Returns whether there was room to zoom.
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const least = Math.min(this.scale, this.wholeScale);
    const scale = clamp(this.scale * factor, least, 2 * LARGEST_SCALE);
    const shift = 1 / this.scale - 1 / scale;
    const x = this.centreX + (left - this.width / 2) * shift;
    this.glideTo(x, this.centreY + (top - this.height / 2) * shift, scale);
    return shift !== 0;
  }

  // These stand out, and all else fades. The nodes are named in this order, as far as there is room.
  highlight(nodes, edges, ringed) {
    Object.assign(this, { bright: new Set(nodes), brightEdges: edges, ringed });
    this.redraw();
  }

  left(node) {
    return (this.graph.x[node] - this.centreX) * this.scale + this.width / 2;
  }

  top(node) {
    return (this.graph.y[node] - this.centreY) * this.scale + this.height / 2;
  }

  radius(node) {
    const { degree, highestDegree } = this.graph;
    const base = clamp(0.3 * this.scale, this.bright.has(node) ? 2.5 : 0.8, 7);
    return base * (1 + degree[node] / highestDegree);
  }

  inView(node) {
    const [left, top] = [this.left(node), this.top(node)];
    return left >= 0 && left <= this.width && top >= 0 && top <= this.height;
  }

  // Undefined if there is none.
  nodeAt(left, top) {
    let nearest;
    let least = 6; // from a node's rim
    for (const node of this.graph.placed) {
      const distance = Math.hypot(this.left(node) - left, this.top(node) - top) - this.radius(node);
      if (distance < least) [nearest, least] = [node, distance];
    }
    return nearest;
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = undefined;
      this.draw();
    });
  }

  draw() {
    const { graph, pen, bright } = this;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    const nodes = graph.placed.filter((node) => this.inView(node));
    const seen = new Uint8Array(graph.names.length);
    for (const node of nodes) seen[node] = 1;
    const inView = (edge) => {
      const [a, b] = [graph.source[edge], graph.target[edge]];
      return (seen[a] || seen[b]) && graph.isPlaced(a) && graph.isPlaced(b);
    };
    const edges = graph.edges.filter(inView);
    const lines = edges.slice(0, MOST_LINES);
    const fade = bright.size ? 0.22 : 1;
    this.drawMarks(lines.filter((edge) => graph.differs(edge)));
    this.drawEdges(lines, fade, false);
    this.drawNodes(nodes, fade);
    const brightNodes = [...bright].filter((node) => seen[node]);
    this.drawEdges(this.brightEdges.filter(inView).slice(0, MOST_LINES), 1, true);
    this.drawNodes(brightNodes, 1);
    const linked = graph.byProminence.filter((node) => seen[node] && graph.keptDegree[node]);
    this.drawNames(bright.size ? brightNodes : linked);
    Object.assign(this, { photo: undefined, isCrowded: nodes.length + lines.length > CROWDED });
    this.onDrawn(lines.length, edges.length);
  }

  drawMarks(edges) {
    const { graph, pen } = this;
    const lineWidth = clamp(this.scale / 2, 7, 14);
    Object.assign(pen, { globalAlpha: 1, strokeStyle: graph.colours.mark, lineWidth, lineCap: "round" });
    edges.forEach((edge) => this.drawLine(edge));
    pen.lineCap = "butt";
  }

  drawLine(edge) {
    const { graph, pen } = this;
    const [a, b] = [graph.source[edge], graph.target[edge]];
    pen.beginPath();
    pen.moveTo(this.left(a), this.top(a));
    pen.lineTo(this.left(b), this.top(b));
    pen.stroke();
  }

  drawEdges(edges, opacity, bold) {
    const { graph, pen } = this;
    const width = clamp(this.scale / 6, bold ? 2 : 0.9, 4.5);
    for (const edge of edges) {
      const [a, b, value] = [graph.source[edge], graph.target[edge], graph.correlation[edge]];
      const weight = Math.min(Math.abs(value) / graph.fullWeight, 1);
      // Edges between modules are long, and would hide the rest of a crowded picture.
      const faint = !bold && graph.placed.length > 40 && graph.module?.[a] !== graph.module?.[b];
      pen.globalAlpha = opacity * (bold ? 0.9 : 0.2 + 0.7 * weight) * (faint ? 0.5 : 1);
      pen.strokeStyle = value > 0 ? graph.colours.positive : graph.colours.negative;
      pen.lineWidth = width * (bold ? 0.5 + 0.8 * weight : 0.2 + 0.8 * weight);
      this.drawLine(edge);
    }
  }

  drawNodes(nodes, opacity) {
    const { graph, pen } = this;
    for (const node of nodes.slice().reverse()) {
      const [left, top, radius] = [this.left(node), this.top(node), this.radius(node)];
      pen.globalAlpha = opacity * (graph.keptDegree[node] ? 1 : 0.25);
      pen.fillStyle = graph.colour(node);
      if (radius < 1.6) {
        pen.fillRect(left - radius, top - radius, 2 * radius, 2 * radius); // far quicker
        continue;
      }
      pen.beginPath();
      pen.arc(left, top, radius, 0, 2 * Math.PI);
      pen.fill();
      if (node === this.ringed) {
        Object.assign(pen, { strokeStyle: "#222", lineWidth: 2.5 });
        pen.stroke();
      }
    }
  }

  // Each name takes the first side of its node where it covers no other.
  drawNames(nodes) {
    const { pen } = this;
    const most = this.bright.size || nodes.length <= 60 ? 80 : clamp(this.scale * 2.5, 20, 120);
    const boxes = [];
    Object.assign(pen, { globalAlpha: 1, font: "13px system-ui, sans-serif", lineWidth: 3.5 });
    Object.assign(pen, { strokeStyle: "#fff", fillStyle: "#222", lineJoin: "round" });
    for (const node of nodes.slice(0, 3 * most)) {
      if (boxes.length >= most) break;
      const letters = [...this.graph.names[node]];
      const text = letters.length > 24 ? letters.slice(0, 23).join("") + "…" : letters.join("");
      const half = pen.measureText(text).width / 2;
      const [left, top, gap] = [this.left(node), this.top(node), this.radius(node) + 3];
      const isFree = ([x, y]) =>
        Math.abs(x - this.width / 2) + half < this.width / 2 &&
        boxes.every(([u, v, w]) => Math.abs(x - u) > half + w + 3 || Math.abs(y - v) > LABEL_HEIGHT);
      const spot = [
        [left, top - gap],
        [left, top + gap + 10],
        [left + gap + half, top + 4],
        [left - gap - half, top + 4],
      ].find(isFree);
      if (!spot) continue;
      boxes.push([...spot, half]);
      pen.strokeText(text, spot[0] - half, spot[1]);
      pen.fillText(text, spot[0] - half, spot[1]);
    }
  }
}
