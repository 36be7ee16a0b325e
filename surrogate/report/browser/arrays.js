// The runs' curves and fields: small in the table, and large under it.
import { Chart } from "./chart.js";
import { ACCENT, FAINT, key, MAIN, rampLegend } from "./colours.js";
import { byId, element, write } from "./dom.js";
import { drawField, fieldImage } from "./field.js";
import { counted, titled } from "./format.js";
import { lines, thinned } from "./marks.js";
import { scaleOf } from "./scales.js";
import { rough, roughEnds } from "./unpack.js";
import { extent } from "./vendor/d3.js";

const MOST_CURVES = 200;

/** The least and the greatest of the cells' "axis" or "values". */
export const endsOf = (cells, part) => extent(cells.flatMap((cell) => roughEnds(cell[part])));

export function curvePoints(cell, x, y) {
  const axis = rough(cell.axis);
  return Array.from(rough(cell.values), (value, at) => [x(axis[at]), y(value)]);
}

/** All of a column share their scales, so that rows can be compared. */
export function thumbnail(column, row) {
  const cell = column.cells[row];
  if (!cell) return "";
  const cells = () => Object.values(column.cells);
  column.span ??= endsOf(cells(), "values");
  const keys = { className: `thumbnail ${column.kind}`, role: "img", "aria-label": column.kind };
  if (column.kind === "field") return fieldImage(rough(cell.values), cell.grid, column.span, keys);
  column.axisSpan ??= endsOf(cells(), "axis");
  const canvas = element("canvas", { width: 160, height: 44, ...keys });
  const x = scaleOf({ scale: column.axisScale }, column.axisSpan, [2, 158]);
  const y = scaleOf(column, column.span, [42, 2]);
  lines(canvas.getContext("2d"), [cell], (each) => curvePoints(each, x, y), MAIN, 2);
  return canvas;
}

function drawCurves(chart, runs, column, rows) {
  const cells = thinned(rows, MOST_CURVES).map((row) => column.cells[row]);
  const chosen = [column.cells[runs.chosen]].filter(Boolean);
  const [across, up] = ["axis", "values"].map((part) => endsOf([...cells, ...chosen], part));
  chart.begin(`The runs' curves of ${column.name}`, 260);
  const [x, y] = chart.frame({ name: column.axis, scale: column.axisScale }, across, column, up);
  const context = chart.context();
  const points = (cell) => curvePoints(cell, x, y);
  lines(context, cells, points, FAINT, cells.length > 50 ? 0.5 : 1, 0.8);
  lines(context, chosen, points, ACCENT, 2.2);
  const keys = chosen.map(() => key("line chosen", `run ${runs.ids[runs.chosen]}`));
  return [key("line other", counted(cells.length, "run")), ...keys];
}

function drawRunField(chart, runs, column, rows) {
  const row = runs.chosen ?? rows[0];
  const cell = column.cells[row];
  chart.node.style.visibility = cell ? "" : "hidden";
  if (!cell) return [`The page holds no ${column.name} for this run.`];
  const ends = endsOf([cell], "values");
  drawField(chart, `${column.name} in run ${runs.ids[row]}`, cell, rough(cell.values), ends);
  return [rampLegend(`Run ${runs.ids[row]}`, ...ends)];
}

export function showArrays(runs) {
  for (const column of runs.columns.filter((each) => each.cells)) {
    const figure = element("figure", {}, element("h3", {}, titled(column)));
    const chart = new Chart(figure, () => {
      const rows = runs.used.filter((row) => runs.passes[row] && column.cells[row]);
      const draw = column.kind === "curve" ? drawCurves : drawRunField;
      legend.replaceChildren(...draw(chart, runs, column, rows));
    });
    const legend = figure.appendChild(element("div", { className: "legend" }));
    write(figure.appendChild(element("figcaption")), column.note);
    byId("run-arrays").append(figure);
    runs.on("filter", () => chart.update());
    runs.on("choose", () => chart.update());
  }
}
