// The stretch of time in view, which the trace, the overview and the stages share.

const TRACE = DATA.trace;
const SHORTEST_VIEW = Math.min(0.2, TRACE.seconds);
const byId = (id) => document.getElementById(id);

const view = {
  from: 0,
  to: 0,
  painters: [],
  painting: null,
  stale: false,

  get span() {
    return this.to - this.from;
  },
  get middle() {
    return (this.from + this.to) / 2;
  },
  // With room on both sides, so that a drag has something to bring in.
  get loaded() {
    return [Math.max(0, this.from - this.span), Math.min(TRACE.seconds, this.to + this.span)];
  },

  show(from, to) {
    const span = clamp(to - from, SHORTEST_VIEW, TRACE.seconds);
    this.from = clamp((from + to - span) / 2, 0, TRACE.seconds - span);
    this.to = this.from + span;
    return this.repaint();
  },
  centre(time, span = this.span) {
    span = Math.min(span, TRACE.seconds);
    return this.show(time - span / 2, time + span / 2);
  },
  zoom(factor, about = this.middle) {
    factor = Math.max(factor, SHORTEST_VIEW / this.span);
    return this.show(about + (this.from - about) * factor, about + (this.to - about) * factor);
  },

  // Changes that come during a painting are drawn once, after it.
  repaint() {
    this.stale = true;
    document.body.dataset.state = "drawing";
    this.painting ??= (async () => {
      try {
        while (this.stale) {
          this.stale = false;
          for (const paint of this.painters) await paint();
        }
        document.body.dataset.state = "drawn";
      } finally {
        this.painting = null;
      }
    })();
    return this.painting;
  },
};

// Goes to a moment, or to the start of an episode, and brings the trace into sight.
function jumpTo(from, to = from) {
  byId("trace").scrollIntoView();
  return to - from < 8 ? view.centre((from + to) / 2, 10) : view.show(from - 3, from + 7);
}

// A drag moves the view; the wheel zooms it with Ctrl held, as does a pinch.
function steerFrom(plot) {
  plot.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change) view.show(change["xaxis.range[0]"], change["xaxis.range[1]"]);
  });
  const onWheel = (event) => {
    const paper = plot.querySelector(".nsewdrag").getBoundingClientRect();
    if (event.ctrlKey || event.metaKey) {
      const about = view.from + (view.span * (event.clientX - paper.left)) / paper.width;
      view.zoom(Math.exp(clamp(event.deltaY, -40, 40) / 100), about);
    } else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      view.centre(view.middle + (view.span * event.deltaX) / paper.width);
    } else return;
    event.preventDefault();
  };
  plot.addEventListener("wheel", onWheel, { passive: false });
}

function clock(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  const fraction = decimals ? rounded.toFixed(decimals).slice(-decimals - 1) : "";
  const minutes = Math.floor(rounded / 60);
  const head = TRACE.seconds >= 3600 ? `${Math.floor(minutes / 60)}:${two(minutes % 60)}` : minutes;
  return `${head}:${two(rounded % 60)}${fraction}`;
}
