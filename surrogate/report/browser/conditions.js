// Whether a constraint holds at a point, and by how much.
import { evaluate } from "../../emulator/export/evaluator.js";

export const FAR = 1e30; // where there is no distance: labels only match or differ

/** A region from regions.py: true, false, or [input, threshold, below, above]. */
export function inRegion(region, codes) {
  let node = region;
  while (Array.isArray(node)) node = node[codes[node[0]] <= node[1] ? 2 : 3];
  return node;
}

export function holds(constraint, slots) {
  if (constraint.node) return evaluate(constraint.node, slots) > 0;
  return !inRegion(constraint.region, slots);
}

function gap(node, slots) {
  const [kind, left, right] = node;
  if (kind === "logical_not") return -gap(left, slots);
  if (kind === "logical_and") return Math.max(gap(left, slots), gap(right, slots));
  if (kind === "logical_or") return Math.min(gap(left, slots), gap(right, slots));
  const sign = { less: 1, less_equal: 1, greater: -1, greater_equal: -1 }[kind];
  if (sign) return sign * (evaluate(left, slots) - evaluate(right, slots));
  return evaluate(node, slots) > 0 ? -FAR : FAR;
}

/** Above 0 where it is broken, and smooth where it can be, so that its edge can be traced. */
export function excess(constraint, slots) {
  const distance = constraint.node ? Math.abs(gap(constraint.node, slots)) : FAR;
  const size = distance < FAR ? Math.max(distance, 1e-300) : FAR;
  return (holds(constraint, slots) ? -1 : 1) * size;
}
