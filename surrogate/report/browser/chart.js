// A chart: a canvas for many marks, under an SVG for axes and a few.
import { element } from "./dom.js";
import { clipped, titled } from "./format.js";
import { later } from "./later.js";
import { roomFor, scaleOf, ticksOf } from "./scales.js";
import { axisBottom, axisLeft, select } from "./vendor/d3.js";

const charts = new Map();
const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) charts.get(target).resize();
});

export function resizeCharts() {
  for (const chart of charts.values()) chart.resize();
}

export class Chart {
  /** `draw` is called when it is due, and never while the chart has no width. */
  constructor(parent, draw) {
    this.node = element("div", { className: "chart" });
    this.svg = select(this.node).append("svg").attr("role", "img");
    this.layers = new Map();
    this.task = () => {
      this.available = this.node.clientWidth;
      if (this.available) draw(this);
    };
    parent.append(this.node);
    charts.set(this.node, this);
    resizing.observe(this.node);
    this.update();
  }

  update() {
    later(this.task);
  }

  resize() {
    if (this.node.clientWidth !== this.available) this.update();
  }

  /** Starts a drawing, with words for those who cannot see it. */
  begin(description, height) {
    this.width = this.available;
    this.height = height;
    this.svg.attr("viewBox", `0 0 ${this.width} ${height}`).attr("aria-label", description);
  }

  /** One lasting SVG element of this class. Later ones lie on top. */
  layer(name, tag = "g") {
    if (!this.layers.has(name)) this.layers.set(name, this.svg.append(tag).attr("class", name));
    return this.layers.get(name);
  }

  /** The blank canvas. It has twice the pixels, for fine screens and for paper. */
  context() {
    this.canvas ??= this.node.insertBefore(element("canvas"), this.svg.node());
    this.canvas.width = 2 * this.width;
    this.canvas.height = 2 * this.height;
    const context = this.canvas.getContext("2d");
    context.scale(2, 2);
    return context;
  }

  /** The same, clipped to the axes until it is restored. */
  contextWithin(x, y) {
    const context = this.context();
    const [left, right] = x.range();
    const [bottom, top] = y.range();
    context.save();
    context.rect(left, top, right - left, bottom - top);
    context.clip();
    return context;
  }

  /** Draws titled axes for two items, and returns their scales. */
  frame(across, acrossEnds, up, upEnds, margin = 0) {
    const y = scaleOf(up, upEnds, [this.height - 40, 8], margin);
    const x = scaleOf(across, acrossEnds, [roomFor(up, y) + 20, this.width - 14], margin);
    this.axes(across, x, up, y);
    const [left, right] = x.range();
    this.layer("title across", "text")
      .attr("transform", `translate(${(left + right) / 2},${this.height - 5})`)
      .text(clipped(titled(across), Math.floor((right - left) / 7)));
    this.layer("title up", "text")
      .attr("transform", `translate(12,${this.height / 2 - 16}) rotate(-90)`)
      .text(clipped(titled(up), Math.floor((this.height - 40) / 7)));
    return [x, y];
  }

  axes(across, x, up, y) {
    this.layer("axis across")
      .attr("transform", `translate(0,${y.range()[0]})`)
      .call(withTicks(axisBottom(x), across, true));
    this.layer("axis up")
      .attr("transform", `translate(${x.range()[0]},0)`)
      .call(withTicks(axisLeft(y), up, false));
  }

  /** A ring around one point, or nothing if it is blank or lies outside. */
  ring(name, x, y, across, up, radius = 7) {
    const seen = within(x, across) && within(y, up);
    this.layer(name, "circle")
      .attr("cx", seen ? x(across) : 0)
      .attr("cy", seen ? y(up) : 0)
      .attr("r", seen ? radius : 0);
  }
}

export function within(scale, value) {
  const [low, high] = scale.domain();
  const slack = 1e-9 * (high - low);
  return value >= low - slack && value <= high + slack;
}

export function withTicks(axis, item, across) {
  const { values, format } = ticksOf(item, axis.scale(), across);
  return axis.tickValues(values).tickFormat(format).tickSize(3).tickSizeOuter(0);
}
