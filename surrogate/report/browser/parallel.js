// Parallel coordinates: a line for each run. Dragging along an axis filters the runs.
import { Chart, withTicks } from "./chart.js";
import { ACCENT, FAINT, GHOST, MAIN } from "./colours.js";
import { byId, checkbox, write } from "./dom.js";
import { clipped, count, titled } from "./format.js";
import { lines, thinned } from "./marks.js";
import { extentAt, scaleOf } from "./scales.js";
import { pixelsOf, valuesOf } from "./scatter.js";
import { axisLeft, brushY, pointer, select } from "./vendor/d3.js";

const FIRST_AXES = 8;
const LEAST_GAP = 64; // pixels between axes
const MOST_LINES = 600; // of each kind: more would only make a blot, and slowly
const HEIGHT = 330;
const SPAN = [HEIGHT - 8, 44];

/** Up to two lines, broken between words if it can be. */
function wrapped(text, letters) {
  if (text.length <= letters) return [text];
  const cut = Math.max(...[" ", "_"].map((mark) => text.lastIndexOf(mark, letters - 1))) + 1;
  const at = cut > 2 ? cut : letters;
  return [text.slice(0, at), clipped(text.slice(at), letters)];
}

/** Returns how many of the runs that pass the filters are drawn, and how many there are. */
function paint(context, runs, points) {
  const kept = runs.used.filter((row) => runs.passes[row]);
  const dropped = runs.used.filter((row) => !runs.passes[row]);
  const [front, others] = [true, false].map((wanted) => {
    const rows = kept.filter((row) => (runs.standingOf(row) === "front") === wanted);
    return thinned(rows, MOST_LINES);
  });
  const opacity = (rows) => Math.min(0.9, 3.5 / Math.sqrt(rows.length));
  lines(context, thinned(dropped, MOST_LINES / 3), points, GHOST, 0.5);
  lines(context, others, points, runs.standing ? FAINT : MAIN, 0.5, 1.4 * opacity(others));
  lines(context, front, points, MAIN, front.length > 100 ? 0.5 : 1.2, opacity(front));
  if (runs.highlighted !== undefined) lines(context, [runs.highlighted], points, ACCENT, 2.4);
  return [front.length + others.length, kept.length];
}

/** The row whose line passes nearest to a click. */
function lineAt(rows, points, [across, up]) {
  const miss = (row) => {
    const corners = points(row);
    const next = corners.findIndex(([x]) => x >= across);
    if (next < 1) return Number.NaN;
    const [[x0, y0], [x1, y1]] = corners.slice(next - 1);
    return Math.abs(y0 + ((y1 - y0) * (across - x0)) / (x1 - x0) - up);
  };
  const near = rows.map((row) => [miss(row), row]).filter(([distance]) => distance < 6);
  return near.sort((a, b) => a[0] - b[0])[0]?.[1];
}

export function showParallel(runs) {
  const rest = runs.goals.length ? ["input", "output"] : ["output", "input"];
  const columns = [...new Set([...runs.goals, ...runs.plain(...rest)])];
  const varies = (column) => new Set(extentAt(column.values, runs.used)).size > 1;
  const shown = new Set(columns.filter(varies).slice(0, FIRST_AXES));
  let dragging = false;

  function drawAxis(group, column, y, letters) {
    group.select(".axis").call(withTicks(axisLeft(y), column, false));
    group.select("title").text(titled(column));
    group
      .select(".title")
      .selectAll("tspan")
      .data(wrapped(titled(column), letters))
      .join("tspan")
      .attr("x", 0)
      .attr("y", (_, at, all) => 32 - 14 * (all.length - 1 - at))
      .text(String);
    if (dragging) return;
    const corners = [-10, 10].map((x, at) => [x, SPAN[1 - at]]);
    const strip = brushY().extent(corners).keyModifiers(false);
    strip.on("brush end", ({ type, selection, sourceEvent }) => {
      if (!sourceEvent) return;
      dragging = type !== "end";
      runs.limit([column, selection && valuesOf(y, selection)]);
    });
    const pixels = runs.limits.has(column) ? pixelsOf(runs, column, y) : null;
    group.select(".brush").call(strip).call(strip.move, pixels);
  }

  const chart = new Chart(byId("parallel"), () => {
    const axes = columns.filter((column) => shown.has(column));
    chart.begin("The runs as parallel coordinates", HEIGHT);
    const gap = (chart.width - 20) / Math.max(axes.length, 1);
    const left = (at) => 20 + gap * (at + 0.5);
    const scales = axes.map((each) => scaleOf(each, extentAt(each.values, runs.used), SPAN, 0.02));
    const points = (row) => axes.map((column, at) => [left(at), scales[at](column.values[row])]);
    const [drawn, all] = paint(chart.context(), runs, points);
    const note = drawn < all ? `${count(drawn)} of ${count(all)} lines are drawn.` : "";
    write(byId("parallel-note"), note);
    chart.svg
      .selectAll(".column")
      .data(axes, (column) => column.name)
      .join((entering) => {
        const group = entering.append("g").attr("class", "column");
        group.append("title");
        group.append("text").attr("class", "title");
        for (const name of ["axis", "brush"]) group.append("g").attr("class", name);
        return group;
      })
      .attr("transform", (_, at) => `translate(${left(at)},0)`)
      .each((column, at, nodes) => {
        drawAxis(select(nodes[at]), column, scales[at], Math.floor(gap / 7));
      });
    chart.svg.on("click", (event) => {
      const rows = runs.used.filter((row) => runs.passes[row]);
      const row = event.target.closest(".brush") ? undefined : lineAt(rows, points, pointer(event));
      if (row !== undefined) runs.choose(row);
    });
  });

  function update() {
    chart.node.style.setProperty("--least", `${20 + LEAST_GAP * shown.size}px`);
    chart.update();
  }

  const boxes = columns.map((column) =>
    checkbox(column.name, shown.has(column), (checked) => {
      shown[checked ? "add" : "delete"](column);
      update();
    }),
  );
  byId("parallel-axes").append(...boxes);
  runs.on("filter", update);
  runs.on("choose", update);
  update();
}
