// The marks on a point: which constraints it breaks, and whether the runs support it.
import { holds } from "./conditions.js";
import { byId, element, write } from "./dom.js";
import { inGap } from "./model.js";

const SIGNS = { good: "✓", unsure: "?", bad: "✗", unknown: "–" };

function chip(kind) {
  const sign = element("span", { className: "sign", "aria-hidden": true });
  const text = element("span");
  const node = element("span", { className: `verdict ${kind}` }, sign, text);
  node.show = (state, words) => {
    node.dataset.state = state;
    write(sign, SIGNS[state]);
    write(text, words);
  };
  return byId("verdicts").appendChild(node);
}

/** `proven` names the run of the front that lies at this very point, if one does. */
function judged(constraint, { mean, low, high }, proven) {
  if (constraint.unchecked) return ["unknown", "not checked"];
  const met = holds(constraint, mean);
  const [yes, no] = constraint.event ? ["does not happen", "happens"] : ["met", "broken"];
  const turned = (slot) =>
    [low, high].some((end) => holds(constraint, mean.with(slot, end[slot])) !== met);
  const word = `${constraint.rough ? "probably " : ""}${met ? yes : no}`;
  if (!constraint.reads.some(turned)) return [met ? "good" : "bad", word];
  // An optimum lies on its limit, where the emulator's least error would contradict the run.
  if (proven && !met && !constraint.event) return ["unsure", `met in ${proven}, within the band`];
  return [met ? "unsure" : "bad", `${word}, within the band`];
}

function support(model, runs, { row, far, exactly }) {
  const codes = model.settled(model.codes);
  const [spots] = model.blindSpotsAt(codes);
  const run = `run ${runs.ids[row]}`;
  const beyond = (input) => codes[input.slot] < input.low || codes[input.slot] > input.high;
  if (exactly) return runs.failed(row) ? ["bad", `At ${run}, which failed`] : ["good", `At ${run}`];
  if (!model.emulator.inside(codes) || model.inputs.some(beyond)) {
    return ["bad", "Far from any run: outside the fitted ranges"];
  }
  if (spots) {
    const gap = spots.gaps.find((each) => inGap(each, codes));
    const cause = gap
      ? `none is near this value of ${model.inputs[gap[0]].name}`
      : "runs fail around here";
    return ["bad", `Far from any run with results: ${cause}`];
  }
  if (far) return ["unsure", `Far from any run: the nearest is ${run}`];
  if (runs.failed(row)) return ["unsure", `Nearest to ${run}, which failed`];
  return ["good", `Among the runs, nearest to ${run}`];
}

/** Returns a function of the slots with their bands, and of the runs around the point. */
export function showVerdicts(model, runs) {
  const place = chip("support");
  const chips = model.constraints.map(() => chip("constraint"));
  return (slots, around) => {
    place.show(...support(model, runs, around));
    const onFront = around.exactly && runs.standingOf(around.row) === "front";
    const proven = onFront && `run ${runs.ids[around.row]}`;
    for (const [at, constraint] of model.constraints.entries()) {
      const [state, word] = judged(constraint, slots, proven);
      chips[at].show(state, `${constraint.text}: ${word}`);
    }
  };
}
