// The table of all runs. Only one page of it is ever built, so its length costs nothing.
import { thumbnail } from "./arrays.js";
import { byId, element, write } from "./dom.js";
import { download } from "./download.js";
import { filterFor } from "./filters.js";
import { bracketed, count, counted } from "./format.js";
import { later } from "./later.js";
import { cellText } from "./runs.js";
import { onRow, sorted, turn } from "./sorting.js";

const HEADINGS = new Map(
  Object.entries({
    run_id: "run",
    run_status: "status",
    run_standing: "standing",
    run_error: "reason",
    run_seed: "seed",
    run_seconds: "seconds",
    run_source: "source",
    run_inside: "inside the space",
  }),
);

/** How a run ended comes first, where it needs no scrolling. Empty records are left out. */
function shownColumns(runs) {
  const leading = [runs.columns[0], runs.column("run_status"), runs.standing];
  const ordered = [...leading, ...runs.columns.filter((column) => column.role !== "record")];
  const records = runs.plain("record").filter((column) => column.labels?.join() !== "");
  return [...new Set([...ordered, ...records])].filter(Boolean);
}

function cell(column, row) {
  if (column.cells) return element("td", {}, thumbnail(column, row));
  const text = cellText(column, row);
  if (column.name !== "run_error") return element("td", { className: column.kind }, text);
  return element("td", { className: "reason", title: text }, text.split("\n")[0]);
}

function heading(column, sort) {
  const own = column.role === "input" || column.role === "output";
  const name = (!own && HEADINGS.get(column.name)) || column.name;
  const unit = element("span", { className: "unit" }, bracketed(column));
  const text = element(column.cells ? "span" : "button", {}, name, unit);
  const made = element("th", { scope: "col", className: `${column.kind} ${column.role}` }, text);
  if (!column.cells) text.onclick = () => sort(column, turn(made));
  return made;
}

/** Inputs keep the order of their labels. Other texts go by the alphabet. */
function keyOf(column) {
  if (!column.labels || column.role !== "record") return (row) => column.values[row];
  const ranks = new Map(sorted(column.labels, String, 1).map((label, rank) => [label, rank]));
  return (row) => ranks.get(column.labels[column.values[row]]) ?? Number.NaN;
}

export function showTable(runs) {
  const table = byId("runs-table");
  const body = table.createTBody();
  const columns = shownColumns(runs);
  let order = runs.all;
  let first = 0;
  const passing = () => order.filter((row) => runs.passes[row]);
  const size = () => Number(byId("runs-size").value);

  function mark() {
    for (const line of body.rows) line.classList.toggle("picked", line.row === runs.chosen);
  }

  function draw() {
    const rows = passing();
    const page = rows.slice(first, first + size());
    body.replaceChildren(
      ...page.map((row) => {
        const keys = { row, tabIndex: 0, "data-run": runs.ids[row] };
        const className = runs.failed(row) ? "failed" : "";
        return element("tr", { className, ...keys }, ...columns.map((each) => cell(each, row)));
      }),
    );
    const span = page.length ? `${count(first + 1)} to ${count(first + page.length)}` : "None";
    const among = rows.length < order.length ? `, filtered from ${count(order.length)}` : "";
    write(byId("runs-count"), `${span} of ${counted(rows.length, "run")}${among}`);
    byId("runs-back").disabled = first === 0;
    byId("runs-on").disabled = first + size() >= rows.length;
    mark();
  }

  function turnTo(row) {
    first = Math.max(row, 0);
    later(draw);
  }

  function sort(column, direction) {
    order = sorted(runs.all, keyOf(column), direction);
    turnTo(0);
  }

  const filters = columns.map((column) => element("td", {}, ...filterFor(runs, column)));
  table
    .createTHead()
    .append(
      element("tr", {}, ...columns.map((column) => heading(column, sort))),
      element("tr", { className: "filters" }, ...filters),
    );
  onRow(body, (line) => runs.choose(line.row));
  const search = byId("runs-search");
  search.oninput = () => runs.search(search.value);
  byId("runs-size").onchange = () => turnTo(0);
  byId("runs-back").onclick = () => turnTo(first - size());
  byId("runs-on").onclick = () => first + size() < passing().length && turnTo(first + size());
  const flat = runs.columns.filter((column) => column.values);
  byId("runs-download").onclick = () => download(flat, passing());
  runs.on("choose", mark);
  runs.on("filter", () => {
    if (search.value !== runs.text) search.value = runs.text;
    turnTo(0);
  });
  draw();
}
