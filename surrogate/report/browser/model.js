// The emulator as the page uses it, and the point that the sliders stand at.
import { load } from "../../emulator/export/evaluator.js";
import { inRegion } from "./conditions.js";
import { digitsFor } from "./format.js";
import { rulerOf } from "./ruler.js";
import { summarise } from "./summaries.js";
import { exact } from "./unpack.js";

const NORMAL_95 = 1.959964;

/** Whether a point lies in a gap between the runs. See emulator/blind_spots.py. */
export function inGap([slot, low, high], codes) {
  return codes[slot] > (low ?? -Infinity) && codes[slot] < (high ?? Infinity);
}

/**
 * It sends the event "move". Constraints read *slots*: the inputs' codes, the outputs, and then the
 * summaries of outputs. A *quantity* is an output or a summary.
 */
export class Model extends EventTarget {
  constructor(data, units) {
    super();
    this.emulator = load(data.emulator);
    this.inputs = data.inputs.map((input, slot) => {
      return { ...input, slot, unit: units.get(input.name), ruler: rulerOf(input) };
    });
    this.quantities = [...data.outputs, ...data.summaries].map((item, at) => ({
      ...item,
      slot: this.inputs.length + at,
      unit: units.get(item.unitOf ?? item.name),
      digits: digitsFor(...item.ends),
      axis: item.axis && exact(item.axis),
      places: item.places && exact(item.places),
      surprise: item.surprise && exact(item.surprise),
    }));
    this.outputs = this.quantities.slice(0, data.outputs.length);
    this.summaries = this.quantities.slice(data.outputs.length);
    for (const summary of this.summaries) summary.output = this.bySlot(summary.arrays[0]);
    this.constraints = data.constraints;
    this.checked = data.constraints.filter((constraint) => !constraint.unchecked);
    this.blindSpots = data.blindSpots;
    this.codes = [...data.start];
  }

  bySlot(slot) {
    return this.quantities[slot - this.inputs.length];
  }

  on(listener) {
    this.addEventListener("move", listener);
  }

  /** Each change is an input and its code. */
  move(...changes) {
    for (const [input, code] of changes) this.codes[input.slot] = code;
    this.dispatchEvent(new Event("move"));
  }

  settled(codes) {
    return this.emulator.idle(codes).map((idle, j) => (idle ? this.inputs[j].resting : codes[j]));
  }

  blindSpotsAt(codes) {
    return this.blindSpots.filter(
      ({ gaps, failing }) => gaps.some((gap) => inGap(gap, codes)) || inRegion(failing, codes),
    );
  }

  /** What must be computed for these quantities, and for every constraint. */
  needs(quantities) {
    const read = this.checked.flatMap((constraint) => constraint.reads);
    const slots = new Set([...quantities.map((quantity) => quantity.slot), ...read]);
    for (const summary of this.summaries.toReversed()) {
      if (slots.has(summary.slot)) for (const slot of summary.reads) slots.add(slot);
    }
    const needed = (items) => items.filter((item) => slots.has(item.slot));
    const outputs = needed(this.outputs);
    return { outputs, names: outputs.map((each) => each.name), summaries: needed(this.summaries) };
  }

  /** The slots at a point. */
  means(codes, needs) {
    const predicted = this.emulator.predict(codes, needs.names);
    return this.#slots(codes, needs, (output) => predicted[output.name]);
  }

  /** The slots for the mean, and for both ends of the 95% band. */
  bands(codes, needs) {
    const means = this.emulator.predict(codes, needs.names);
    const deviations = this.emulator.band(codes, needs.names);
    const blind = this.blindSpotsAt(this.settled(codes)).flatMap((spots) => spots.outputs);
    const end = (side) => (output) => {
      const { name, log, surprise } = output;
      const widened = blind.includes(name);
      return means[name].map((mean, at) => {
        const own = deviations[name][at] / (log ? mean : 1);
        const half = side * NORMAL_95 * (widened ? Math.hypot(own, surprise[at]) : own);
        return log ? mean * Math.exp(half) : mean + half;
      });
    };
    const mean = this.#slots(codes, needs, (output) => means[output.name]);
    const [low, high] = [-1, 1].map((side) => this.#slots(codes, needs, end(side)));
    for (const { slot } of needs.summaries) {
      const three = [low[slot], mean[slot], high[slot]];
      [low[slot], high[slot]] = [Math.min(...three), Math.max(...three)];
    }
    return { mean, low, high };
  }

  #slots(codes, { outputs, summaries }, valuesOf) {
    const slots = this.settled(codes);
    for (const output of outputs) {
      slots[output.slot] = output.shape.length ? valuesOf(output) : valuesOf(output)[0];
    }
    for (const summary of summaries) slots[summary.slot] = summarise(summary, slots);
    return slots;
  }
}

/** A quantity's number. That of a curve or a field is its value at the chosen position. */
export function numberOf(quantity, slots) {
  return quantity.places ? slots[quantity.slot][quantity.position] : slots[quantity.slot];
}
