// Filled contours, their labels and the constraints, on a canvas.
import { BAD, MUTED, ramp } from "./colours.js";
import { FAR } from "./conditions.js";
import { clipped, tick } from "./format.js";
import { scaleOf, ticksOf } from "./scales.js";
import { contours, extent } from "./vendor/d3.js";

const ROOM = 420; // the levels are the ticks of an axis of so many pixels
const HATCH = 7;

function outline(polygons, place) {
  const path = new Path2D();
  for (const ring of polygons.flat()) {
    for (const [at, corner] of ring.entries()) path[at ? "lineTo" : "moveTo"](...place(corner));
    path.closePath();
  }
  return path;
}

/** Along its longest line, where there is room. */
function label(context, text, polygons, place, side, taken) {
  const inner = ([x, y]) => Math.min(x, y) > 0.07 * side && Math.max(x, y) < 0.93 * side;
  const [longest] = polygons
    .flat()
    .map((ring) => ring.filter(inner))
    .sort((a, b) => b.length - a.length);
  if (!longest || longest.length < side / 8) return;
  const half = context.measureText(text).width / 2 + 3;
  const [[left], [right]] = [0.5, side - 0.5].map((column) => place([column, 0]));
  const free = ([x, y]) =>
    x > left + half &&
    x < right - half &&
    taken.every(([a, b, other]) => Math.abs(a - x) > half + other || Math.abs(b - y) > 15);
  const spot = [0.4, 0.65, 0.2, 0.85]
    .map((share) => place(longest[Math.floor(share * longest.length)]))
    .find(free);
  if (!spot) return;
  taken.push([...spot, half]);
  context.strokeText(text, ...spot);
  context.fillText(text, ...spot);
}

function hatch(context, region, [left, right], [bottom, top]) {
  context.save();
  context.clip(region, "evenodd");
  context.fillStyle = "#ffffff99";
  context.fillRect(left, top, right - left, bottom - top);
  context.beginPath();
  for (let x = left - (bottom - top); x < right; x += HATCH) {
    context.moveTo(x, bottom);
    context.lineTo(x + (bottom - top), top);
  }
  Object.assign(context, { strokeStyle: `${BAD}55`, lineWidth: 0.8 }).stroke();
  context.restore();
}

/** Returns the values' `ends`, and `writeLabels` to call once the runs are drawn. */
export function paintContours(context, { quantity, side, values, excesses, texts }, x, y) {
  const along = ([first, last], at) => first + ((last - first) * (at - 0.5)) / (side - 1);
  const place = ([column, row]) => [along(x.range(), column), along(y.range(), row)];
  const tracer = contours().size([side, side]);
  const ends = extent(values);
  const scale = scaleOf(quantity, ends, [0, ROOM]);
  const levels = ticksOf({}, scale, false).values.filter((at) => at > ends[0] && at < ends[1]);
  const bounds = [scale.domain()[0], ...levels, scale.domain()[1]];
  const traced = [ends[0], ...levels].map(
    (level) => tracer.contour(values, level ?? 0).coordinates,
  );
  Object.assign(context, { strokeStyle: `${MUTED}66`, lineWidth: 0.7 });
  for (const [at, polygons] of traced.entries()) {
    const path = outline(polygons, place);
    context.fillStyle = ramp((scale(bounds[at]) + scale(bounds[at + 1])) / 2 / ROOM);
    context.fill(path, "evenodd");
    context.stroke(path);
  }
  const worst = values.map((_, at) => Math.max(...excesses.map((layer) => layer[at]), -FAR));
  const [ruledOut, ...regions] = [worst, ...excesses].map(
    (each) => tracer.contour(each, 0).coordinates,
  );
  hatch(context, outline(ruledOut, place), x.range(), y.range());
  Object.assign(context, { strokeStyle: BAD, lineWidth: 1.6 });
  for (const region of regions) context.stroke(outline(region, place));
  function writeLabels() {
    const font = `11px ${getComputedStyle(document.body).fontFamily}`;
    Object.assign(context, {
      font,
      textAlign: "center",
      textBaseline: "middle",
      lineJoin: "round",
    });
    Object.assign(context, { fillStyle: BAD, strokeStyle: "#ffffffdd", lineWidth: 4 });
    const taken = [];
    for (const [at, region] of regions.entries())
      label(context, clipped(texts[at], 30), region, place, side, taken);
    Object.assign(context, { fillStyle: "#1c2530", lineWidth: 3 });
    for (const [at, level] of levels.entries()) {
      label(context, tick(level), traced[at + 1], place, side, taken);
    }
  }
  return { ends, writeLabels };
}
