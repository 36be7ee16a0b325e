// A field as a map of colours, with its first row at the top.
import { ramp } from "./colours.js";
import { element } from "./dom.js";

const COLUMN = { name: "Column", whole: true };
const ROW = { name: "Row", whole: true };

/** A canvas with a pixel for each value. */
export function fieldImage(values, [height, width], [low, high], keys = {}) {
  const image = new ImageData(width, height);
  for (const [at, value] of values.entries()) {
    const { r, g, b } = ramp((value - low) / (high - low));
    if (Number.isFinite(value)) image.data.set([r, g, b, 255], 4 * at);
  }
  const canvas = element("canvas", { width, height, ...keys });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

/** `shape` is the field's own, and `grid` that of the values. Returns the scales. */
export function drawField(chart, description, { shape, grid }, values, ends) {
  chart.begin(description, 260);
  const [x, y] = chart.frame(COLUMN, [-0.5, shape[1] - 0.5], ROW, [-0.5, shape[0] - 0.5]);
  const [left, right] = x.range();
  const [bottom, top] = y.range();
  y.domain(y.domain().reverse());
  chart.axes(COLUMN, x, ROW, y);
  const context = chart.context();
  context.imageSmoothingEnabled = false;
  context.drawImage(fieldImage(values, grid, ends), left, top, right - left, bottom - top);
  return [x, y];
}
