// One small chart: a quantity along an input, with all the others held.
import { Chart, within } from "./chart.js";
import { FAR } from "./conditions.js";
import { clipped, titled } from "./format.js";
import { numberOf } from "./model.js";
import { positionText } from "./readout.js";
import { scaleOf } from "./scales.js";
import { area, line, pointer } from "./vendor/d3.js";

const TOP = 20;
const RIGHT = 12;

/** The stretches of an axis whose points break a constraint, as rectangles. */
function shading(points, x, input, height) {
  const [left, right] = x.range();
  const edge = (at) => {
    if (at === 0 || at === points.length) return at ? right : left;
    const [before, after] = [points[at - 1], points[at]];
    // The edge of a smooth constraint lies where its excess passes 0.
    const smooth =
      !input.ruler.stepped &&
      before.excess * after.excess < 0 &&
      Math.abs(before.excess - after.excess) < FAR;
    const part = smooth ? before.excess / (before.excess - after.excess) : 0.5;
    return x(before.code) + part * (x(after.code) - x(before.code));
  };
  const box = (at) => `M${edge(at)},${TOP}H${edge(at + 1)}v${height}H${edge(at)}z`;
  return points.map((point, at) => (point.excess > 0 ? box(at) : "")).join("");
}

/** Labels get a dot and a bar each, since nothing lies between them. */
function paths(input, rows, x, y) {
  const known = rows.filter((row) => Number.isFinite(row.mean));
  if (input.labels) {
    const bar = (row) => `M${x(row.code) - 4},${y(row.low)}h8V${y(row.high)}h-8z`;
    const dash = (row) => `M${x(row.code) - 7},${y(row.mean)}h14`;
    return [known.map(bar).join(""), known.map(dash).join("")];
  }
  const defined = (row) => Number.isFinite(row.mean);
  const at = (name) => (row) => y(row[name]);
  const across = (row) => x(row.code);
  const band = area(across, at("low"), at("high")).defined(defined);
  return [band(rows), line(across, at("mean")).defined(defined)(rows)];
}

/** `view` holds each input's `points`, each quantity's `ends`, the `slots`, and the sizes. */
export function profileChart(parent, model, view, input, quantity) {
  let x;
  let drawnAxes;

  const chart = new Chart(parent, () => {
    const points = view.points.get(input);
    if (!points || points[0].mean[quantity.slot] === undefined) return;
    const { height } = view;
    const ticked = view.ticked.has(quantity);
    chart.begin(`${quantity.name} along ${input.name}`, TOP + height + (ticked ? 20 : 4));
    x = scaleOf(input, [input.low, input.high], [view.gutter, chart.width - RIGHT]);
    const y = scaleOf(quantity, view.ends.get(quantity), [TOP + height, TOP], 0.05).clamp(true);
    const held = (value) => y(Math.max(value, y.domain()[0]));
    const rows = points.map((point) => {
      const [mean, low, high] = ["mean", "low", "high"].map((k) => numberOf(quantity, point[k]));
      return { code: point.code, mean, low, high };
    });
    const [left, right] = x.range();
    const [band, mean] = paths(input, rows, x, held);
    const limits = quantity.limits.filter((limit) => within(y, limit));
    chart.layer("ground", "path").attr("d", `M${left},${TOP}H${right}v${height}H${left}z`);
    chart.layer("broken", "path").attr("d", shading(points, x, input, height));
    chart.layer("band", "path").attr("d", band);
    chart
      .layer("limit", "path")
      .attr("d", limits.map((at) => `M${left},${y(at)}H${right}`).join(""));
    chart.layer("mean", "path").attr("d", mean);
    const axes = String([x.range(), y.domain(), ticked]);
    if (axes !== drawnAxes) chart.axes(input, x, quantity, y);
    drawnAxes = axes;
    chart.layer("axis across").attr("display", ticked ? null : "none");
    const title = titled({ ...quantity, name: quantity.name + positionText(quantity) });
    const letters = Math.floor((right - left) / 6.3);
    chart
      .layer("caption", "text")
      .attr("x", left)
      .attr("y", TOP - 5)
      .text(clipped(title, letters));
    const code = model.codes[input.slot];
    const cursor = within(x, code) ? `M${x(code)},${TOP}v${height}` : "";
    chart.layer("cursor", "path").attr("d", cursor);
    chart.ring("here", x, y, code, numberOf(quantity, view.slots.mean), 3.5);
  });

  chart.svg.on("mousedown mousemove", (event) => {
    if (event.type === "mousedown") chart.pressed = true;
    if (event.buttons !== 1) chart.pressed = false;
    if (!chart.pressed || !x || view.idle[input.slot]) return;
    model.move([input, input.ruler.snap(x.invert(pointer(event)[0]))]);
  });
  return chart;
}
