"use strict";
// One session's recent past, and its three drawings. Times are sample numbers.

const KEPT_SECONDS = 60;
const TREND_SECONDS = 300;
const MM = 5; // pixels
const TRACE = "#5be49b";
const MUTED = "#8fa1b5";
const WAVES = [
  ["P", "p_on", "p_peak", "p_off", "#ffd45e"],
  ["QRS", "qrs_on", "r", "qrs_off", "#ff8a5c"],
  ["T", "t_on", "t_peak", "t_off", "#6cb8ff"],
];
const LABEL_COLOURS = { N: "#dbe4ee", S: "#6cb8ff", V: "#ff5a5f", Q: "#d09bff" };
const labelOf = (beat) => String.fromCharCode(beat.label ?? 78);

class Past {
  constructor(fs) {
    Object.assign(this, { fs, head: null, beats: [], spans: [] });
    this.ring = new Float32Array(KEPT_SECONDS * fs).fill(NaN);
  }

  copy() {
    return Object.assign(new Past(this.fs), structuredClone({ ...this }));
  }

  slot(time) {
    return ((time % this.ring.length) + this.ring.length) % this.ring.length;
  }

  millivolts(time) {
    return time < this.head && time >= this.head - this.ring.length ? this.ring[this.slot(time)] : NaN;
  }

  skipTo(stop) {
    for (let time = Math.max(this.head ?? stop, stop - this.ring.length); time < stop; time++) this.ring[this.slot(time)] = NaN;
    this.head = stop;
  }

  addSamples(start, microvolts) {
    this.skipTo(start);
    for (const value of microvolts) this.ring[this.slot(this.head++)] = value / 1000;
  }

  addSpan({ start, stop, why }) {
    const last = this.spans.at(-1);
    if (last?.why === why && last.stop === start) last.stop = stop;
    else this.spans = [...this.spans.filter((one) => one.stop > stop - this.ring.length), { start, stop, why }];
  }

  addBeat(beat) {
    this.beats.push(beat);
    while (this.beats[0].r < beat.r - TREND_SECONDS * this.fs) this.beats.shift();
  }
}

function cleared(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineJoin = "round";
  return { pen, width, height };
}

// Lifts the pen where a point has no y.
function stroke(pen, colour, width, points) {
  let down = false;
  pen.beginPath();
  for (const [x, y] of points) {
    if (!Number.isNaN(y)) pen[down ? "lineTo" : "moveTo"](x, y);
    down = !Number.isNaN(y);
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.stroke();
}

function write(pen, text, x, y, colour, align = "center", font = "12px") {
  Object.assign(pen, { fillStyle: colour, textAlign: align, font: `${font} system-ui, "Liberation Sans", sans-serif` });
  pen.fillText(text, x, y);
}

function rule(pen, width, height, step, colour) {
  pen.fillStyle = colour;
  for (let x = 0; x < width; x += step) pen.fillRect(x, 0, 1, height);
  for (let y = 0; y < height; y += step) pen.fillRect(0, y, width, 1);
}

function* curve(past, from, to, x, y) {
  for (let time = from; time < to; time++) yield [x(time), y(past.millivolts(time))];
}

function drawMarks(pen, past, beat, x, y) {
  for (const [, onset, peak, end, colour] of WAVES) {
    pen.fillStyle = colour;
    for (const name of [onset, peak, end].filter((one) => beat[one] !== null)) {
      const [across, down] = [x(beat[name]), y(past.millivolts(beat[name]))];
      if (name === peak) pen.fillRect(across - 2, down - 2, 4, 4);
      else pen.fillRect(across - 0.75, down - 6, 1.5, 12);
    }
  }
}

// The newest sample, `now`, moves from left to right, and wipes out the sweep before.
function drawSweep(canvas, past, now, speed, gain) {
  const { pen, width, height } = cleared(canvas);
  rule(pen, width, height, MM, "#141e2a");
  rule(pen, width, height, 5 * MM, "#22334a");
  const zero = Math.round((0.6 * height) / (5 * MM)) * 5 * MM;
  const y = (millivolts) => Math.min(Math.max(zero - millivolts * gain * MM, 1), height - 1);
  stroke(pen, MUTED, 1.5, [[1, 0], [2.5, 0], [2.5, 1], [7.5, 1], [7.5, 0], [9, 0]].map(([mm, mv]) => [mm * MM, y(mv)]));
  write(pen, "1 mV", 5 * MM, zero + 18, MUTED);
  if (!past || past.head === null) return;

  const [left, perSample] = [10 * MM, (speed * MM) / past.fs];
  const length = Math.max(1, Math.floor((width - left) / perSample));
  const turn = Math.floor(now / length) * length;
  const oldest = now - length + Math.ceil((5 * MM) / perSample);
  for (const [from, to, origin] of [[oldest, turn, turn - length], [Math.max(turn, oldest), now, turn]]) {
    if (to <= from) continue;
    const x = (time) => left + (time - origin) * perSample;
    pen.save();
    pen.beginPath();
    pen.rect(x(from), 0, x(to) - x(from), height);
    pen.clip();
    for (const { start, stop, why } of past.spans.filter((one) => one.stop > from && one.start < to)) {
      const [first, last] = [x(Math.max(start, from)), x(Math.min(stop, to))];
      pen.fillStyle = "rgba(255, 212, 94, 0.13)";
      pen.fillRect(first, 0, Math.max(2, last - first), height);
      write(pen, why, first + 6, height - 10, "#ffd45e", "left");
    }
    stroke(pen, TRACE, 1.6, curve(past, from, to, x, y));
    for (const beat of past.beats.filter(({ r }) => r > from - past.fs && r < to + past.fs)) {
      drawMarks(pen, past, beat, x, y);
      write(pen, labelOf(beat), x(beat.r), 19, LABEL_COLOURS[labelOf(beat)], "center", "bold 14px");
      const rr = (beat.rr_ms * past.fs) / 1000;
      if (rr * perSample > 50) write(pen, beat.rr_ms, x(beat.r - rr / 2), 19, MUTED);
    }
    pen.restore();
  }
}

function drawBeat(canvas, past) {
  const { pen, width, height } = cleared(canvas);
  const beat = past?.beats.at(-1);
  if (!beat) return;
  const [from, to] = [beat.r - Math.round(0.35 * past.fs), beat.r + Math.round(0.6 * past.fs)];
  const values = Array.from({ length: to - from }, (_, i) => past.millivolts(from + i)).filter(Number.isFinite);
  if (!values.length) return;
  const low = Math.min(...values);
  const size = Math.max(0.5, Math.max(...values) - low);
  const x = (time) => ((time - from) / (to - from)) * width;
  const y = (millivolts) => height - 10 - ((millivolts - low) / size) * (height - 34);
  for (const [name, onset, , end, colour] of WAVES) {
    if (beat[onset] === null || beat[end] === null) continue;
    pen.fillStyle = `${colour}1c`;
    pen.fillRect(x(beat[onset]), 0, x(beat[end]) - x(beat[onset]), height);
    write(pen, name, x((beat[onset] + beat[end]) / 2), 14, colour);
  }
  stroke(pen, TRACE, 1.8, curve(past, from, to, x, y));
  drawMarks(pen, past, beat, x, y);
}

function drawTrend(canvas, past) {
  const { pen, width, height } = cleared(canvas);
  const rated = past?.beats.filter((beat) => beat.rr_ms > 0) ?? [];
  const rates = rated.map((beat) => 60000 / beat.rr_ms);
  const low = 20 * Math.floor(Math.min(50, ...rates) / 20);
  const high = 20 * Math.ceil(Math.max(100, ...rates) / 20);
  const y = (rate) => height - 22 - ((rate - low) / (high - low)) * (height - 30);
  const x = (ago) => width - 14 - (ago / TREND_SECONDS) * (width - 48);
  for (let rate = low; rate <= high; rate += high - low > 120 ? 40 : 20) {
    stroke(pen, "#1d2a3a", 1, [[x(TREND_SECONDS), y(rate)], [x(0), y(rate)]]);
    write(pen, rate, 26, y(rate) + 4, MUTED, "right");
  }
  for (let ago = 0; ago < TREND_SECONDS; ago += 60) write(pen, ago ? `−${ago / 60} min` : "now", x(ago), height - 4, MUTED);
  rated.forEach((beat, i) => {
    const ago = (past.head - beat.r) / past.fs;
    pen.fillStyle = labelOf(beat) === "N" ? TRACE : LABEL_COLOURS[labelOf(beat)];
    if (ago <= TREND_SECONDS) pen.fillRect(x(ago) - 1.5, y(rates[i]) - 1.5, 3, 3);
  });
}
