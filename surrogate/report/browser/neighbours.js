// Where the runs lie in the emulator's inputs, and how far a point is from them.
import { thinned } from "./marks.js";
import { quantile } from "./vendor/d3.js";

const SAMPLED = 200; // runs whose distance to their neighbours is measured
// Validation predicts each run from the others, so it vouches for about the distances between them.
const VOUCHED = 0.99;

export class Neighbours {
  constructor(model, runs) {
    this.model = model;
    this.columns = model.inputs.map((input) => runs.column(input.name));
    const outputs = runs.plain("output");
    const gave = (row) => outputs.some((column) => !Number.isNaN(column.values[row]));
    this.rows = runs.used.filter((row) => runs.record("run_status", row) !== "pending");
    this.good = this.rows.filter((row) => !runs.failed(row) || gave(row));
    this.shares = model.inputs.map((input) => {
      const shares = new Float64Array(runs.all.length);
      for (const row of this.rows) shares[row] = this.#share(input, this.code(input, row));
      return shares;
    });
    const gaps = thinned(this.good, SAMPLED).map((row) => {
      const squares = this.#squares(this.shares.map((shares) => shares[row]));
      return this.good.reduce((least, other) => Math.min(least, squares[other] || least), Infinity);
    });
    this.reach = Math.sqrt(quantile(gaps.filter(Number.isFinite), VOUCHED) ?? 0);
  }

  /** A run's code, or NaN where the input is idle or the emulator lacks its label. */
  code(input, row) {
    const { values, labels } = this.columns[input.slot];
    if (!input.labels) return values[row];
    const position = input.labels.indexOf(labels[values[row]]);
    return position < 0 ? Number.NaN : position;
  }

  #share(input, code) {
    const known = Number.isNaN(code) ? input.resting : code;
    return input.unordered ? known : input.ruler.share(known);
  }

  /** By row. Each input's range counts as 1, and so does another label. */
  #squares(point, ignored = []) {
    const squares = new Float64Array(this.shares[0].length);
    for (const input of this.model.inputs.filter((each) => !ignored.includes(each))) {
      const shares = this.shares[input.slot];
      const here = point[input.slot];
      const most = input.unordered ? 1 : Infinity;
      for (let row = 0; row < squares.length; row++) {
        const apart = shares[row] - here;
        squares[row] += Math.min(apart * apart, most);
      }
    }
    return squares;
  }

  /** From the sliders' point to each run, by row, in all inputs but the `ignored`. */
  distances(ignored) {
    const codes = this.model.settled(this.model.codes);
    const point = this.model.inputs.map((input) => this.#share(input, codes[input.slot]));
    return this.#squares(point, ignored).map(Math.sqrt);
  }

  /** The nearest run of any kind, and whether the nearest with results is far. */
  around() {
    const distances = this.distances();
    const nearest = (rows) => rows.reduce((a, b) => (distances[b] < distances[a] ? b : a), rows[0]);
    const row = nearest(this.rows);
    const far = distances[nearest(this.good)] > this.reach * (1 + 1e-9);
    return { row, far, exactly: distances[row] < 1e-12 };
  }
}
