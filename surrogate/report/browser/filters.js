// The controls under a column's heading. They show what a brush has set, too.
import { element, menu } from "./dom.js";
import { clipped, labelText, short } from "./format.js";

const MOST_LABELS = 200; // beyond that, the search box serves better
const OPEN = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];

function labelFilter(runs, column) {
  const texts = column.labels.map((label) => clipped(labelText(label), 60));
  const select = menu(["all", ...texts, "several"], { "aria-label": `Filter ${column.name}` });
  select.lastChild.hidden = true;
  select.onchange = () => {
    const code = select.selectedIndex - 1;
    runs.limit([column, code < 0 ? undefined : [code, code]]);
  };
  runs.on("filter", () => {
    const [low, high] = runs.limits.get(column) ?? [-1, -1];
    const first = Math.ceil(low);
    select.selectedIndex = first === Math.floor(high) ? first + 1 : select.length - 1;
  });
  return [select];
}

function numberFilter(runs, column) {
  const boxes = ["from", "to"].map((placeholder) => {
    const keys = { placeholder, "aria-label": `${column.name} ${placeholder}` };
    return element("input", { type: "number", step: "any", ...keys });
  });
  let typed;
  for (const box of boxes) {
    box.oninput = () => {
      const ends = boxes.map((each, at) => (each.value ? each.valueAsNumber : OPEN[at]));
      typed = ends.some(Number.isFinite) ? ends : undefined;
      runs.limit([column, typed]);
    };
  }
  runs.on("filter", () => {
    const ends = runs.limits.get(column);
    if (ends === typed) return;
    typed = ends;
    for (const [at, box] of boxes.entries()) box.value = short((ends ?? OPEN)[at], column.digits);
  });
  return boxes;
}

export function filterFor(runs, column) {
  if (column.kind === "number") return numberFilter(runs, column);
  return column.labels?.length <= MOST_LABELS ? labelFilter(runs, column) : [];
}
