// All about the chosen run. Its inputs have every digit, so that they can be copied.
import { element } from "./dom.js";
import { titled } from "./format.js";
import { cellText } from "./runs.js";

function list(className, columns, textOf) {
  const entries = columns.map((column) =>
    element("div", {}, element("dt", {}, titled(column)), element("dd", {}, textOf(column))),
  );
  return element("dl", { className }, ...entries);
}

function kindOf(runs, row) {
  const status = runs.record("run_status", row);
  if (status && status !== "ok") return status;
  return runs.predicted(row) ? "predicted" : "simulated";
}

function parts(runs, row, hasProfiler) {
  const suggested = row === runs.suggested ? ", the suggested choice" : "";
  const title = `Run ${runs.ids[row]} (${kindOf(runs, row)})${suggested}`;
  const input = (column) => {
    const text = cellText(column, row);
    return text ? (column.labels ? text : String(column.values[row])) : "idle";
  };
  const given = runs.plain("output", "goal").filter((column) => cellText(column, row));
  const reason = runs.record("run_error", row);
  return [
    element("strong", {}, title),
    hasProfiler ? element("a", { href: "#profiler" }, "See it in the profiler") : "",
    list("inputs", runs.plain("input"), input),
    list("outputs", given, (column) => cellText(column, row)),
    reason ? element("pre", {}, reason) : "",
  ];
}

export function showPicked(runs, hasProfiler) {
  function update() {
    for (const card of document.querySelectorAll(".picked-run")) {
      card.hidden = runs.chosen === undefined;
      if (!card.hidden) card.replaceChildren(...parts(runs, runs.chosen, hasProfiler));
    }
  }
  runs.on("choose", update);
  update();
}
