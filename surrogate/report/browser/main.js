// Brings to life those sections that page.html has.
import { showArrays } from "./arrays.js";
import { showContour } from "./contour.js";
import { byId } from "./dom.js";
import { linkFrontTable } from "./front_table.js";
import { Model } from "./model.js";
import { Neighbours } from "./neighbours.js";
import { showParallel } from "./parallel.js";
import { showPicked } from "./picked.js";
import { prepareForPrinting } from "./printing.js";
import { showProfiler } from "./profiler.js";
import { Runs } from "./runs.js";
import { showScatter } from "./scatter.js";
import { showSelection } from "./selection.js";
import { showTable } from "./table.js";

const data = JSON.parse(byId("data").textContent);
const units = new Map(data.units);
const runs = new Runs(data.runs, units);

document.documentElement.classList.add("live");
prepareForPrinting();
if (data.profiler) {
  const model = new Model(data.profiler, units);
  const neighbours = new Neighbours(model, runs);
  showProfiler(model, runs, neighbours);
  if (byId("contour")) showContour(model, runs, neighbours);
}
if (byId("scatter")) {
  showScatter(runs, data.leading);
  showParallel(runs);
}
if (byId("front-table")) linkFrontTable(runs);
if (byId("runs")) {
  showTable(runs);
  showArrays(runs);
  showPicked(runs, Boolean(data.profiler));
  showSelection(runs);
}
