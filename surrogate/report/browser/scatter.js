// The runs over two columns: by default the front. Dragging filters them, and a click chooses one.
import { Chart } from "./chart.js";
import { FAINT, GHOST, key, MAIN, MUTED, ramp, rampLegend } from "./colours.js";
import { byId, checkbox, chooser, element } from "./dom.js";
import { count, titled } from "./format.js";
import { crosses, dots, rowAt } from "./marks.js";
import { extentAt, scaleOf } from "./scales.js";
import { brush, pointer } from "./vendor/d3.js";

const LEAST_DRAG = 4; // pixels: anything shorter is a click

function firstPair(runs, leading) {
  const [goal] = runs.goals;
  if (goal) return runs.rival ? [goal, runs.rival] : [runs.columns[0], goal];
  const [output] = runs.plain("output");
  const inputs = runs.plain("input");
  return output ? [runs.column(leading) ?? inputs[0], output] : [inputs[0], inputs.at(-1)];
}

/** The pixels of a column's filter, within the axis. */
export function pixelsOf(runs, column, scale) {
  const [low, high] = scale.domain();
  const ends = runs.limits.get(column) ?? [low, high];
  const room = column.labels && ends[0] === ends[1] ? 0.25 : 0;
  const held = (value) => scale(Math.min(Math.max(value, low), high));
  return [held(ends[0] - room), held(ends[1] + room)].sort((a, b) => a - b);
}

export const valuesOf = (scale, pixels) => pixels.map(scale.invert).sort((a, b) => a - b);

/** Returns the entries of the legend. */
function paint(context, runs, rows, places, third, onFront) {
  const kept = rows.filter((row) => runs.passes[row]);
  const [front, infeasible] = ["front", "infeasible"].map((standing) =>
    kept.filter((row) => runs.standingOf(row) === standing),
  );
  const others = kept.filter((row) => !["front", "infeasible"].includes(runs.standingOf(row)));
  const size = rows.length > 1000 ? 1.4 : 2.6;
  const dropped = rows.filter((row) => !runs.passes[row]);
  dots(context, dropped, places, size, GHOST);
  dots(context, others, places, size, runs.standing ? FAINT : MAIN);
  crosses(context, infeasible, places, size, FAINT);
  const ends = third && extentAt(third.values, onFront);
  const share = third && scaleOf(third, ends, [0, 1]);
  for (const row of front) {
    const fill = third ? ramp(share(third.values[row])) : MAIN;
    dots(context, [row], places, 4.2, fill, third ? MUTED : "#fff");
  }
  const predicted = kept.filter((row) => runs.predicted(row)).length;
  const name = runs.goals.length > 1 ? "front" : "best";
  return [
    front.length && (third ? rampLegend(`front, by ${titled(third)}`, ...ends) : key("run", name)),
    others.length && (runs.standing ? key("other", "other runs") : key("run", "runs")),
    infeasible.length && key("cross", "infeasible"),
    runs.highlighted !== undefined && key("ring", "chosen"),
    predicted &&
      element("span", { className: "predicted" }, `${count(predicted)} of these are predictions`),
  ].filter(Boolean);
}

export function showScatter(runs, leading) {
  const update = () => chart.update();
  const columns = runs.plain("goal", "output", "input", "id");
  const [firstAcross, firstUp] = firstPair(runs, leading);
  const across = chooser(byId("scatter-menus"), "Across", columns, firstAcross, update);
  const up = chooser(byId("scatter-menus"), "Up", columns, firstUp, update);
  const front = runs.used.filter((row) => runs.standingOf(row) === "front");
  let zoomed = front.length > 2; // wild runs must not squeeze the front into a corner
  let view;
  let start;

  // On a phone a finger must still scroll the page.
  const box = brush().touchable(false).keyModifiers(false);
  box.on("start brush end", ({ type, selection, sourceEvent }) => {
    if (!sourceEvent) return;
    const place = pointer(sourceEvent, chart.svg.node());
    if (type === "start") start = { place };
    start.dragged ||= Math.hypot(place[0] - start.place[0], place[1] - start.place[1]) > LEAST_DRAG;
    if (start.dragged) {
      const side = (at, scale) =>
        selection && valuesOf(scale, [selection[0][at], selection[1][at]]);
      runs.limit([across(), side(0, view.x)], [up(), side(1, view.y)]);
    } else if (type === "end") {
      const row = rowAt(view.rows, view.places, place);
      if (row === undefined) runs.limit([across()], [up()]);
      else runs.choose(row);
    }
    if (type === "end") start = undefined;
  });

  const chart = new Chart(byId("scatter"), () => {
    const [a, b] = [across(), up()];
    const known = (row) => Number.isFinite(a.values[row] + b.values[row]);
    const rows = runs.used.filter(known);
    const framed = zoomed && front.some(known) ? front.filter(known) : rows;
    chart.begin(`The runs' ${b.name} against their ${a.name}`, 330);
    const ends = [a, b].map((column) => extentAt(column.values, framed));
    const [x, y] = chart.frame(a, ends[0], b, ends[1], 0.06);
    const places = (row) => [x(a.values[row]), y(b.values[row])];
    view = { x, y, rows, places };
    const third = runs.goals.length > 2 && runs.goals.find((goal) => goal !== a && goal !== b);
    const keys = paint(chart.contextWithin(x, y), runs, rows, places, third, front);
    byId("scatter-legend").replaceChildren(...keys);
    chart.ring("chosen", x, y, a.values[runs.highlighted], b.values[runs.highlighted], 8);
    if (start) return;
    const corners = (xs, ys) => [0, 1].map((at) => [xs[at], ys[at]]);
    const limited = runs.limits.has(a) || runs.limits.has(b);
    chart
      .layer("brush")
      .call(box.extent(corners(x.range(), y.range().reverse())))
      .call(box.move, limited ? corners(pixelsOf(runs, a, x), pixelsOf(runs, b, y)) : null);
  });

  if (zoomed) {
    const zoom = (checked) => {
      zoomed = checked;
      update();
    };
    byId("scatter-menus").append(checkbox("Zoom to the front", true, zoom));
  }
  runs.on("filter", update);
  runs.on("choose", update);
}
