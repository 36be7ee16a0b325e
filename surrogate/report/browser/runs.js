// The runs, with the filters and the chosen run that every view shares.
import { digitsFor, labelText, short } from "./format.js";
import { exact } from "./unpack.js";
import { extent, range } from "./vendor/d3.js";

function unpacked(column, units) {
  const unit = units.get(column.name);
  if (!column.values) return { ...column, unit };
  const values = exact(column.values);
  const ends = extent(values);
  const digits = column.role === "record" ? 3 : digitsFor(...ends);
  const whole = values.every((value) => !(value % 1));
  return { ...column, unit, values, ends, whole, digits };
}

/** A cell as a table shows it. */
export function cellText(column, row) {
  const value = column.values[row];
  if (Number.isNaN(value)) return "";
  return column.labels ? labelText(column.labels[value]) : short(value, column.digits);
}

/** It sends the events "filter" and "choose". A row is a position, and not a run's id. */
export class Runs extends EventTarget {
  constructor(data, units) {
    super();
    this.columns = data.columns.map((column) => unpacked(column, units));
    this.ids = this.columns[0].values;
    this.all = range(this.ids.length);
    const used = exact(data.used);
    this.used = this.all.filter((row) => used[row]);
    this.goals = data.goals.map((name) => this.column(name));
    this.rival = this.column(data.rival);
    this.standing = this.columns.find((column) => column.role === "standing");
    this.limits = new Map();
    this.text = "";
    this.passes = new Uint8Array(this.all.length).fill(1);
    const rowOf = (id) => (this.ids.includes(id) ? this.ids.indexOf(id) : undefined);
    this.suggested = rowOf(data.suggested);
    this.chosen = rowOf(data.first);
  }

  column(name) {
    return this.columns.find((column) => column.name === name);
  }

  /** Those of these roles, in that order, that hold numbers or labels. */
  plain(...roles) {
    const filled = this.columns.filter((column) => column.ends?.[0] !== undefined);
    return roles.flatMap((role) => filled.filter((column) => column.role === role));
  }

  /** Its label in a column of records, or "" where there is none. */
  record(name, row) {
    const column = this.column(name);
    return column?.labels?.[column.values[row]] ?? "";
  }

  standingOf(row) {
    return this.standing?.labels[this.standing.values[row]];
  }

  /** The chosen run, unless it must not be drawn among the others: a cheap or a withdrawn one. */
  get highlighted() {
    return this.used.includes(this.chosen) ? this.chosen : undefined;
  }

  /** Whether an emulator stood in for the simulator. */
  predicted(row) {
    return this.record("run_source", row) === "emulator";
  }

  failed(row) {
    return ["failed", "timeout"].includes(this.record("run_status", row));
  }

  on(event, listener) {
    this.addEventListener(event, listener);
  }

  choose(row) {
    this.chosen = row;
    this.dispatchEvent(new Event("choose"));
  }

  /** Each change is a column, with its least and greatest value or else nothing. */
  limit(...changes) {
    for (const [column, ends] of changes) {
      if (ends) this.limits.set(column, ends);
      else this.limits.delete(column);
    }
    this.#filter();
  }

  search(text) {
    this.text = text;
    this.#filter();
  }

  clear() {
    this.limits.clear();
    this.search("");
  }

  #filter() {
    const wanted = this.text.trim().toLowerCase();
    this.passes.fill(wanted ? 0 : 1);
    for (const { labels, values } of wanted ? this.columns.filter((each) => each.labels) : []) {
      const found = labels.map((label) => labelText(label).toLowerCase().includes(wanted));
      for (const row of this.all) if (found[values[row]]) this.passes[row] = 1;
    }
    for (const [{ values }, [low, high]] of this.limits) {
      for (const row of this.all) {
        if (!(values[row] >= low && values[row] <= high)) this.passes[row] = 0;
      }
    }
    this.dispatchEvent(new Event("filter"));
  }
}
