// The page's colours, for canvases. page.css and style.py have the same.
import { element } from "./dom.js";
import { short } from "./format.js";
import { range, rgb, scaleLinear } from "./vendor/d3.js";

export const MAIN = "#1f6fb2";
export const ACCENT = "#d9601a";
export const FAINT = "#a9b2bc";
export const GHOST = "#e4e8ec";
export const MUTED = "#55616e";
export const BAD = "#b3261e";

// It darkens steadily, so it also reads in grey and to the colour-blind.
const STOPS = ["#fbf8dc", "#cde8c4", "#8ccdc4", "#54a3c4", "#3670b0"];
const places = STOPS.map((_, at) => at / (STOPS.length - 1));
const LEVELS = range(256).map((at) => rgb(scaleLinear(places, STOPS)(at / 255)));

/** The colour for a share from 0 to 1. */
export const ramp = (share) => LEVELS[Math.round(255 * Math.min(Math.max(share || 0, 0), 1))];

export function rampLegend(title, low, high) {
  const bar = element("span", { className: "ramp" });
  bar.style.background = `linear-gradient(to right, ${STOPS.join()})`;
  return element("span", {}, `${title}: ${short(low, 4)} `, bar, ` ${short(high, 4)}`);
}

/** An entry of a legend. page.css draws each kind. */
export function key(kind, text) {
  return element("span", {}, element("span", { className: `key ${kind}` }), text);
}
