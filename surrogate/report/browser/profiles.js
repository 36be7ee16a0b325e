// A card for each input: its controls, above a profile of each quantity.
import { excess, FAR } from "./conditions.js";
import { controlsFor } from "./controls.js";
import { byId, checkbox, element } from "./dom.js";
import { later } from "./later.js";
import { numberOf } from "./model.js";
import { profileChart } from "./profile.js";
import { roomFor, scaleOf } from "./scales.js";
import { extent } from "./vendor/d3.js";

const POINTS = 33;
const FIRST_INPUTS = 12; // the most important have profiles on opening, and the rest only sliders
const TICKED_EVERY = 4;
const HEIGHTS = [170, 120, 90, 76]; // of a profile in pixels, by how many are stacked
const LEAST_WIDTH = 160; // of a card, in pixels
const PRINTED_WIDTH = 115;
const GREATEST_WIDTH = 480;

/** Returns `update(slots)` for a move, and `rebuild()` for a change of the quantities. */
export function showProfiles(model) {
  const view = { points: new Map(), ends: new Map(), ticked: new Set(), gutter: 0 };
  const profiled = () => model.quantities.filter((quantity) => quantity.profiled);
  let everyInput = model.inputs.length <= FIRST_INPUTS;
  let zoomed = false;
  let needs;

  /** All profiles of a quantity share one axis. It holds the runs, unless it is zoomed. */
  function rescale() {
    const before = String([...view.ends.values()]);
    const points = [...view.points.values()].flat();
    for (const quantity of profiled()) {
      const means = [view.slots, ...points].map((point) => numberOf(quantity, point.mean));
      const seen = means.filter((mean) => mean > 0 || quantity.scale !== "log");
      const ofRuns = quantity.places ? [] : quantity.ends;
      const kept = zoomed ? [] : [...ofRuns, ...(view.ends.get(quantity) ?? [])];
      view.ends.set(quantity, extent([...seen, ...kept]));
    }
    if (before === String([...view.ends.values()])) return;
    const room = (each) =>
      roomFor(each, scaleOf(each, view.ends.get(each), [view.height, 0], 0.05));
    view.gutter = Math.max(view.gutter, ...profiled().map(room));
    byId("cards").style.setProperty("--gutter", `${view.gutter}px`);
    for (const card of cards) card.redraw();
  }

  function sweep(input) {
    return input.ruler.sweep(POINTS).map((code) => {
      const point = model.bands(model.codes.with(input.slot, code), needs);
      const excesses = model.checked.map((constraint) => excess(constraint, point.mean));
      return { code, ...point, excess: Math.max(...excesses, -FAR) };
    });
  }

  const cards = model.inputs.map((input) => {
    const head = controlsFor(model, input);
    const node = element("div", { className: "card", "data-input": input.name }, head);
    const charts = new Map();
    const wanted = () => everyInput || input.rank < FIRST_INPUTS;
    let held; // the other inputs' codes, when its points were computed

    function compute() {
      const others = String(model.codes.with(input.slot, 0));
      if (others !== held) view.points.set(input, sweep(input));
      held = others;
      rescale();
      for (const chart of charts.values()) chart.task();
    }

    function rebuild() {
      held = undefined;
      view.points.delete(input);
      for (const quantity of wanted() ? profiled() : []) {
        if (charts.has(quantity)) continue;
        charts.set(quantity, profileChart(node, model, view, input, quantity));
      }
      for (const quantity of model.quantities.filter((each) => charts.has(each))) {
        node.appendChild(charts.get(quantity).node).hidden = !(wanted() && quantity.profiled);
      }
    }

    function update() {
      node.classList.toggle("idle", view.idle[input.slot]);
      head.update(view.idle[input.slot]);
      if (wanted()) later(compute);
    }

    const redraw = () => wanted() && later(compute);
    return { node, rebuild, update, redraw };
  });

  function rebuild() {
    needs = model.needs(profiled());
    view.height = HEIGHTS[profiled().length - 1] ?? HEIGHTS.at(-1);
    const isTicked = (_, at, all) => (all.length - 1 - at) % TICKED_EVERY === 0;
    view.ticked = new Set(profiled().filter(isTicked));
    view.ends.clear();
    for (const card of cards) card.rebuild();
    for (const card of view.slots ? cards : []) card.redraw();
  }

  function update(slots) {
    Object.assign(view, { slots, idle: model.emulator.idle(model.codes) });
    for (const card of cards) card.update();
  }

  const option = (label, set) =>
    byId("profiler-options").append(
      checkbox(label, false, (checked) => {
        set(checked);
        rebuild();
      }),
    );
  option("Zoom to the profiles", (checked) => {
    zoomed = checked;
  });
  if (!everyInput) {
    option(
      `Profile all ${cards.length} inputs, not only the ${FIRST_INPUTS} that matter most`,
      (checked) => {
        everyInput = checked;
      },
    );
  }
  // Rows of equal length leave no card alone in the last one.
  function arrange() {
    const width = byId("cards").clientWidth;
    const least = document.documentElement.matches(".printing") ? PRINTED_WIDTH : LEAST_WIDTH;
    const fitting = Math.max(Math.floor(width / least), 1);
    const even = Math.ceil(cards.length / Math.ceil(cards.length / fitting));
    const columns = Math.max(even, Math.floor(width / GREATEST_WIDTH));
    byId("cards").style.setProperty("--columns", columns);
  }
  arrange();
  for (const event of ["resize", "paper"]) addEventListener(event, arrange);
  const byRank = (a, b) => (a.rank >= FIRST_INPUTS) - (b.rank >= FIRST_INPUTS);
  byId("cards").append(...model.inputs.toSorted(byRank).map((input) => cards[input.slot].node));
  rebuild();
  return { update, rebuild };
}
