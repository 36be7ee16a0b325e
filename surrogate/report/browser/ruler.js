// The values that an input takes, and how a native slider reaches them.
import { scaleOf } from "./scales.js";
import { range } from "./vendor/d3.js";

const NOTCHES = 200; // of a slider on a bent scale

/** `input` is from input_data.py. A share runs from 0 at its lower end to 1 at its upper. */
export function rulerOf(input) {
  const { low, high, step, levels } = input;
  const share = scaleOf({ ...input, labels: undefined }, [low, high], [0, 1]);
  const last = levels ? levels.length - 1 : Math.round((high - low) / step);

  function level(at) {
    if (levels) return levels[at];
    if (at === last) return high;
    const code = low + step * at;
    return input.decimals ? Number(code.toFixed(input.decimals)) : code;
  }

  function levelOf(code) {
    if (!levels) return Math.round((code - low) / step);
    const misses = levels.map((each) => Math.abs(each - code));
    return misses.indexOf(Math.min(...misses));
  }

  /** A free value is rounded too, so that the number shown is the very one that is used. */
  function snap(code) {
    if (step || levels) return level(Math.min(Math.max(levelOf(code), 0), last));
    if (code <= low || code >= high) return code <= low ? low : high;
    const fine = Math.abs(share.invert(share(code) + 1e-3) - code);
    const grain = 10 ** Math.floor(Math.log10(fine));
    const rounded = Number((Math.round(code / grain) * grain).toPrecision(15));
    return Math.min(Math.max(rounded, low), high);
  }

  const at = (part) => (part >= 1 ? high : part <= 0 ? low : snap(share.invert(part)));

  function slider() {
    if (levels || (step && !input.whole)) {
      return { min: 0, max: last, step: 1, code: level, place: levelOf };
    }
    if (input.scale === "linear") {
      const slack = 1e-12 * (high - low); // a slider keeps only 15 digits of its ends
      const code = (value) => snap(value + (value > (low + high) / 2 ? slack : -slack));
      return { min: low, max: high, step: step ?? "any", code, place: Number };
    }
    const place = (code) => NOTCHES * share(code);
    return { min: 0, max: NOTCHES, step: 1, code: (value) => at(value / NOTCHES), place };
  }

  /** About so many values, from end to end. An input with fewer gives them all. */
  function sweep(count) {
    if (input.labels || last < count) return range(last + 1).map(level);
    return [...new Set(range(count).map((k) => at(k / (count - 1))))];
  }

  return { share, snap, sweep, slider: slider(), stepped: Boolean(step || levels) };
}
