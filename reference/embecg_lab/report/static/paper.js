// Axes, ECG paper and the small parts that plots are made of.

const INK = "#111827";
const MUTED = "#5b687a";
const GRID = "#e8ecf1";
const BLUE = "#0072b2";
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 11, color: MUTED };
const STEERED = { displayModeBar: false, doubleClick: false, showTips: false, showAxisDragHandles: false };
const MARGIN = { l: 48, r: 8, t: 4, b: 22 };
const TIME_STEPS = [0.04, 0.2, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400];
const LONGEST_PAPER = 32; // seconds, beyond which its squares would blur

// Plotly reads tags in any text.
const plainText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const innerWidthOf = (plot) => Math.max(100, plot.clientWidth - MARGIN.l - MARGIN.r);

function timeAxis(from, to, width, gridStep) {
  const span = to - from;
  const step = TIME_STEPS.find((one) => (width * one) / span >= 80) ?? TIME_STEPS.at(-1);
  const grid = Math.min(gridStep ?? step, step);
  const tickvals = [];
  for (let n = Math.max(0, Math.ceil((from - span) / grid)); n * grid <= to + span; n++) tickvals.push(n * grid);
  const isLabelled = (time) => Math.abs(time / step - Math.round(time / step)) < 1e-4;
  const decimals = step < 0.1 ? 2 : step < 1 ? 1 : 0;
  const ticktext = tickvals.map((time) => (isLabelled(time) ? clock(time, decimals) : ""));
  return { range: [from, to], tickvals, ticktext, tickangle: 0, zeroline: false, gridcolor: GRID };
}

// The lowest, the median and the highest of what is in view.
function spreadOf({ x, y }) {
  const seen = Float64Array.from(y.filter((value, i) => x[i] >= view.from && x[i] <= view.to && !Number.isNaN(value)));
  seen.sort();
  return seen.length ? [seen[0], seen[seen.length >> 1], seen.at(-1)] : [0, 0, 0];
}

// Squares stay square, as at 25 mm/s and 10 mm/mV, until the trace would leave the paper.
function paperAxes(samples, width, height) {
  const [low, , high] = spreadOf(samples);
  const ruled = view.span <= LONGEST_PAPER;
  const square = (height * Math.min(view.span, 10)) / (0.4 * width); // in mV
  const tall = Math.max(byId("fit").checked ? 0.2 : ruled ? square : 1, (high - low) / 0.72);
  const middle = (low + high) / 2;
  const xaxis = timeAxis(view.from, view.to, width, ruled ? 0.2 : undefined);
  const yaxis = { range: [middle - tall / 2, middle + tall / 2], fixedrange: true, zeroline: false };
  yaxis.title = { text: "mV", standoff: 4 };
  xaxis.gridcolor = yaxis.gridcolor = ruled ? "#f0b4b4" : "#f7dede";
  const rule = (dtick, pixels) => ({ dtick, tick0: 0, showgrid: pixels > 3, gridcolor: "#fbe6e6" });
  if (ruled) xaxis.minor = rule(0.04, (0.04 * width) / view.span);
  if (!ruled || tall > 25) return { xaxis, yaxis, scale: "" };
  Object.assign(yaxis, { dtick: 0.5, ticklabelstep: tall > 4 ? 2 : 1, minor: rule(0.1, (0.1 * height) / tall) });
  return { xaxis, yaxis, scale: xaxis.tickvals[1] - xaxis.tickvals[0] > 0.1 ? "large box 200 ms × 0.5 mV" : "small box 40 ms × 0.1 mV" };
}

function lineOf({ x, y }, color, width, more = {}) {
  return { x, y, mode: "lines", line: { color, width }, hoverinfo: "skip", ...more };
}

// Stretches shaded between two heights of the second y axis, which runs from 0 to 1.
function shading(stretches, fillcolor, low, high, narrowest) {
  const x = stretches.flatMap(([from, to]) => {
    const end = Math.max(to, from + narrowest);
    return [from, from, end, end, null];
  });
  const y = stretches.flatMap(() => [low, high, high, low, null]);
  return { x, y, yaxis: "y2", mode: "none", fill: "toself", fillcolor, hoverinfo: "skip" };
}

function textLane(x, height, text, color, more = {}) {
  const textfont = { color, size: 11, ...more.textfont };
  return { x, y: x.map(() => height), text, yaxis: "y2", mode: "text", hoverinfo: "skip", ...more, textfont };
}

// A tick for each of `times`, but one to a pixel at most.
function tickLane(times, height, color, perPixel) {
  const x = times.filter((time, i) => !i || Math.floor(time / perPixel) > Math.floor(times[i - 1] / perPixel));
  const line = { color, width: 1 };
  const y = x.flatMap(() => [height - 0.03, height + 0.03, null]);
  return { x: x.flatMap((time) => [time, time, null]), y, yaxis: "y2", mode: "lines", line, hoverinfo: "skip" };
}

const laneAxis = () => ({ overlaying: "y", range: [0, 1], visible: false, fixedrange: true });
