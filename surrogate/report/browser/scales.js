// From the values of an input or a column to pixels.
import { clipped, labelText, tick } from "./format.js";
import { extent, range, scaleLinear, scaleLog, scaleSymlog } from "./vendor/d3.js";

const LETTER = 6.5; // pixels, in the font of the ticks

/** `item` has `labels`, or else a `scale`: linear, log, or symlog with a `knee`. */
export function scaleOf(item, ends, pixels, margin = 0) {
  if (item.labels) return scaleLinear([-0.5, item.labels.length - 0.5], pixels);
  let [low = 0, high = 1] = ends;
  if (!(high - low > 1e-12 * Math.abs(high))) {
    const room = Math.abs(low) / 10 || 1;
    [low, high] = [low - room, high + room];
  }
  let scale = item.scale === "log" && low > 0 ? scaleLog() : scaleLinear();
  if (item.scale === "symlog") scale = scaleSymlog().constant(item.knee);
  scale.domain([low, high]);
  if (margin) scale.domain([scale.invert(-margin), scale.invert(1 + margin)]);
  return scale.range(pixels);
}

export const extentAt = (values, rows) => extent(rows, (row) => values[row]);

function roundValues(scale, most) {
  const [low, high] = scale.domain();
  if (scale.base && high > 8 * low) {
    const powers = range(Math.floor(Math.log10(low)), Math.log10(high) + 1);
    const among = (leads) =>
      powers
        .flatMap((power) => leads.map((lead) => Number(`${lead}e${power}`)))
        .filter((value) => value >= low * (1 - 1e-9) && value <= high * (1 + 1e-9));
    const fine = [among([1, 2, 5]), among([1, 3])].find((values) => values.length <= most + 1);
    const decades = among([1]);
    return fine ?? decades.filter((_, at) => at % Math.ceil(decades.length / (most + 1)) === 0);
  }
  const even = scaleLinear([low, high], [0, 1]);
  return even.ticks(most).length > 1 ? even.ticks(most) : even.ticks(most + 2);
}

/** The values and the format of ticks that do not run into each other. */
export function ticksOf(item, scale, across) {
  const length = Math.abs(scale.range()[1] - scale.range()[0]);
  if (item.labels) {
    const every = Math.ceil(((across ? 44 : 14) * item.labels.length) / length);
    const letters = across ? Math.floor((every * length) / item.labels.length / LETTER) : 10;
    const format = (at) => clipped(labelText(item.labels[at]), letters);
    return { values: range(0, item.labels.length, every), format };
  }
  let last = Number.NEGATIVE_INFINITY;
  const values = roundValues(scale, Math.max(Math.round(length / (across ? 70 : 42)), 2))
    .filter((value) => !item.whole || Number.isInteger(value))
    .filter((value) => {
      const half = across ? (LETTER * tick(value).length) / 2 + 3 : 6;
      const place = Math.abs(scale(value) - scale.range()[0]);
      if (place - half < last) return false;
      last = place + half;
      return true;
    });
  return { values, format: tick };
}

/** The pixels that the ticks of an upright axis need. */
export function roomFor(item, scale) {
  const { values, format } = ticksOf(item, scale, false);
  return 8 + LETTER * Math.max(2, ...values.map((value) => format(value).length));
}
