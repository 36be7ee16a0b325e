// How many runs pass the filters, and the controls that change all of them at once.
import { byId, write } from "./dom.js";
import { count, counted } from "./format.js";

export function showSelection(runs) {
  const buttons = document.querySelectorAll(".clear-filters");
  const frontOnly = byId("front-only");
  const front = runs.standing?.labels.indexOf("front");

  function update() {
    const filtered = runs.limits.size > 0 || runs.text !== "";
    for (const button of buttons) button.disabled = !filtered;
    if (frontOnly) frontOnly.checked = runs.limits.get(runs.standing)?.[1] === front;
    const passing = runs.used.filter((row) => runs.passes[row]).length;
    const all = counted(runs.used.length, "run");
    const text = filtered ? `${count(passing)} of ${all} pass the filters.` : "";
    if (byId("selection")) write(byId("selection"), text);
  }

  for (const button of buttons) button.onclick = () => runs.clear();
  if (frontOnly) {
    frontOnly.onchange = () => runs.limit([runs.standing, frontOnly.checked && [front, front]]);
  }
  runs.on("filter", update);
  update();
}
