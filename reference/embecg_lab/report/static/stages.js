// Each stage of the pipeline, integer over float, and the detector's decisions.

const STAGES = DATA.stages;
const ROW_HEIGHT = 112;
const STAGE_ROWS = STAGES.rows.length + (STAGES.weighs ? 1 : 0);
const STAGE_MARGIN = { ...MARGIN, l: 56, t: 24 };
const weighedAt = STAGES.weighings.map(([time]) => time);

// A weighing is its time, its value, both thresholds, and whether it was in a search back.
function decisions(from, to, yaxis) {
  const first = Math.max(0, countBelow(weighedAt, from) - 1);
  const near = STAGES.weighings.slice(first, countBelow(weighedAt, to) + 1);
  const column = (rows, k) => ({ x: rows.map((one) => one[0]), y: rows.map((one) => one[k]) });
  const threshold = (k, name, color, dash) => {
    const steps = STAGES.weighs && near.length ? { x: [from, to], y: [near[0][k], near[0][k]] } : column(near, k);
    return lineOf(steps, color, 1, { name, yaxis, showlegend: true, line: { color, dash, width: 1.2, shape: "vh" } });
  };
  const candidates = (back, name, symbol, color) => {
    const rows = near.filter((one) => one[4] === back);
    const marker = { color, symbol, size: view.span > 60 ? 4 : 7 };
    return { ...column(rows, 1), name, yaxis, mode: "markers", marker, showlegend: true, hoverinfo: "y" };
  };
  return [
    threshold(2, "threshold", COLOURS.QRS, "solid"),
    threshold(3, "search-back threshold", COLOURS.Q, "dash"),
    candidates(0, "candidate", "circle", COLOURS.QRS),
    candidates(1, "candidate in search-back", "diamond-open", COLOURS.Q),
  ];
}

async function stageTraces(row, index, from, to, columns) {
  const traces = [];
  for (const [name, color, width] of [["float", "#9ccbea", 4], ["integer", INK, 1]]) {
    if (!row[name]) continue;
    const samples = await readTrack(row[name], from, to, columns);
    const more = { name, yaxis: `y${index + 1}`, showlegend: index === STAGES.rows.length - 1 };
    traces.push(lineOf(samples, color, samples.exact ? width : width / 2, samples.exact ? { ...more, hoverinfo: "y+name" } : more));
  }
  return traces;
}

function addRow(layout, index, title, traces, including = []) {
  const height = 1 / STAGE_ROWS;
  const top = 1 - index * height;
  const ends = [...traces.filter((one) => one.x.some((x) => x >= view.from && x <= view.to)).flatMap(spreadOf), ...including];
  const [low, high] = ends.length ? [Math.min(...ends), Math.max(...ends)] : [0, 0];
  const room = (high - low) / 10 || 1;
  const domain = [Math.max(0, top - height), top - 0.2 * height];
  const axis = { domain, range: [low - room, high + room], fixedrange: true, gridcolor: GRID, zeroline: false, nticks: 6 };
  layout[`yaxis${index ? index + 1 : ""}`] = { ...axis, hoverformat: ",.2~f" };
  const place = { xref: "paper", yref: "paper", x: 0, y: domain[1], xanchor: "left", yanchor: "bottom" };
  layout.annotations.push({ ...place, text: title, showarrow: false, font: { size: 12 } });
}

async function paintStages() {
  const plot = byId("stage-plot");
  const outside = view.to <= STAGES.from || view.from >= STAGES.to;
  byId("to-stages").hidden = !outside;
  plot.hidden = outside;
  if (outside) return;
  const width = innerWidthOf(plot);
  const [from, to] = view.loaded;
  const xaxis = { ...timeAxis(view.from, view.to, width), anchor: `y${STAGE_ROWS}`, showgrid: false };
  const layout = { xaxis, annotations: [], margin: STAGE_MARGIN, font: FONT, dragmode: "pan", hovermode: "closest" };
  layout.legend = { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false };
  Object.assign(layout, { width: plot.clientWidth, height: plot.clientHeight });
  const bold = (text) => `<b style="color:${INK}">${plainText(text)}</b>`;
  const all = [];
  for (const [index, row] of STAGES.rows.entries()) {
    const traces = await stageTraces(row, index, from, to, ((to - from) * width) / view.span);
    if (!STAGES.weighs && index === STAGE_ROWS - 1) traces.push(...decisions(from, to, `y${STAGE_ROWS}`));
    const error = "error" in row ? `   integer within ${Number(row.error.toPrecision(2))} counts of float` : "";
    addRow(layout, index, bold(row.name) + error, traces);
    all.push(...traces);
  }
  if (STAGES.weighs) {
    const traces = decisions(from, to, `y${STAGE_ROWS}`);
    const title = `${bold("decision")}   ${STAGES.weighs} that each examined candidate is a beat`;
    addRow(layout, STAGE_ROWS - 1, title, traces, STAGES.weighings[0]?.slice(2, 4));
    all.push(...traces);
  }
  const line = { color: "#dde3ea", width: 1 };
  const upright = (x) => ({ type: "line", yref: "paper", y0: 0, y1: 1, x0: x, x1: x, line, layer: "below" });
  layout.shapes = view.span <= LONGEST_PAPER ? between(beats.seconds, view.from, view.to).map(upright) : [];
  const isNew = !plot.data;
  await Plotly.react(plot, all, layout, STEERED);
  if (isNew) steerFrom(plot);
}

function prepareStages() {
  byId("stage-plot").style.height = `${STAGE_ROWS * ROW_HEIGHT + STAGE_MARGIN.t + STAGE_MARGIN.b}px`;
  const isWhole = STAGES.to - STAGES.from > TRACE.seconds - 0.1;
  byId("stage-note").textContent = [
    "In counts, following the trace, with each delay taken out. Upright lines are the beats found.",
    STAGES.weighings.length ? "Candidates and thresholds are the float detector's." : "",
    STAGES.rows.some((row) => "error" in row) ? "" : "No integer code was run.",
    isWhole ? "" : `Kept from ${clock(STAGES.from)} to ${clock(STAGES.to)}; --start and --stage-seconds choose the stretch.`,
  ].join(" ");
  byId("to-stages").onclick = () => view.show(STAGES.from, STAGES.from + 10);
}
