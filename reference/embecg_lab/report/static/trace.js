// The trace on its paper, and the overview of the whole record under it.

const COLOURS = TRACE.colours;
const SPAN_FILL = "rgba(100, 116, 139, 0.25)";
const EPISODE_FILL = "rgba(230, 159, 0, 0.4)";
const EVENT_FILL = "rgba(193, 18, 31, 0.22)";
const REFERENCE_INK = "#0f766e";
const LONGEST_MARKED = 16; // seconds in view, up to which every sample and mark is drawn
let beats; // columns; `seconds` is the time of R, and the other marks are samples from it
let reference;

async function loadBeats() {
  beats = await readColumns(TRACE.beats);
  beats.seconds = beats.r.map((sample) => sample / TRACE.fs);
  beats.r.fill(0);
  beats.labelled = { N: [], S: [], V: [], Q: [] };
  beats.seconds.forEach((time, i) => beats.labelled[labelOf(i)].push(time));
  if (!TRACE.reference) return;
  const { seconds, text, isBeat } = TRACE.reference;
  reference = { ...TRACE.reference, ...(await readColumns({ seconds, text, isBeat })) };
}

const labelOf = (i) => String.fromCharCode(beats.label[i] || 78);
const markOf = (name, i) => beats.seconds[i] + beats[name][i] / TRACE.fs;
const between = (times, from, to) => indicesBetween(times, from, to).map((i) => times[i]);

function usualInterval(from, to) {
  const times = between(beats.seconds, from, to);
  const intervals = Float64Array.from(times.slice(1), (time, i) => time - times[i]).sort();
  return intervals[intervals.length >> 1] ?? Infinity;
}

function waveMarks(samples, shown) {
  const { x, y } = samples;
  const nearest = (time) => countBelow(x, time - (x[1] - x[0]) / 2);
  const points = (names, marker) => {
    const times = shown.flatMap((i) => names.map((name) => markOf(name, i))).filter(Number.isFinite);
    return { x: times, y: times.map((time) => y[nearest(time)]), mode: "markers", marker, hoverinfo: "skip" };
  };
  const size = view.span < 4 ? 1.5 : 1;
  return Object.entries(TRACE.waves).flatMap(([wave, [onset, peak, end]]) => {
    const color = COLOURS[wave];
    const whole = shown.filter((i) => markOf(onset, i) < markOf(end, i));
    const parts = (values) => whole.flatMap((i) => [...values.slice(nearest(markOf(onset, i)), nearest(markOf(end, i)) + 1), null]);
    const peaks = wave === "QRS" && view.span < 4 ? ["q", peak, "s"] : [peak];
    return [
      lineOf({ x: parts(x), y: parts(y) }, color, 5 * size, { opacity: 0.25, name: wave }),
      points([onset, end], { symbol: "line-ns", size: 9 * size, line: { color, width: 1.5 } }),
      points(peaks, { color, size: 4 * size }),
    ];
  });
}

function describeBeat(i) {
  const intervals = ["rr", "pr", "qrs", "qt"].filter((name) => Number.isFinite(beats[`${name}_ms`][i]));
  const lines = intervals.map((name) => `${name.toUpperCase()} ${beats[`${name}_ms`][i]} ms`);
  return [`<b>${labelOf(i)}</b> at ${clock(beats.seconds[i], 3)}`, ...lines, `quality ${beats.quality[i]}`].join("<br>");
}

function beatLabels(shown, roomForIntervals) {
  const [x, labels] = [shown.map((i) => beats.seconds[i]), shown.map(labelOf)];
  const more = { name: "labels", hovertext: shown.map(describeBeat), hoverinfo: "text", textfont: { size: 13, weight: 700 } };
  const timed = roomForIntervals ? shown.filter((i) => beats.rr_ms[i] > 0) : [];
  const halfway = timed.map((i) => beats.seconds[i] - beats.rr_ms[i] / 2000);
  return [
    textLane(x, 0.955, shown.map((i) => labelOf(i) + (beats.quality[i] < TRACE.goodQuality ? "?" : "")), labels.map((label) => COLOURS[label]), more),
    textLane(halfway, 0.955, timed.map((i) => String(beats.rr_ms[i])), MUTED),
  ];
}

function ectopicTicks(from, to, perPixel, heights) {
  const lane = (label, k) => tickLane(between(beats.labelled[label], from, to), heights[k], COLOURS[label], perPixel);
  return ["V", "S", "Q"].map(lane);
}

function referenceLanes(from, to, legible, perPixel) {
  const wrong = [...between(reference.missed, from, to), ...between(reference.extra, from, to)];
  if (!legible) return [tickLane(wrong.sort((a, b) => a - b), 0.04, REFERENCE_INK, perPixel)];
  const shown = indicesBetween(reference.seconds, from, to);
  const textOf = (i) => reference.texts[reference.text[i]];
  const lane = (chosen, height, more) =>
    textLane(chosen.map((i) => reference.seconds[i]), height, chosen.map((i) => plainText(textOf(i))), REFERENCE_INK, more);
  const flags = (kind) => {
    const times = between(reference[kind], from, to);
    return textLane(times, 0.145, times.map(() => kind), COLOURS.V);
  };
  const isShort = (i) => reference.isBeat[i] || textOf(i).length === 1;
  return [
    lane(shown.filter(isShort), 0.04, { name: "reference", textfont: { size: 12, weight: 700 } }),
    lane(shown.filter((i) => !isShort(i)), 0.095, { name: "notes", textposition: "middle right" }),
    flags("missed"),
    flags("extra"),
  ];
}

function shadedStretches(stretches, fill, low, high, perPixel) {
  const [from, to] = view.loaded;
  const near = stretches.filter(([start, stop]) => stop >= from && start <= to);
  const cut = near.map(([start, stop]) => [Math.max(start, from), Math.min(stop, to)]);
  const named = near.filter(([start, stop, text]) => Math.min(stop, view.to) - Math.max(start, view.from) > 7 * text.length * perPixel);
  const x = named.map(([start]) => Math.max(start, view.from) + 3 * perPixel);
  const names = textLane(x, high === 1 ? 0.82 : (low + high) / 2, named.map((one) => one[2]), INK, { textposition: "middle right" });
  return [shading(cut, fill, low, high, perPixel), names];
}

async function paintTrace() {
  const plot = byId("paper");
  const width = innerWidthOf(plot);
  const [from, to] = view.loaded;
  const perPixel = view.span / width;
  const filtered = byId("show-filtered").checked;
  const columns = view.span <= LONGEST_MARKED ? Infinity : (to - from) / perPixel;
  const samples = await readTrack(filtered ? TRACE.filtered : TRACE.input, from, to, columns);
  const { xaxis, yaxis, scale } = paperAxes(samples, width, plot.clientHeight - MARGIN.t - MARGIN.b);
  const room = view.span < 600 ? usualInterval(from, to) / perPixel : 0;
  const legible = room > 12;

  const traces = [lineOf(samples, INK, view.span <= LONGEST_PAPER || view.span > 600 ? 1.3 : 0.8, { name: "ecg" })];
  traces.push(...shadedStretches(TRACE.spans, SPAN_FILL, 0, 1, perPixel));
  traces.push(...shadedStretches(TRACE.episodes, EPISODE_FILL, 0.865, 0.915, perPixel));
  traces.push(...shadedStretches(TRACE.events, EVENT_FILL, 0.18, 0.23, perPixel));
  if (byId("show-marks").checked) {
    const shown = legible ? indicesBetween(beats.seconds, from - 1, to + 1) : [];
    if (view.span <= LONGEST_MARKED) traces.unshift(...waveMarks(samples, shown));
    traces.push(...(legible ? beatLabels(shown, room > 48) : ectopicTicks(from, to, perPixel, [0.96, 0.96, 0.96])));
  }
  if (reference && byId("show-reference").checked) traces.push(...referenceLanes(from, to, legible, perPixel));

  const layout = { xaxis, yaxis, yaxis2: laneAxis(), margin: MARGIN, font: FONT, showlegend: false };
  Object.assign(layout, { plot_bgcolor: "#fffbfa", dragmode: "pan", hovermode: "x", hoverdistance: 40 });
  Object.assign(layout, { width: plot.clientWidth, hoverlabel: { bgcolor: "white", font: { color: INK } } });
  await Plotly.react(plot, traces, layout, STEERED);
  const decimals = view.span < 60 ? 1 : 0;
  const stretch = `${clock(view.from, decimals)} to ${clock(view.to, decimals)}`;
  byId("scale").textContent = [stretch, scale, filtered ? "filtered" : "as recorded"].filter(Boolean).join(" · ");
}

function windowShape() {
  const half = Math.max(view.span, (3 * TRACE.seconds) / innerWidthOf(byId("overview"))) / 2;
  const place = { yref: "paper", y0: 0, y1: 1, x0: view.middle - half, x1: view.middle + half };
  return { type: "rect", ...place, fillcolor: "rgba(0, 114, 178, 0.12)", line: { color: BLUE, width: 1.5 } };
}

function paintOverview() {
  const plot = byId("overview");
  const width = innerWidthOf(plot);
  const perPixel = TRACE.seconds / width;
  const { seconds, low, mean, high } = TRACE.rate;
  const ranges = { x: seconds.flatMap((time) => [time, time, null]), y: low.flatMap((one, i) => [one, high[i], null]) };
  const traces = [
    lineOf(ranges, "#cfd8e3", Math.min(3, width / seconds.length + 0.5)),
    lineOf({ x: seconds, y: mean }, INK, 1),
    shading(TRACE.spans, SPAN_FILL, 0, 1, perPixel),
    shading(TRACE.episodes, EPISODE_FILL, 0, 0.08, perPixel),
    shading(TRACE.events, EVENT_FILL, 0.08, 0.16, perPixel),
    ...ectopicTicks(0, TRACE.seconds, perPixel, [0.96, 0.89, 0.82]),
  ];
  const known = mean.filter(Number.isFinite);
  const range = known.length ? [Math.min(...known) - 15, Math.max(...known) + 30] : [40, 120];
  const yaxis = { title: { text: "bpm", standoff: 4 }, range, gridcolor: GRID, zeroline: false, nticks: 4 };
  const layout = { xaxis: timeAxis(0, TRACE.seconds, width), yaxis, yaxis2: laneAxis(), shapes: [windowShape()] };
  Object.assign(layout, { margin: MARGIN, font: FONT, showlegend: false, width: plot.clientWidth });
  return Plotly.react(plot, traces, layout, { staticPlot: true });
}

// A click on the overview moves the view there, and a drag shows what was dragged over.
function steerFromOverview() {
  const plot = byId("overview");
  const timeAt = (event) =>
    clamp((event.clientX - plot.getBoundingClientRect().left - MARGIN.l) / innerWidthOf(plot), 0, 1) * TRACE.seconds;
  let pressed = null;
  const isDrag = (event) => Math.abs(event.clientX - pressed.clientX) > 4;
  plot.style.cursor = "crosshair";
  plot.addEventListener("pointerdown", (event) => {
    pressed = event;
    plot.setPointerCapture(event.pointerId);
    event.preventDefault();
  });
  plot.addEventListener("pointermove", (event) => {
    if (pressed && isDrag(event)) view.show(...[timeAt(pressed), timeAt(event)].sort((a, b) => a - b));
  });
  plot.addEventListener("pointerup", (event) => {
    if (pressed && !isDrag(event)) view.centre(timeAt(event), view.span > TRACE.seconds / 2 ? 10 : view.span);
    pressed = null;
  });
  plot.addEventListener("pointercancel", () => (pressed = null));
}
