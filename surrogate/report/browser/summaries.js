// One number of a predicted array, such as max(stress), as runs/summaries.py computes it of a run.
import { evaluate } from "../../emulator/export/evaluator.js";

const sum = (values) => values.reduce((total, value) => total + value, 0);

function integral(values, axis) {
  return sum(
    values.slice(1).map((value, at) => ((value + values[at]) / 2) * (axis[at + 1] - axis[at])),
  );
}

const REDUCTIONS = {
  max: (values) => values.reduce((a, b) => Math.max(a, b)),
  min: (values) => values.reduce((a, b) => Math.min(a, b)),
  sum: (values, _, { output }) => (sum(values) / values.length) * (output.size ?? values.length),
  integral,
  average: (values, axis, { output }) =>
    output.hasAxis ? integral(values, axis) / (axis.at(-1) - axis[0]) : sum(values) / values.length,
  at: (values, _, { place }) => values.at(place),
};

/** `slots` holds the inputs' codes, then the outputs, then the summaries before this one. */
export function summarise(summary, slots) {
  const { part, arrays, output } = summary;
  let values = slots[arrays[0]];
  if (part[0] !== "input") {
    const own = [...slots];
    values = values.map((_, at) => {
      for (const slot of arrays) own[slot] = slots[slot][at];
      return evaluate(part, own);
    });
  }
  // A ragged curve is blank beyond its ends.
  const known = (value) => !Number.isNaN(value);
  const span = [slots[arrays[0]].findIndex(known), slots[arrays[0]].findLastIndex(known) + 1];
  if (span[0] < 0) return Number.NaN;
  return REDUCTIONS[summary.kind](values.slice(...span), output.axis?.slice(...span), summary);
}
