// The network, as explorer.py writes it. Variables and edges are known by their positions.
//
//   for each variable, most important first:  names, degree, module, loadings
//   for each edge, strongest first:           source, target, correlation, level (in qValues),
//                                             and in hundredths: ci_low, ci_high, probability, stability
//   for each variable in the picture:         placed (which one it is), and two numbers of xy
//   for each variable that was left out:      leftOut (its name), reason (in reasons)
//
// Only a Network has modules, q-values, the slider's stops, and variables that were left out. If it
// has factors, a variable's loadings are its largest few, as pairs of a factor and a percentage.
// `remarks` has sentences about a module or a factor, by its title.
//
// A comparison has `groups`, each with a title and every edge's correlation, which is 0 if the group
// lacks it. Its first edges are those that differ, and `differing` has their q-values.

class Graph {
  constructor(data) {
    Object.assign(this, { leftOut: [], loadings: [], remarks: {}, differing: [] }, data);
    this.x = new Float64Array(this.names.length).fill(NaN);
    this.y = this.x.slice();
    this.placed.forEach((node, k) => {
      this.x[node] = this.xy[2 * k];
      this.y[node] = this.xy[2 * k + 1];
    });
    // Those that were left out are numbered after the others.
    this.allNames = this.names.concat(this.leftOut);
    this.keys = this.allNames.map((name) => name.toLowerCase());
    this.highestDegree = this.degree.reduce((a, b) => Math.max(a, b));
    this.byProminence = this.rankedForNaming();
    this.tighten(Infinity);
  }

  // A hub counts for less with each greater one in its module, so that every module gets a name.
  rankedForNaming() {
    const greater = [];
    const prominence = this.degree.map((degree, node) => {
      const module = this.module?.[node] ?? 0;
      greater[module] = (greater[module] ?? 0) + 1;
      return degree / greater[module];
    });
    this.differing.forEach((_, edge) => {
      for (const node of [this.source[edge], this.target[edge]]) {
        prominence[node] = Math.max(prominence[node], 1e9 - edge);
      }
    });
    return this.placed.slice().sort((a, b) => prominence[b] - prominence[a]);
  }

  // Keeps the edges with a q-value up to fdr.
  tighten(fdr) {
    this.keep((edge) => !this.level || this.qValue(edge) <= fdr);
  }

  showGroup(group) {
    this.correlation = this.groups[group].correlation;
    this.keep((edge) => this.differs(edge) || this.correlation[edge] !== 0);
  }

  differs(edge) {
    return edge < this.differing.length;
  }

  keep(isKept) {
    this.edges = [...this.source.keys()].filter(isKept);
    this.keptDegree = new Int32Array(this.names.length);
    for (const edge of this.edges) {
      this.keptDegree[this.source[edge]]++;
      this.keptDegree[this.target[edge]]++;
    }
  }

  qValue(edge) {
    return this.qValues[this.level[edge]];
  }

  edgesOf(node, among = this.edges) {
    return among.filter((edge) => this.source[edge] === node || this.target[edge] === node);
  }

  otherEnd(edge, node) {
    return this.source[edge] === node ? this.target[edge] : this.source[edge];
  }

  neighbours(node) {
    return this.edgesOf(node).map((edge) => this.otherEnd(edge, node));
  }

  members(module) {
    return [...this.names.keys()].filter((node) => this.module[node] === module);
  }

  // As pairs of a variable and a percentage, largest first.
  loadingsOn(factor) {
    const found = this.loadings.flatMap((own, node) =>
      own.filter(([which]) => which === factor).map(([, percent]) => [node, percent]),
    );
    return found.sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
  }

  isPlaced(node) {
    return Number.isFinite(this.x[node]);
  }

  // Undefined for a variable that is in the network.
  whyLeftOut(node) {
    return this.reasons?.[this.reason[node - this.names.length]];
  }

  colour(node) {
    const { modules, none } = this.colours;
    return this.module?.[node] ? modules[(this.module[node] - 1) % modules.length] : none;
  }

  // The very name first, then names that differ in case, start with the text, or hold it.
  search(text) {
    const key = text.trim().toLowerCase();
    const ranks = [[], [], [], []];
    this.keys.forEach((name, node) => {
      const at = name.indexOf(key);
      if (at < 0) return;
      ranks[this.allNames[node] === text ? 0 : name === key ? 1 : at === 0 ? 2 : 3].push(node);
    });
    return key ? ranks.flat() : [];
  }
}
