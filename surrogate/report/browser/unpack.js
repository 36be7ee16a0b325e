// The inverse of packing.py.

const BLANK = 65535;
const ARRAYS = { 1: Uint8Array, 4: Float32Array, 8: Float64Array };

function bufferOf(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  return bytes.buffer;
}

export const exact = ({ bytes, data }) => new Float64Array(new ARRAYS[bytes](bufferOf(data)));

function valueAt({ low, step, log }, level) {
  return log ? Math.exp(low + step * level) : low + step * level;
}

export function rough(packed) {
  const levels = new Float64Array(new Uint16Array(bufferOf(packed.data)));
  return levels.map((level) => (level === BLANK ? Number.NaN : valueAt(packed, level)));
}

/** The least and the greatest of rough values, without unpacking them. */
export const roughEnds = (packed) => [valueAt(packed, 0), valueAt(packed, BLANK - 1)];
