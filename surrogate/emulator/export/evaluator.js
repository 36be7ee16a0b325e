// Predicts from the data of portable.py. It is one file with no imports, so a page can hold it.
// A point is an array of codes in the space's order: a number as itself, a label as its position.

const WARP_REACH = 0.75;
const REMEMBERED = 128; // values of a moving input: enough for a row of a contour

// Conditions

function mod(a, b) {
  const rest = a % b;
  return rest !== 0 && rest < 0 !== b < 0 ? rest + b : rest;
}

function rint(a) {
  const up = Math.round(a);
  return up - a === 0.5 && up % 2 !== 0 ? up - 1 : up;
}

function same(a, b, size) {
  const slack = Math.abs(b) + (a === 0 || b === 0 ? size : 0);
  return a === b || (Number.isFinite(b) && Math.abs(a - b) <= 1e-12 * slack);
}

const OPERATIONS = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  divide: (a, b) => a / b,
  floor_divide: (a, b) => (b === 0 ? a / b : rint((a - mod(a, b)) / b)),
  power: (a, b) => (a === 1 ? 1 : a ** b),
  negative: (a) => -a,
  positive: (a) => a,
  logical_not: (a) => a === 0,
  logical_and: (a, b) => a !== 0 && b !== 0,
  logical_or: (a, b) => a !== 0 || b !== 0,
  equal: (a, b) => a === b,
  less: (a, b) => a < b,
  less_equal: (a, b) => a <= b,
  greater: (a, b) => a > b,
  greater_equal: (a, b) => a >= b,
  where: (test, a, b) => (test !== 0 ? a : b),
  minimum: Math.min,
  maximum: Math.max,
  mod,
  rint,
  same,
};

/** The value at a point of a node from conditions.py. A condition holds where it is above 0. */
export function evaluate([kind, ...parts], codes) {
  if (kind === "input") return codes[parts[0]];
  if (kind === "lookup") return Number(parts[1][codes[parts[0]]]);
  if (kind === "value") return Number(parts[0]);
  return Number((OPERATIONS[kind] ?? Math[kind])(...parts.map((part) => evaluate(part, codes))));
}

// Inputs

function isValid(item, code) {
  if (item.labels) return Number.isInteger(code) && code >= 0 && code < item.labels.length;
  return Number.isFinite(code) && (item.scaling.kind !== "log" || code > 0);
}

function isFitted(item, code) {
  if (item.labels) return item.seen.includes(code);
  const slack = 1e-9 * (item.high - item.low);
  return isValid(item, code) && code >= item.low - slack && code <= item.high + slack;
}

function scaled(code, { kind, low, high, centre, width }) {
  if (kind === "log") return Math.log(code / low) / Math.log(high / low);
  const bent = (value) => (kind === "asinh" ? Math.asinh((value - centre) / width) : value);
  return (bent(code) - bent(low)) / (bent(high) - bent(low));
}

// Factors: each gives a function that writes every term's value at the feature x.

const fromMiddle = (x) => Math.min(Math.max(x - 0.5, -WARP_REACH), WARP_REACH);

function warped(x, warp) {
  if (warp === 0) return x - 0.5;
  const growth = Math.expm1(warp * fromMiddle(x));
  return growth / warp + (x - 0.5 - fromMiddle(x)) * (growth + 1);
}

const FACTORS = {
  kernel({ centres, matern, length, share, warp, slope }) {
    const places = centres.map((centre) => warped(centre, warp) / length);
    return (x, values) => {
      const here = warped(x, warp) / length;
      const amplitude = Math.exp(slope * fromMiddle(x));
      for (let i = 0; i < values.length; i++) {
        const apart = here - places[i];
        const reach = matern ? Math.sqrt(5) * Math.abs(apart) : (apart * apart) / 2;
        const decay = Math.exp(-Math.min(reach, 60));
        const near = matern ? (1 + reach + (reach * reach) / 3) * decay : decay;
        values[i] = amplitude * (1 - share + share * near);
      }
    };
  },
  polynomial({ shifts, norms, degrees }) {
    const byDegree = new Float64Array(shifts.length + 2);
    byDegree[1] = 1;
    return (x, values) => {
      for (let k = 0; k < shifts.length; k++) {
        const raised = (x - shifts[k]) * byDegree[k + 1] - norms[k] * byDegree[k];
        byDegree[k + 2] = raised / norms[k + 1];
      }
      for (let i = 0; i < values.length; i++) values[i] = byDegree[degrees[i] + 1];
    };
  },
  table({ table }) {
    return (x, values) => {
      const start = Math.round(x) * values.length;
      values.set(table.subarray(start, start + values.length));
    };
  },
  network({ gains, biases, mixing, offsets }) {
    return (x, values) => {
      values.set(offsets);
      for (let k = 0; k < gains.length; k++) {
        const hidden = Math.tanh((x - 0.5) * gains[k] + biases[k]);
        for (let i = 0; i < values.length; i++) values[i] += hidden * mixing[k * values.length + i];
      }
    };
  },
};

/** Terms that keep the product over the inputs that stood still, and redo only the others. */
class Block {
  constructor({ terms, factors }) {
    this.factors = factors.map((part) => ({
      input: part.input,
      write: FACTORS[part.kind](part),
      x: NaN,
      values: null,
      moving: true,
      known: new Map(),
    }));
    this.still = new Float64Array(terms).fill(1);
    this.terms = new Float64Array(terms).fill(1);
  }

  at(x) {
    const { factors, still, terms } = this;
    if (factors.every((factor) => factor.x === x[factor.input])) return terms;
    if (factors.some((factor) => factor.moving === (factor.x === x[factor.input]))) {
      still.fill(1);
      for (const factor of factors) {
        factor.moving = factor.x !== x[factor.input];
        if (factor.moving) continue;
        factor.known.clear();
        multiply(still, factor.values);
      }
    }
    terms.set(still);
    const moving = factors.filter((factor) => factor.moving);
    for (const factor of moving) {
      this.move(factor, x[factor.input], moving.length <= 2);
      multiply(terms, factor.values);
    }
    return terms;
  }

  move(factor, x, remember) {
    factor.x = x;
    factor.values = factor.known.get(x);
    if (factor.values) return;
    const kept = remember && factor.known.size < REMEMBERED;
    factor.spare ??= new Float64Array(this.terms.length);
    factor.values = kept ? new Float64Array(this.terms.length) : factor.spare;
    factor.write(x, factor.values);
    if (kept) factor.known.set(x, factor.values);
  }
}

function multiply(values, by) {
  for (let i = 0; i < values.length; i++) values[i] *= by[i];
}

/** Over the first `count` of `values`, and as many of `rows` from `start`. */
function dot(values, rows, start = 0, count = values.length) {
  let total = 0;
  for (let i = 0; i < count; i++) total += values[i] * rows[start + i];
  return total;
}

// Models. A point `at` has the features `x`, and gives the `terms` of a block.

function sum({ offset, parts }, at) {
  return parts.reduce((total, part) => total + dot(at.terms(part.block), part.weights), offset);
}

const spread = (model, at) => SPREADS[model.kind](model, at);

/** Where the members disagree, the variance grows. */
function mixture(members, weights, noiseWeights) {
  const average = (shares, of) => dot(shares, members.map(of)) / shares.reduce((a, b) => a + b);
  const mean = average(weights, (own) => own.mean);
  return {
    mean,
    variance: average(weights, (own) => own.variance + (own.mean - mean) ** 2),
    noise: average(noiseWeights, (own) => own.noise),
  };
}

// Each gives a mean, the variance of that mean, and the variance of the noise.
const SPREADS = {
  process(model, at) {
    const terms = at.terms(model.block);
    const count = terms.length;
    model.explained ??= new Float64Array(count);
    const { explained } = model;
    for (let i = 0, row = 0; i < count; row += ++i) {
      explained[i] = (terms[i] - dot(explained, model.cholesky, row, i)) / model.cholesky[row + i];
    }
    const offsets = at.x.map(fromMiddle);
    const prior = Math.exp(2 * dot(offsets, model.slopes));
    let left = Math.max(prior - dot(explained, explained), 0);
    model.low_rank_offset.forEach((offset, k) => {
      left += (dot(explained, model.low_rank, k * count) - offset) ** 2;
    });
    const noiseFeatures = [...offsets, ...offsets.map((offset) => 2 * offset ** 2)];
    const noise = model.nugget * prior * Math.exp(dot(noiseFeatures, model.noise_slopes));
    const mean = sum(model.mean, at);
    return { mean, variance: model.variance * left, noise: model.variance * noise };
  },
  chaos({ mean, block, root, noise }, at) {
    const terms = at.terms(block);
    let variance = 0;
    for (let row = 0; row < root.length; row += terms.length) {
      variance += dot(terms, root, row) ** 2;
    }
    return { mean: sum(mean, at), variance, noise };
  },
  blend({ members, weights }, at) {
    const spreads = members.map((member) => spread(member, at));
    // Only processes follow varying noise.
    const heeded = members.map(({ kind }, k) => weights[k] * (kind === "process" ? 1 : 1e-12));
    return mixture(spreads, weights, heeded);
  },
  autoregressive({ below, scale, differences, rhos, sizes, offsets, weights }, at) {
    const cheap = spread(below, at);
    const members = differences.map((difference, k) => {
      const own = spread(difference, at);
      return {
        mean: offsets[k] + rhos[k] * cheap.mean + sizes[k] * own.mean,
        variance: (rhos[k] * scale) ** 2 * cheap.variance + sizes[k] ** 2 * own.variance,
        noise: sizes[k] ** 2 * own.noise,
      };
    });
    return mixture(members, weights, weights);
  },
  ensemble({ members, noise }, at) {
    const values = members.map((member) => sum(member, at));
    const mean = values.reduce((a, b) => a + b) / values.length;
    const apart = values.map((value) => value - mean);
    return { mean, variance: dot(apart, apart) / (values.length - 1), noise };
  },
  emulated({ log, least, most }, at) {
    return { variance: Math.exp(Math.min(Math.max(sum(log, at), least), most)), noise: 0 };
  },
};

function means({ log, centre, basis, components }, at) {
  const values = centre.slice();
  components.forEach(({ mean }, k) => {
    const score = sum(mean, at);
    for (let i = 0; i < values.length; i++) values[i] += score * basis[k * values.length + i];
  });
  return log ? values.map(Math.exp) : values;
}

function deviations(fn, at) {
  const { basis, unit } = fn;
  const squares = fn.truncation.map((deviation) => (deviation / unit) ** 2);
  fn.components.forEach((component, k) => {
    const { variance, noise } = spread(component.variance, at);
    const total = component.scale ** 2 * (variance + noise);
    for (let i = 0; i < squares.length; i++) {
      squares[i] += total * (basis[k * squares.length + i] / unit) ** 2;
    }
  });
  const sizes = fn.log ? means(fn, at) : null;
  return squares.map((square, i) => unit * (sizes ? sizes[i] : 1) * Math.sqrt(square));
}

// Ragged curves

/** On the axis, from values at shares of the way from start to end. */
function unstretched(values, { shares, axis }, start, end) {
  const span = Math.max(end - start, 1e-12 * (axis.at(-1) - axis[0]));
  let k = 1;
  return axis.map((step) => {
    const place = Math.min(Math.max((step - start) / span, shares[0]), shares.at(-1));
    while (shares[k] < place) k++;
    const part = (place - shares[k - 1]) / (shares[k] - shares[k - 1]);
    return values[k - 1] + part * (values[k] - values[k - 1]);
  });
}

/** NaN beyond the ends. The step nearest an end is inside. */
function trimmed(values, { axis }, start, end) {
  const nearest = (place) => {
    let step = 0;
    while (step + 1 < axis.length && (axis[step] + axis[step + 1]) / 2 < place) step++;
    return step;
  };
  const first = nearest(start);
  return values.fill(NaN, 0, first).fill(NaN, Math.max(nearest(end), first) + 1);
}

function outputMeans(output, at) {
  const values = means(output.values, at);
  if (!output.ends) return values;
  const ends = output.ends.map((fn) => means(fn, at)[0]);
  return trimmed(output.shares ? unstretched(values, output, ...ends) : values, output, ...ends);
}

function outputDeviations(output, at) {
  const own = deviations(output.values, at);
  if (!output.ends) return own;
  const [start, end] = output.ends.map((fn) => means(fn, at)[0]);
  if (!output.shares) return trimmed(own, output, start, end);
  // Where a stretched curve is steep, an unsure end makes it unsure.
  const curve = means(output.values, at);
  const placed = (early, late) => unstretched(curve, output, start + early, end + late);
  const middle = placed(0, 0);
  const shift = (early, late) => {
    const [back, on] = [placed(-early, -late), placed(early, late)];
    return middle.map((value, i) => Math.max(Math.abs(back[i] - value), Math.abs(on[i] - value)));
  };
  const [early, late] = output.ends.map((fn) => deviations(fn, at)[0]);
  const [byStart, byEnd] = [shift(early, 0), shift(0, late)];
  const placedOwn = unstretched(own, output, start, end);
  const total = placedOwn.map((value, i) => Math.hypot(value, byStart[i], byEnd[i]));
  return trimmed(total, output, start, end);
}

// Loading

function decoded({ data }) {
  const text = atob(data);
  const bytes = new DataView(new ArrayBuffer(text.length));
  for (let i = 0; i < text.length; i++) bytes.setUint8(i, text.charCodeAt(i));
  return new Float64Array(text.length / 8).map((_, i) => bytes.getFloat64(8 * i, true));
}

function resolved(node, arrays) {
  if (Array.isArray(node)) return node.map((part) => resolved(part, arrays));
  if (node === null || typeof node !== "object") return node;
  if ("array" in node) return arrays[node.array];
  return Object.fromEntries(Object.entries(node).map(([k, part]) => [k, resolved(part, arrays)]));
}

/**
 * An emulator. `predict` and `band` give a flat Float64Array for each output, or each one named.
 * It is all NaN if an active input has no valid code. An idle input's code is ignored.
 */
export function load(portable) {
  const { inputs } = portable;
  const arrays = portable.arrays.map(decoded);
  const blocks = resolved(portable.blocks, arrays).map((block) => new Block(block));
  const outputs = new Map(resolved(portable.outputs, arrays).map((item) => [item.name, item]));

  function idle(codes) {
    const filled = inputs.map((item, j) => (isValid(item, codes[j]) ? codes[j] : item.resting));
    return inputs.map(({ when }) => when !== undefined && !(evaluate(when, filled) > 0));
  }

  const settled = (codes) => idle(codes).map((rests, j) => (rests ? inputs[j].resting : codes[j]));

  function each(valuesOf, codes, names = outputs.keys()) {
    const point = settled(codes);
    const valid = inputs.every((item, j) => isValid(item, point[j]));
    const x = inputs.map((item, j) => scaled(point[j], item.scaling));
    const at = { x, terms: (block) => blocks[block].at(x) };
    const entries = Array.from(names, (name) => {
      const output = outputs.get(name);
      if (!output) throw new Error(`No output is named ${JSON.stringify(name)}.`);
      if (valid) return [name, valuesOf(output, at)];
      return [name, new Float64Array(output.shape.reduce((a, b) => a * b, 1)).fill(NaN)];
    });
    return Object.fromEntries(entries);
  }

  return {
    /** Each output's mean. A ragged curve is NaN beyond its predicted ends. */
    predict: (codes, names) => each(outputMeans, codes, names),
    /** The standard deviation of a new run from the mean. */
    band(codes, names) {
      if (!portable.outputs.every((output) => "approximate" in output)) {
        throw new Error("This emulator was written without bands.");
      }
      return each(outputDeviations, codes, names);
    },
    /** For each input, whether its condition fails. */
    idle,
    /** Whether the point lies within the fitted ranges, at labels that were run. */
    inside: (codes) => settled(codes).every((code, j) => isFitted(inputs[j], code)),
    /** Where a curve's values lie, or null if the output has no axis. */
    axis: (name) => outputs.get(name).axis,
  };
}
