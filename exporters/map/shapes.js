// Lines in the pixels of zoom 0, cut into pieces, with the direction of the kerb at each point.

const LONGEST_MITRE = 1.6;

// Flat x and y, and where each line starts in them.
function projectLines({ points, lon, lat }) {
  const start = new Int32Array(points.length + 1);
  points.forEach((count, line) => (start[line + 1] = start[line] + count));
  const x = lon.map((degrees) => 128 + (256 * degrees) / 360);
  const y = lat.map((degrees) => {
    const radians = (Math.max(-85, Math.min(85, degrees)) * Math.PI) / 180;
    return 128 - (128 * Math.atanh(Math.sin(radians))) / Math.PI;
  });
  return { start, x, y, count: points.length };
}

// The segment before and the one after each link, where a like road runs on nearly straight.
function continuations({ links, strandByCode }, segments) {
  const starting = new Map();
  links.tail.forEach((node, link) => starting.set(node, [link, ...(starting.get(node) ?? [])]));
  const [before, after, bestBefore] = [[], [], []];
  const hasGeneral = (link) => strandByCode[2 * link] >= 0;
  segments.forEach((own, link) => {
    const last = own.at(-1);
    let best = 0;
    for (const next of starting.get(links.node[link]) ?? []) {
      const [first] = segments[next];
      const cosine = last.ux * first.ux + last.uy * first.uy;
      if (cosine < 0.3) continue;
      const alike = (links.tier[next] === links.tier[link]) + (hasGeneral(next) === hasGeneral(link));
      const score = cosine + alike;
      if (score > best) [best, after[link]] = [score, first];
      if (score > (bestBefore[next] ?? 0)) [bestBefore[next], before[next]] = [score, last];
    }
  });
  return { before, after };
}

class Shapes {
  constructor(model) {
    const lines = projectLines(model.lines);
    this.kerb = model.kerb;
    this.lines = lines;
    this.points = []; // x, y and the two parts of the way to the kerb
    this.shares = []; // of the way along its link, for each point
    this.pieceStart = [0];
    this.firstPiece = new Int32Array(lines.count);
    this.boxes = new Float64Array(4 * lines.count);
    this.lengths = new Float64Array(lines.count);
    const segments = Array.from({ length: lines.count }, (_, link) => this.segments(link));
    const { before, after } = continuations(model, segments);
    this.onward = segments.map((own, link) => after[link] ?? own.at(-1));
    segments.forEach((own, link) =>
      this.addLink(link, model.links.pieces[link], own, before[link] ?? own[0]),
    );
  }

  // Each has its start, length and unit direction.
  segments(link) {
    const { start, x, y } = this.lines;
    const found = [];
    for (let i = start[link]; i < start[link + 1] - 1; i++) {
      const [dx, dy] = [x[i + 1] - x[i], y[i + 1] - y[i]];
      const length = Math.sqrt(dx * dx + dy * dy);
      if (length > 0) found.push({ x: x[i], y: y[i], ux: dx / length, uy: dy / length, length });
    }
    const speck = { x: x[start[link]], y: y[start[link]], ux: 1, uy: 0, length: 1e-9 };
    return found.length ? found : [speck];
  }

  addLink(link, pieces, segments, before) {
    const total = segments.reduce((sum, segment) => sum + segment.length, 0);
    const first = this.points.length;
    this.lengths[link] = total;
    this.firstPiece[link] = this.pieceStart.length - 1;
    let [gone, cut] = [0, 1];
    segments.forEach((segment, i) => {
      this.addPoint(segment, 0, segments[i - 1] ?? before);
      this.shares.push(gone / total);
      for (; cut < pieces && (cut * total) / pieces < gone + segment.length; cut++) {
        this.addPoint(segment, (cut * total) / pieces - gone, segment);
        this.pieceStart.push(this.points.length);
        this.addPoint(segment, (cut * total) / pieces - gone, segment);
        this.shares.push(cut / pieces, cut / pieces);
      }
      gone += segment.length;
    });
    this.addPoint(segments.at(-1), segments.at(-1).length, this.onward[link]);
    this.shares.push(1);
    this.pieceStart.push(this.points.length);
    this.setBox(link, first);
  }

  addPoint({ x, y, ux, uy }, along, neighbour) {
    const [sumX, sumY] = [ux + neighbour.ux, uy + neighbour.uy];
    const size = Math.sqrt(sumX * sumX + sumY * sumY) || 1;
    const scale = (this.kerb * Math.min(2 / size, LONGEST_MITRE)) / size;
    this.points.push(x + ux * along, y + uy * along, -sumY * scale, sumX * scale);
  }

  setBox(link, first) {
    let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
    for (let i = first; i < this.points.length; i += 4) {
      left = Math.min(left, this.points[i]);
      right = Math.max(right, this.points[i]);
      top = Math.min(top, this.points[i + 1]);
      bottom = Math.max(bottom, this.points[i + 1]);
    }
    this.boxes.set([left, top, right, bottom], 4 * link);
  }

  // The point a share of the way along a link, and the direction of travel there.
  along(link, share) {
    const segments = this.segments(link);
    let [left, i] = [share * this.lengths[link], 0];
    for (; i < segments.length - 1 && left > segments[i].length; i++) left -= segments[i].length;
    const { x, y, ux, uy } = segments[i];
    return { x: x + ux * left, y: y + uy * left, ux, uy };
  }
}
