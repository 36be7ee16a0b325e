// The prediction profiler. Its numbers follow a slider at once, and its charts a moment later.
import { byId } from "./dom.js";
import { predictedArray } from "./predicted_arrays.js";
import { showProfiles } from "./profiles.js";
import { tileFor } from "./readout.js";
import { showVerdicts } from "./verdicts.js";

const FIRST_QUANTITIES = 12; // with profiles on opening

export function showProfiler(model, runs, neighbours) {
  for (const [at, quantity] of model.quantities.entries())
    quantity.profiled = at < FIRST_QUANTITIES;
  const profiles = showProfiles(model);
  const tiles = model.quantities.map((quantity) =>
    tileFor(quantity, runs, (checked) => {
      quantity.profiled = checked;
      profiles.rebuild();
    }),
  );
  const arrays = model.outputs
    .filter((output) => output.places)
    .map((output) =>
      predictedArray(output, runs, () => {
        profiles.rebuild();
        model.move();
      }),
    );
  const judge = showVerdicts(model, runs);
  const everything = model.needs(model.quantities);

  function update() {
    const slots = model.bands(model.codes, everything);
    const around = neighbours.around();
    for (const tile of tiles) tile.update(slots, around.exactly ? around.row : undefined);
    judge(slots, around);
    profiles.update(slots);
    for (const show of arrays) show(slots);
  }

  /** An input that is idle in the run keeps its slider where it was. */
  function goToChosen() {
    const changes = model.inputs.map((input) => [input, neighbours.code(input, runs.chosen)]);
    const valid = ([input, code]) => (input.positive ? code > 0 : Number.isFinite(code));
    model.move(...changes.filter(valid));
  }

  byId("tiles").append(...tiles);
  model.on(update);
  runs.on("choose", () => (runs.chosen === undefined ? model.move() : goToChosen()));
  const [middle, first] = [[...model.codes], runs.chosen];
  byId("profiler-reset").onclick = () => {
    model.codes = [...middle];
    runs.choose(first);
  };
  runs.choose(first);
}
