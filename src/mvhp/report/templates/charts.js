// Live charts, which zoom and read by mouse, touch and keyboard, and their data as CSV.
const Charts = (() => {
  const { charts, shared } = JSON.parse(document.getElementById("data").textContent);
  const YEAR = 365.25; // days
  const LETTER = 7; // pixels, of an axis label's character
  const RIGHT = 18; // pixels beside the plot
  const LEAST_DRAG = 12; // pixels, below which a drag is a click or a tap
  const FEWEST_ROWS = 4; // that a zoom leaves in sight
  const made = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const format = (options) => new Intl.NumberFormat("en", options).format;
  const inFull = format({ maximumSignificantDigits: 15 });
  const sixDigits = format({ maximumSignificantDigits: 6 });
  const whole = format({ maximumFractionDigits: 0 });
  const compact = format({ notation: "compact", maximumSignificantDigits: 10 });

  // Logs and back leave 2250 as 2249.9999999999995, which is no number of the user's.
  function tidied(value) {
    const short = Number(value.toPrecision(13));
    return Math.abs(short - value) <= 1e-14 * Math.abs(value) ? short : value;
  }

  // A published value is shown whole. An estimate has six digits, or all before its point.
  function readable(value) {
    if (Number(value.toPrecision(12)) == value) return inFull(value);
    return Math.abs(value) < 1e5 ? sixDigits(value) : whole(value);
  }

  function numbers(key) {
    const bytes = Uint8Array.from(atob(shared[key]), (letter) => letter.charCodeAt(0));
    return Array.from(new Float64Array(bytes.buffer), (value) => Number.isFinite(value) ? tidied(value) : null);
  }

  // Each line, followed by the edges of its band. `own` is the value that may be read in a row.
  function columnsOf(chart) {
    return chart.lines.flatMap((line) => {
      const values = numbers(line.values);
      const borrowed = line.joins ? values.findIndex((value) => value != null) : -1;
      const edges = (line.band || []).map((key, k) => (
        { label: line.label && `${line.label}, ${["low", "high"][k]}`, values: numbers(key), edge: k + 1, color: line.color }
      ));
      return [{ ...line, values }, ...edges].map((column) => (
        { ...column, own: (row) => row == borrowed ? null : column.values[row] }
      ));
    });
  }

  function download(chart) {
    const named = columnsOf(chart).filter((column) => column.label);
    const quoted = (text) => `"${text.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
    const rows = shared[chart.labels].map((date, row) => (
      [/^-?[\w :.-]*$/.test(date) ? date : quoted(date), ...named.map((column) => column.own(row))]
    ));
    const text = [["date", ...named.map((column) => quoted(column.label))], ...rows].join("\n") + "\n";
    made("a", { href: URL.createObjectURL(new Blob([text], { type: "text/csv" })), download: chart.file }).click();
  }

  // The range of the values in some rows. A band that strays far is cut off, lest it flatten them.
  function rangeOf(columns, first, last, withZero) {
    const extent = (edges, start) => columns.filter((column) => !column.edge == !edges)
      .flatMap((column) => column.values.slice(first, last + 1))
      .reduce(([low, high], value) => value == null ? [low, high] : [Math.min(low, value), Math.max(high, value)], start);
    const [low, high] = extent(false, withZero ? [0, 0] : [Infinity, -Infinity]);
    if (low > high) return [0, 1];
    const [lowest, highest] = extent(true, [low, high]);
    const room = high - low || Math.abs(high) / 10 || 1;
    return [Math.max(lowest, low - 2 * room) - room / 20, Math.min(highest, high + 2 * room) + room / 20];
  }

  // The values that no line reaches.
  function lone(values) {
    const rows = values.flatMap((value, k) => value != null && values[k - 1] == null && values[k + 1] == null ? [k] : []);
    return rows.length ? rows : null;
  }

  class Live {
    constructor(figure) {
      this.figure = figure;
      this.chart = charts[figure.dataset.chart];
      this.x = numbers(this.chart.x);
      this.labels = shared[this.chart.labels];
      this.columns = columnsOf(this.chart);
      this.box = figure.querySelector(".plot");
      this.readout = this.box.appendChild(made("div", { className: "readout", role: "status" }));
      [this.first, this.last] = [this.chart.opens, this.x.length - 1]; // the rows in sight
      this.row = this.last; // that the keys have reached
      this.plot = new uPlot(this.options(), [this.x, ...this.columns.map((column) => column.values)], this.box);
      this.show(this.first, this.last);
      new ResizeObserver(() => this.box.clientWidth && this.plot.setSize(this.size())).observe(this.box);
      this.followPointers();
      figure.classList.add("live");
    }

    size() {
      return { width: this.box.clientWidth, height: this.box.clientHeight };
    }

    options() {
      const { chart, columns } = this;
      const axis = { font: "12px system-ui", stroke: "#555", ticks: { show: false }, gap: 6 };
      return {
        ...this.size(),
        padding: [8, RIGHT, 0, 0],
        legend: { show: false },
        cursor: { y: false, points: { show: false }, drag: { x: false }, bind: { dblclick: () => () => this.showYears(Infinity) } },
        scales: {
          x: { time: false, range: () => [this.x[this.first], this.x[this.last]] },
          y: { range: () => chart.range || rangeOf(columns, this.first, this.last, chart.zero) },
        },
        axes: [
          {
            ...axis, size: 28, grid: { show: false },
            splits: (plot) => this.ticks(plot).map(([at]) => at),
            values: (plot) => this.ticks(plot).map(([, label]) => label),
          },
          {
            ...axis, space: 24, grid: { stroke: "#e8e8e8", width: 1 },
            size: (_, labels) => Math.max(52, ...(labels || []).map((label) => LETTER * label.length + 12)),
            values: (_, ticks) => ticks.map((value) => (Math.abs(value) < 1e4 ? inFull : compact)(tidied(value) + 0)),
          },
        ],
        series: [{}, ...columns.map((column) => ({
          stroke: column.edge ? "transparent" : column.color,
          width: column.width,
          dash: column.dashed ? [6, 4] : undefined,
          points: { show: false, size: 4, fill: column.color, filter: () => column.edge ? null : lone(column.values) },
        }))],
        bands: columns.flatMap((column, k) => column.edge == 2 ? [{ series: [k + 1, k], fill: `${column.color}30` }] : []),
        hooks: { drawAxes: [(plot) => this.drawBackground(plot)], setCursor: [(plot) => this.read(plot.cursor)] },
      };
    }

    // Years where there are enough, and else the data's own periods. No label is cut or crowded.
    ticks(plot) {
      const [from, to] = [this.x[this.first], this.x[this.last]];
      const width = plot.bbox.width / uPlot.pxRatio;
      let ticks = [];
      if (this.chart.timed && to - from > 2.5 * YEAR) {
        const step = [1, 2, 5, 10, 20, 50, 100].find((years) => width * years * YEAR / (to - from) >= 48) || 500;
        for (let year = Math.floor((1970 + from / YEAR) / step) * step; year <= 1971 + to / YEAR; year += step) {
          ticks.push([new Date(0).setUTCFullYear(year) / 864e5, String(year)]);
        }
      } else {
        const room = LETTER * this.labels[this.last].length + 20;
        const step = Math.max(Math.ceil((this.last - this.first) * room / width), 1);
        for (let row = this.first; row <= this.last; row += step) ticks.push([this.x[row], this.labels[row]]);
      }
      return ticks.filter(([at, label]) => {
        const [left, half] = [width * (at - from) / (to - from), LETTER * label.length / 2 + 2];
        return from <= at && at <= to && half - 52 <= left && left + half <= width + RIGHT;
      });
    }

    drawBackground(plot) {
      const { ctx, bbox } = plot;
      ctx.save();
      ctx.fillStyle = "#0000000f";
      for (const span of this.chart.shaded) {
        const [left, right] = span.map((x) => clamp(plot.valToPos(x, "x", true), bbox.left, bbox.left + bbox.width));
        ctx.fillRect(left, bbox.top, right - left, bbox.height);
      }
      const zero = plot.valToPos(0, "y", true);
      ctx.fillStyle = "#555";
      if (this.chart.zero && zero > bbox.top && zero < bbox.top + bbox.height) ctx.fillRect(bbox.left, zero, bbox.width, 1);
      ctx.restore();
    }

    read({ idx: row, left }) {
      const known = row == null ? [] : this.columns.filter((column) => column.label && column.own(row) != null);
      const lines = known.map((column) => `${column.label}: ${readable(column.own(row))}`);
      this.readout.textContent = row == null ? "" : [this.labels[row], ...lines].join("\n");
      Object.assign(this.readout.style, left > this.box.clientWidth / 2 ? { left: "56px", right: "" } : { left: "", right: "16px" });
    }

    // Show as many rows as asked, moved inside the data if need be.
    show(first, last) {
      const end = this.x.length - 1;
      const span = Math.min(Math.max(Math.round(last - first), FEWEST_ROWS - 1), end);
      this.first = clamp(Math.round((first + last - span) / 2), 0, end - span);
      this.last = this.first + span;
      this.plot.batch(() => this.plot.setScale("x", { min: this.x[this.first], max: this.x[this.last] }));
      for (const button of this.figure.querySelectorAll("[data-years]")) {
        button.ariaPressed = this.last == end && this.first == this.yearsBack(Number(button.dataset.years));
      }
    }

    yearsBack(years) {
      return this.x.findIndex((x) => x >= this.x.at(-1) - years * YEAR - 1);
    }

    showYears(years) {
      this.show(this.yearsBack(years), this.x.length - 1);
    }

    // Widen the rows in sight by a factor, about a row that keeps its place.
    zoom(factor, about, [first, last] = [this.first, this.last]) {
      this.show(about - factor * (about - first), about + factor * (last - about));
    }

    point(row) {
      this.row = clamp(row, 0, this.x.length - 1);
      const beyond = this.row - clamp(this.row, this.first, this.last);
      if (beyond) this.show(this.first + beyond, this.last + beyond);
      this.plot.setCursor({ left: this.plot.valToPos(this.x[this.row], "x"), top: 0 });
    }

    press(event) {
      const row = clamp(this.row, this.first, this.last);
      const steps = { ArrowLeft: row - 1, ArrowRight: row + 1, Home: this.first, End: this.last };
      const factor = { "+": 0.5, "=": 0.5, "-": 2, "0": 2 * this.x.length, Escape: 2 * this.x.length }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey || !(factor || event.key in steps)) return;
      event.preventDefault();
      if (factor) this.zoom(factor, row);
      this.point(steps[event.key] ?? row);
    }

    // One pointer reads, and zooms to what it is dragged across. Two fingers pinch.
    followPointers() {
      const { plot } = this;
      const down = new Map();
      let start, pinch;
      const place = (event) => clamp(event.clientX - plot.over.getBoundingClientRect().left, 0, plot.over.clientWidth);
      const spread = () => Math.max(Math.max(...down.values()) - Math.min(...down.values()), LEAST_DRAG);
      const select = (a, b) => plot.setSelect({ left: Math.min(a, b), width: Math.abs(a - b), top: 0, height: plot.over.clientHeight }, false);
      plot.over.addEventListener("pointerdown", (event) => {
        if (event.button) return;
        plot.over.setPointerCapture(event.pointerId);
        down.set(event.pointerId, place(event));
        const middle = (Math.min(...down.values()) + Math.max(...down.values())) / 2;
        pinch = down.size > 1 && { spread: spread(), about: plot.posToIdx(middle), rows: [this.first, this.last] };
        start = place(event);
        select(0, 0);
        this.point(plot.posToIdx(start));
      });
      plot.over.addEventListener("pointermove", (event) => {
        if (!down.has(event.pointerId)) return;
        down.set(event.pointerId, place(event));
        if (!pinch) {
          select(start, place(event));
          this.point(plot.posToIdx(place(event)));
        } else if (down.size > 1) {
          this.zoom(pinch.spread / spread(), pinch.about, pinch.rows);
        }
      });
      for (const ending of ["pointerup", "pointercancel"]) {
        plot.over.addEventListener(ending, (event) => {
          if (!down.delete(event.pointerId)) return;
          select(0, 0);
          if (ending == "pointercancel" || pinch || Math.abs(place(event) - start) < LEAST_DRAG) return;
          this.show(...[start, place(event)].sort((a, b) => a - b).map((left) => plot.posToIdx(left)));
          this.point(this.row);
        });
      }
    }
  }

  // Give a figure its buttons and keys at once, and its live chart when it is first wanted.
  function prepare(figure) {
    const chart = charts[figure.dataset.chart];
    const x = numbers(chart.x);
    const box = figure.querySelector(".plot");
    let live;
    const enlivened = () => live ??= new Live(figure);
    const button = (text, what, onclick) => made("button", { textContent: text, ariaLabel: `${text}: ${what} ${chart.title}`, onclick });

    const tools = made("div", { className: "tools" });
    for (const years of [3, 10, Infinity]) {
      const isAll = years == Infinity;
      if (!isAll && !(chart.timed && x.at(-1) - x[0] > years * YEAR)) continue;
      const range = button(isAll ? "All" : `${years} years`, "zoom", () => enlivened().showYears(years));
      range.dataset.years = years;
      tools.append(range);
    }
    tools.append(button("CSV", "download", () => download(chart)));
    box.before(tools);

    Object.assign(box, { tabIndex: 0, role: "application", ariaLabel: `${chart.title}. Arrows read, plus and minus zoom.` });
    box.addEventListener("keydown", (event) => enlivened().press(event));
    box.addEventListener("focus", () => box.matches(":focus-visible") && enlivened().point(enlivened().row));
    box.addEventListener("blur", () => live?.plot.setCursor({ left: -10, top: -10 }));
    new IntersectionObserver((entries) => entries.some((entry) => entry.isIntersecting) && enlivened(), { rootMargin: "400px" }).observe(figure);
  }

  return { prepare, made };
})();
