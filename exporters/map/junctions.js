// Junctions: where each input's traffic went, and how much a blocked movement holds back others.
// Their tables name a strand by 2 × link, plus 1 if managed (see marks.py).

const EXIT = -1;

class Junctions {
  constructor(model, scenario) {
    Object.assign(this, { model, scenario });
    const { source, target } = scenario.moves;
    const { node, tier } = model.links;
    this.byNode = new Map();
    source.forEach((code, move) => {
      const link = code >> 1;
      if (!this.byNode.has(node[link])) {
        this.byNode.set(node[link], { node: node[link], link, moves: [] });
      }
      const junction = this.byNode.get(node[link]);
      junction.moves.push(move);
      const rank = (own) => 2 * tier[own] + (model.strandByCode[2 * own] >= 0);
      if (rank(link) > rank(junction.link)) junction.link = link;
    });
    // Where one link merely follows another, there is nothing to show.
    for (const { node: own, moves } of this.byNode.values()) {
      const isAlike = (codes) => moves.every((move) => codes[move] >> 1 === codes[moves[0]] >> 1);
      if (isAlike(source) && isAlike(target)) this.byNode.delete(own);
    }
  }

  name(code) {
    if (code < 0) return code === EXIT ? "Leaves the network" : "A minor road";
    const label = this.model.links.label[code >> 1];
    return code & 1 && !/managed/i.test(label) ? `${label}, managed lane` : label;
  }

  described(code) {
    return [this.name(code), code >= 0 && el("small", {}, ` ${this.model.links.id[code >> 1]}`)];
  }

  // A row for each movement of one input, and a column of η for each that can be blocked.
  input(source, moves) {
    const { moves: all, eta } = this.scenario;
    const shares = new Map();
    eta.source.forEach((own, i) => {
      if (own === source) shares.set(`${eta.blocked[i]} ${eta.held[i]}`, eta.eta[i]);
    });
    const targets = moves.map((move) => all.target[move]);
    const tag = (target) => String.fromCharCode(65 + targets.indexOf(target));
    const blockable = shares.size ? targets.filter((target) => target !== EXIT) : [];
    const row = (move, i) => [
      [blockable.length > 0 && el("b", {}, `${tag(targets[i])} `), ...this.described(targets[i])],
      all.split[move] < 0 ? "–" : `${number(100 * all.split[move])}%${all.chosen[move] ? "*" : ""}`,
      ...blockable.map((blocked) => {
        const share = shares.get(`${blocked} ${targets[i]}`);
        return blocked === targets[i] ? "–" : number(share ?? 0, 2);
      }),
    ];
    const vehicles = moves.reduce((sum, move) => sum + all.vehicles[move], 0);
    return [
      el("h3", {}, "From ", this.described(source), el("small", {}, ` · ${number(vehicles)} veh`)),
      table(["To", "Split", ...blockable.map((target) => `η ${tag(target)}`)], moves.map(row)),
    ];
  }
}

function junctionPopup(app, { node }) {
  const junctions = app.junctions();
  const moves = junctions.byNode.get(node)?.moves ?? [];
  const { source, chosen } = junctions.scenario.moves;
  const inputs = [...new Set(moves.map((move) => source[move]))];
  const whose = app.model.scenarios.length > 1 ? ` of ${junctions.scenario.name}` : "";
  const notes = [
    moves.length > inputs.length &&
      "η A is the share of a movement that is held back while movement A is blocked.",
    moves.some((move) => chosen[move]) && "* Drivers chose.",
  ];
  return [
    popupHead("Junction", `Splits over the whole run${whose}`),
    el(
      "div",
      { class: "lnctm-junction" },
      inputs.map((input) => junctions.input(input, moves.filter((move) => source[move] === input))),
    ),
    el("p", { class: "lnctm-quiet" }, notes.filter(Boolean).join(" ")),
  ];
}
