// The runs as a CSV file, written as tables/writing.py does.
import { element } from "./dom.js";
import { labelText } from "./format.js";

const FORMULA = /^'*\s*[=+\-@]/;
const CONTROL = /^'*[\t\r]/;
const INNER_FORMULA = /(?<=[;\t\r\n])(?='*[" ]*[=+\-@])/g; // if it splits on semicolons

/** Text that a spreadsheet would run as a formula gets an apostrophe in front. */
function quoted(text) {
  const guarded = FORMULA.test(text) || CONTROL.test(text) ? `'${text}` : text;
  return `"${guarded.replace(INNER_FORMULA, "'").replaceAll('"', '""')}"`;
}

function cell(column, row) {
  const code = column.values[row];
  if (!Number.isFinite(code)) return "";
  const value = column.labels ? column.labels[code] : code;
  return typeof value === "string" ? quoted(value) : labelText(value);
}

export function download(columns, rows) {
  const header = columns.map((column) => quoted(column.name));
  const body = rows.map((row) => columns.map((column) => cell(column, row)));
  const text = [header, ...body].map((cells) => `${cells.join()}\r\n`).join("");
  // Excel reads UTF-8 only after a byte-order mark.
  const mark = /\P{ASCII}/u.test(text) ? "\ufeff" : "";
  const href = URL.createObjectURL(new Blob([mark, text], { type: "text/csv" }));
  element("a", { href, download: "runs.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
