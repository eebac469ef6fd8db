// Takes the monitor's messages, and keeps the figures and the buttons true.

const NONE = "–";
const SILENT_MS = 3000;
const FAULT_MS = 4000; // a fault that lasts is repeated sooner than this
const STALE_BEAT_SECONDS = 5;
const RATE_SECONDS = 6;
const RECENT_EVENT_SECONDS = 30;
const WITHOUT_BEATS = ["ventricular fibrillation", "pause"];
const FRAME_MS = 30;
const MODULE_FIELDS = {
  qtc_fridericia: ["QTc Fridericia", (ms) => `${ms} ms`],
  st_uv: ["ST", (uv) => `${uv} µV`],
  rmssd_ms: ["RMSSD", (ms) => `${ms} ms`],
  af: ["AF", (af) => (af ? "yes" : "no")],
};

const byId = (id) => document.getElementById(id);
const state = { serving: true, link: null, hello: null, status: null, fault: null, said: "", recording: {}, heardAt: 0 };
let past = null;
let frozen = null;
let sweep = { at: null, time: 0, drawn: "" };

const take = {
  link(link) {
    Object.assign(state, { link, status: null, fault: null, said: "" });
  },
  hello(hello) {
    Object.assign(state, { hello, status: null, event: null });
    past = new Past(hello.fs);
    sweep.at = null;
  },
  samples: ({ start, uv }) => past.addSamples(start, uv),
  gap(gap) {
    past.skipTo(gap.stop);
    past.addSpan(gap);
  },
  span: (span) => past.addSpan(span),
  event(event) {
    if (event.stop !== null) state.event = event;
  },
  beat: ({ values }) => past.addBeat(values),
  status(status) {
    Object.assign(state, { status, said: "" });
    if (!state.hello.has_samples) past.skipTo(status.clock);
  },
  fault: ({ message }) => (state.fault = { message, at: performance.now() }),
  text: ({ line }) => (state.said = line),
  recording: (recording) => (state.recording = recording),
};

const isLive = () => state.serving && Boolean(state.link?.connected) && performance.now() - state.heardAt < SILENT_MS;

function verdict() {
  const { link, status, fault, hello } = state;
  if (!state.serving) return ["alarm", "The monitor has stopped."];
  if (state.said && !isLive()) return ["alarm", `The board says: ${state.said}`];
  if (!link) return ["warning", "Waiting for the board"];
  if (!link.connected) return ["alarm", `Waiting for the board: ${link.text}`];
  if (!isLive()) return ["alarm", "The board is silent."];
  if (fault && performance.now() - fault.at < FAULT_MS) return ["alarm", `Fault: ${fault.message}`];
  if (status?.problem) return ["alarm", status.problem[0].toUpperCase() + status.problem.slice(1)];
  if (status?.going_on.some((name) => WITHOUT_BEATS.includes(name))) return ["warning", `Rhythm: ${status.going_on[0]}`];
  if (!status?.present) return ["warning", "No ECG is recognised."];
  if (!hello.has_samples) return ["warning", "The link is too slow for the trace: raise its baud rate or lower fs."];
  return frozen ? ["warning", "Frozen. The board goes on measuring."] : ["", "Measuring"];
}

function setText(id, text, className) {
  const element = byId(id);
  if (element.textContent !== text) element.textContent = text;
  if (className !== undefined) element.className = className;
}

function setList(id, rows) {
  const list = byId(id);
  if (list.dataset.shown === String(rows)) return;
  list.dataset.shown = rows;
  const make = (tag, textContent, className = "") => Object.assign(document.createElement(tag), { textContent, className });
  list.replaceChildren(...rows.flatMap(([name, text, bad]) => [make("dt", name), make("dd", text, bad ? "warning" : "")]));
}

// A figure that is no longer true is blanked, never left standing.
function showVitals(status) {
  const last = past?.beats.at(-1);
  const measuring = status?.present && !status.problem;
  const beat = measuring && last && past.head - last.r < STALE_BEAT_SECONDS * past.fs ? last : {};
  const recent = beat === last ? past.beats.filter(({ r, rr_ms }) => rr_ms > 0 && last.r - r < RATE_SECONDS * past.fs) : [];
  const milliseconds = recent.reduce((sum, { rr_ms }) => sum + rr_ms, 0);
  setText("heart-rate", recent.length ? String(Math.round((60000 * recent.length) / milliseconds)) : NONE);
  const row = (field, name, text) => [name, Number.isFinite(beat[field]) ? text(beat[field]) : NONE];
  const intervals = ["RR", "PR", "QRS", "QT"].map((name) => row(`${name.toLowerCase()}_ms`, name, (ms) => `${ms} ms`));
  const modules = Object.entries(MODULE_FIELDS).filter(([field]) => last && field in last);
  setList("intervals", [...intervals, ...modules.map(([field, how]) => row(field, ...how))]);
}

// It never says "normal": the board only knows that it has found nothing.
function showRhythm(status) {
  const { hello, event } = state;
  if (!status) return setText("rhythm", "", "");
  if (!hello.has_rhythm) return setText("rhythm", "The module rhythm is off.", "");
  if (status.going_on.length) return setText("rhythm", status.going_on.join(", "), "warning");
  const ago = event ? Math.max(0, Math.round((status.clock - event.stop) / hello.fs)) : Infinity;
  const otherwise = status.present ? "No event" : "";
  setText("rhythm", ago <= RECENT_EVENT_SECONDS ? `${event.name}, ${ago} s ago` : otherwise, "");
}

function showHealth(status) {
  const count = (name, value) => [name, status ? value.toLocaleString("en") : NONE, value > 0];
  const free = state.hello?.facts.free;
  setList("health", [
    ["Electrodes", status ? (status.lead_off ? "off" : "on") : NONE, status?.lead_off],
    ...(status?.mains ? [["Hum", `${status.mains} Hz${status.hum_left ? ", left in" : ""}`, status.hum_left]] : []),
    ["Load", status ? `${(status.load / 10).toFixed(1)} %` : NONE, status?.load > 800],
    count("Samples lost on the board", status?.lost),
    count("Samples lost on the link", status?.lost_on_link),
    count("Frames dropped", status?.dropped_frames),
    count("Bad frames from the chip", status?.bad_frames),
    count("Restarts of the chip", status?.restarts),
    ...(free ? [["Free heap at the start", `${Math.round(free / 1000)} kB`]] : []),
    ...(state.hello?.facts.watchdog_reset ? [["Last reset", "watchdog", true]] : []),
  ]);
}

function showRecording() {
  const { state: phase, seconds, message = "", failed } = state.recording;
  const running = state.serving && phase === "running";
  const time = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
  setText("record", running ? `Stop ${time}` : phase === "saving" ? "Saving" : "Record", running ? "running" : "");
  byId("record").disabled = !running && !(phase === "stopped" && isLive());
  setText("saved", message, failed ? "warning" : "");
}

function showFigures() {
  const { hello, link } = state;
  const [level, text] = verdict();
  const status = isLive() ? state.status : null;
  setText("banner", text, level);
  document.body.classList.toggle("stale", !isLive() && !frozen);
  if (hello && link?.connected) {
    const { board, chip, firmware } = hello.facts;
    const signal = `channel ${hello.channel}, ${hello.fs} Hz, gain ${hello.gain}`;
    setText("board", `${link.text} · ${board}, ${chip}, firmware ${firmware} · ${signal}`);
  }
  showVitals(status);
  showRhythm(status);
  showHealth(status);
  showRecording();
  drawBeat(byId("beat"), frozen?.past ?? past);
  drawTrend(byId("trend"), past);
}

// Samples come in blocks; the sweep runs evenly, a little behind them.
function animate(time) {
  requestAnimationFrame(animate);
  if (time - sweep.time < FRAME_MS) return;
  if (past && past.head !== null) {
    const behind = (past.head - (sweep.at ?? -Infinity)) / past.fs;
    const step = ((time - sweep.time) / 1000) * past.fs * (0.7 + 2 * behind);
    sweep.at = behind > 1.5 ? past.head : Math.min(past.head, sweep.at + step);
  }
  sweep.time = time;
  const [shown, at] = frozen ? [frozen.past, frozen.at] : [past, sweep.at];
  const [canvas, speed, gain] = [byId("sweep"), Number(byId("speed").value), Number(byId("gain").value)];
  const drawing = String([at, speed, gain, canvas.clientWidth, canvas.clientHeight]);
  if (drawing !== sweep.drawn) drawSweep(canvas, shown, Math.floor(at), speed, gain);
  sweep.drawn = drawing;
}

const events = new EventSource("events");
events.onopen = () => Object.assign(state, { serving: true, link: null });
events.onerror = () => (state.serving = false);
events.onmessage = ({ data }) => {
  for (const message of JSON.parse(data)) {
    take[message.kind](message);
    if (!["recording", "text"].includes(message.kind)) state.heardAt = performance.now();
  }
};

byId("record").onclick = () => {
  const action = state.recording.state === "running" ? "stop" : "start";
  fetch(`record/${action}`, { method: "POST" }).catch(events.onerror);
};
byId("freeze").onclick = ({ target }) => {
  frozen = frozen || !past ? null : { past: past.copy(), at: sweep.at };
  target.setAttribute("aria-pressed", Boolean(frozen));
};
setInterval(showFigures, 250);
requestAnimationFrame(animate);
