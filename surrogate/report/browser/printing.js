// Before printing, the page takes the paper's width and draws its charts again.
// The window gets the event "paper" each time that the width changes so.
import { resizeCharts } from "./chart.js";
import { finishNow } from "./later.js";

/** A table that is wider than the paper shrinks, since paper does not scroll. */
function fitTables() {
  for (const table of document.querySelectorAll(".scroll > table")) {
    table.style.removeProperty("--fit");
    const room = table.parentNode.clientWidth / table.offsetWidth;
    if (room < 1) table.style.setProperty("--fit", 0.97 * room);
  }
}

export function prepareForPrinting() {
  let opened = [];
  addEventListener("beforeprint", () => {
    document.documentElement.classList.add("printing");
    opened = [...document.querySelectorAll("details.printed:not([open])")];
    for (const details of opened) details.open = true;
    dispatchEvent(new Event("paper"));
    resizeCharts();
    finishNow();
    fitTables();
  });
  addEventListener("afterprint", () => {
    document.documentElement.classList.remove("printing");
    for (const details of opened) details.open = false;
    dispatchEvent(new Event("paper"));
    resizeCharts();
  });
}
