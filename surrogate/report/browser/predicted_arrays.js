// A predicted curve or field at the sliders' point. A position on it is what its profiles show.
import { curvePoints, endsOf } from "./arrays.js";
import { Chart } from "./chart.js";
import { ACCENT, GHOST, key, rampLegend } from "./colours.js";
import { byId, element } from "./dom.js";
import { drawField } from "./field.js";
import { titled } from "./format.js";
import { lines, thinned } from "./marks.js";
import { positionText } from "./readout.js";
import { area, extent, line, pointer, range } from "./vendor/d3.js";

const MOST_CURVES = 60;

/** Each returns the legend, and the pixels of a position. */
function drawCurve(chart, output, { mean, low, high }, runs) {
  const column = runs.column(output.name);
  const rows = runs.used.filter((row) => column?.cells?.[row]);
  const cells = thinned(rows, MOST_CURVES).map((row) => column.cells[row]);
  const { axis, slot } = output;
  const seen = mean[slot].filter((value) => value > 0 || output.scale !== "log");
  const ends = extent([...output.ends, ...endsOf(cells, "values"), ...seen]);
  chart.begin(`The predicted curve of ${output.name}`, 260);
  const across = { name: output.hasAxis ? "Axis" : "Step", scale: output.axisScale };
  const [x, y] = chart.frame(across, extent(axis), output, ends);
  const context = chart.contextWithin(x, y);
  const chosen = [column?.cells?.[runs.highlighted]].filter(Boolean);
  lines(context, cells, (cell) => curvePoints(cell, x, y), GHOST, 1);
  lines(context, chosen, (cell) => curvePoints(cell, x, y), ACCENT, 1);
  y.clamp(true);
  const steps = range(axis.length);
  const left = (at) => x(axis[at]);
  const up = (slots) => (at) => y(Math.max(slots[slot][at], y.domain()[0]));
  const defined = (at) => Number.isFinite(mean[slot][at]);
  chart.layer("band", "path").attr("d", area(left, up(low), up(high)).defined(defined)(steps));
  chart.layer("mean", "path").attr("d", line(left, up(mean)).defined(defined)(steps));
  chart.ring("here", x, y, axis[output.position], mean[slot][output.position], 4);
  const keys = [key("line", "predicted"), key("band", "95% band"), key("line other", "runs")];
  keys.push(...chosen.map(() => key("line chosen", `run ${runs.ids[runs.highlighted]}`)));
  return [keys, (at) => [left(at), 0]];
}

function drawMap(chart, output, { mean }) {
  const values = Float64Array.from(output.drawn, (at) => mean[output.slot][at]);
  const ends = extent([...output.ends, ...values]);
  const [x, y] = drawField(chart, `The predicted field ${output.name}`, output, values, ends);
  const [rows, columns] = output.grid;
  const middle = (scale, share) => scale.range()[0] + share * (scale.range()[1] - scale.range()[0]);
  const pixels = (at) => [
    middle(x, ((at % columns) + 0.5) / columns),
    middle(y, 1 - (Math.floor(at / columns) + 0.5) / rows),
  ];
  const [left, top] = pixels(output.drawn.indexOf(output.position));
  chart.layer("here", "circle").attr("cx", left).attr("cy", top).attr("r", 4);
  return [[rampLegend("predicted", ...ends)], pixels];
}

/** `moved` is called when another position is chosen. Returns a function of the slots. */
export function predictedArray(output, runs, moved) {
  const positions = output.drawn ?? range(output.places.length);
  const figure = element("figure", {}, element("h3", {}, titled(output)));
  let slots;
  let pixels;
  let legendEntries;

  const chart = new Chart(figure, () => {
    [legendEntries, pixels] = (output.grid ? drawMap : drawCurve)(chart, output, slots, runs);
    legend.replaceChildren(...legendEntries);
    slider.setAttribute("aria-valuetext", positionText(output));
  });
  const legend = element("div", { className: "legend" });
  const slider = element("input", { type: "range", min: 0, max: positions.length - 1 });
  slider.value = positions.indexOf(output.position);
  slider.oninput = () => {
    output.position = positions[slider.valueAsNumber];
    moved();
  };
  chart.svg.on("click", (event) => {
    const [left, top] = pointer(event);
    const misses = positions.map((_, at) => Math.hypot(pixels(at)[0] - left, pixels(at)[1] - top));
    slider.value = misses.indexOf(Math.min(...misses));
    slider.oninput();
  });
  const label = element("label", { className: "position" }, `Profile ${output.name} at`, slider);
  figure.append(legend, label, element("figcaption", {}, output.note));
  byId("predicted-arrays").append(figure);
  return (given) => {
    slots = given;
    chart.update();
  };
}
