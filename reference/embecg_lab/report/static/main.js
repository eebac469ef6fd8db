// The controls, the modules' plots, and the start.

const HINT = "Drag the trace, or use the arrow keys. Zoom with Ctrl and the wheel, or + and −. Click or drag on the heart rate to move.";

function findables() {
  const starts = (stretches) => stretches.map(([start]) => start);
  const pauses = Array.from(beats.seconds.filter((_, i) => beats.rr_ms[i] >= 2000));
  const all = {
    "V beats": beats.labelled.V,
    "S beats": beats.labelled.S,
    "Q beats": beats.labelled.Q,
    "Pauses of 2 s": pauses,
    "Rhythm events": starts(TRACE.events),
    "AF and ST episodes": starts(TRACE.episodes),
    "Unusable spans": starts(TRACE.spans),
    "Missed beats": reference?.missed ?? [],
    "Extra beats": reference?.extra ?? [],
  };
  return Object.entries(all).filter(([, times]) => times.length);
}

function wireFinder() {
  const [menu, lists] = [byId("find"), findables()];
  menu.parentElement.style.display = lists.length ? "" : "none";
  for (const [name, times] of lists) menu.add(new Option(`${name} (${times.length.toLocaleString("en")})`));
  let last = null; // near an end of the record, what was found is not in the middle of the view
  for (const button of document.querySelectorAll("[data-find]")) {
    button.onclick = () => {
      const times = lists[menu.selectedIndex][1];
      const here = last?.middle === view.middle ? last.time : view.span > 60 || !view.from ? view.from - 1e-3 : view.middle;
      const index = button.dataset.find > 0 ? countBelow(times, here + 1e-4) : countBelow(times, here - 1e-4) - 1;
      const time = times.at(index % times.length);
      view.centre(time, view.span > 60 ? 10 : view.span);
      last = { time, middle: view.middle };
    };
  }
}

function showOneBeat() {
  const after = countBelow(beats.seconds, view.middle);
  const near = [beats.seconds[after - 1], beats.seconds[after]].filter(Number.isFinite);
  const [time = view.middle] = near.sort((a, b) => Math.abs(a - view.middle) - Math.abs(b - view.middle));
  view.show(time - 0.5, time + 0.7);
}

function wireControls() {
  const onClick = (selector, act) => document.querySelectorAll(selector).forEach((one) => (one.onclick = () => act(one.dataset)));
  onClick("[data-span]", ({ span }) => view.centre(view.middle, Number(span)));
  onClick("[data-zoom]", ({ zoom }) => view.zoom(Number(zoom)));
  onClick("[data-from]", ({ from, to }) => jumpTo(Number(from), Number(to)));
  onClick("#one-beat", showOneBeat);
  onClick("[type=checkbox]", () => view.repaint());
  byId("go-to").onchange = ({ target }) => {
    if (!target.value || !target.validity.valid) return;
    const time = target.value.split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
    view.centre(time, view.span > 60 ? 10 : view.span);
  };
  const keys = {
    ArrowLeft: () => view.centre(view.middle - view.span / 2),
    ArrowRight: () => view.centre(view.middle + view.span / 2),
    "+": () => view.zoom(0.5),
    "=": () => view.zoom(0.5),
    "-": () => view.zoom(2),
  };
  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("#go-to, select")) return;
    keys[event.key]?.();
  });
  addEventListener("resize", () => paintOverview().then(() => view.repaint()));
  wireFinder();
}

function writeKey() {
  const entries = Object.keys(TRACE.waves).map((wave) => [wave, COLOURS[wave], ""]);
  entries.push(["Above:", MUTED, " labels and RR in ms"]);
  if (reference) entries.push(["Below:", REFERENCE_INK, ` reference (${reference.annotator})`]);
  for (const [name, color, text] of entries) {
    const bold = Object.assign(document.createElement("b"), { textContent: name });
    bold.style.color = color;
    byId("key").append(bold, text);
  }
}

async function paintPlot(element, { data, layout }) {
  const axis = (own) => ({ gridcolor: GRID, zeroline: false, zerolinecolor: "#c9d2dd", automargin: true, ...own });
  const legend = { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", itemsizing: "constant" };
  const margin = { l: 52, r: 8, t: 22, b: 40 };
  const whole = { ...layout, xaxis: axis(layout.xaxis), yaxis: axis(layout.yaxis), font: FONT, legend, margin };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["resetScale2d", "toImage"]] };
  await Plotly.newPlot(element, data, whole, config);
  element.on("plotly_click", ({ points: [point] }) => Number.isFinite(point.customdata) && jumpTo(point.customdata));
}

// Plots are drawn as they come near, so that opening the page costs only the trace.
function whenNear(element, act) {
  const watcher = new IntersectionObserver((entries) => act(entries.at(-1).isIntersecting), { rootMargin: "100px" });
  watcher.observe(element);
  addEventListener("beforeprint", () => act(true));
}

function placePlots() {
  for (const [name, plots] of Object.entries(DATA.plots)) {
    for (const plot of plots) {
      const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
      const [frame, element] = [make("div", { className: plot.wide ? "wide" : "" }), make("div", { className: "plot" })];
      frame.append(make("h3", { textContent: plot.title }), element);
      byId(name).querySelector(".plots").append(frame);
      whenNear(element, (near) => near && !element.data && paintPlot(element, plot));
    }
  }
}

async function start() {
  await loadBeats();
  byId("show-filtered").checked = !DATA.raw;
  byId("show-reference").parentElement.hidden = !reference;
  writeKey();
  prepareStages();
  view.painters.push(paintTrace);
  await view.show(DATA.start, DATA.start + 10);
  await paintOverview();
  steerFrom(byId("paper"));
  steerFromOverview();
  wireControls();
  byId("problem").textContent = HINT;
  document.body.dataset.ready = "";

  let stagesNear = false;
  view.painters.push(() => Plotly.relayout(byId("overview"), { shapes: [windowShape()] }), () => stagesNear && paintStages());
  whenNear(byId("stages"), (near) => (stagesNear = near) && view.repaint());
  placePlots();
}

start().catch((error) => {
  byId("problem").textContent = `This browser cannot show the report: ${error}`;
  throw error;
});
