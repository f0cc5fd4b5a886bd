// Keeps marks and names from covering one another, or the main roads.

const SPACE_CELL_PX = 4;
const [ROAD, THING] = [1, 2];

class Space {
  constructor(layout) {
    this.columns = Math.ceil(layout.sheet.width / SPACE_CELL_PX);
    this.rows = Math.ceil(layout.sheet.height / SPACE_CELL_PX);
    this.taken = new Uint8Array(this.columns * this.rows);
    this.sheet = layout.sheet;
    for (const tier of layout.model.isSparse ? [MAIN_ROAD, RAMP, FREEWAY] : [FREEWAY]) {
      for (const stroke of layout.strokes[tier]) {
        this.takeStroke(layout.xy, stroke, layout.widthOf(tier, stroke.lanes));
      }
    }
  }

  takeStroke(xy, { start, end }, width) {
    for (let i = start; i < end - 2; i += 2) {
      const [dx, dy] = [xy[i + 2] - xy[i], xy[i + 3] - xy[i + 1]];
      const steps = Math.min(Math.ceil(Math.hypot(dx, dy) / SPACE_CELL_PX), 4000) || 1;
      for (let step = 0; step <= steps; step++) {
        const [x, y] = [xy[i] + (dx * step) / steps, xy[i + 1] + (dy * step) / steps];
        this.take({ x, y, width, height: width }, ROAD);
      }
    }
  }

  // A box is its middle and its size.
  cells({ x, y, width, height }) {
    const span = (middle, size, count) => [
      Math.max(Math.floor((middle - size / 2) / SPACE_CELL_PX), 0),
      Math.min(Math.floor((middle + size / 2) / SPACE_CELL_PX), count - 1),
    ];
    const [[left, right], [top, bottom]] = [span(x, width, this.columns), span(y, height, this.rows)];
    const found = [];
    for (let row = top; row <= bottom; row++) {
      for (let column = left; column <= right; column++) found.push(row * this.columns + column);
    }
    return found;
  }

  take(box, by = THING) {
    for (const cell of this.cells(box)) this.taken[cell] |= by;
  }

  takeUnder(element) {
    const { margin, map } = this.sheet;
    const { left, top, width, height } = element.getBoundingClientRect();
    const corner = map.getContainer().getBoundingClientRect();
    const [x, y] = [margin.x + left - corner.left, margin.y + top - corner.top];
    this.take({ x: x + width / 2, y: y + height / 2, width, height });
  }

  isFree(box, of = ROAD | THING) {
    return !this.cells(box).some((cell) => this.taken[cell] & of);
  }

  // The window's edge would cut it in two.
  isCut({ x, y, width, height }) {
    const { margin } = this.sheet;
    const crosses = (middle, size, edge) => Math.abs(middle - edge) < size / 2;
    return (
      [margin.x, this.sheet.width - margin.x].some((edge) => crosses(x, width, edge)) ||
      [margin.y, this.sheet.height - margin.y].some((edge) => crosses(y, height, edge))
    );
  }

  // Takes a free box at one of `distances` from a place on a road, to either side of it.
  beside(place, width, height, distances, of = ROAD | THING) {
    for (const distance of distances) {
      for (const side of [1, -1]) {
        const [nx, ny] = [side * place.nx, side * place.ny];
        const tip = { x: place.x + nx * distance, y: place.y + ny * distance };
        const toEdge = (part) => Math.max(-1, Math.min(1, 2.5 * part)) / 2;
        const [x, y] = [tip.x + toEdge(nx) * width, tip.y + toEdge(ny) * height];
        const box = { x, y, width, height };
        if (!this.isFree(box, of) || this.isCut(box)) continue;
        this.take(box);
        return { ...box, tip, from: place };
      }
    }
    return null;
  }
}
