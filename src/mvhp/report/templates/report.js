// Replaces each still drawing by a live one as it comes into view, and makes tables sortable.
(() => {
  const { charts, dates } = JSON.parse(document.getElementById("data").textContent);
  const DAY = 86400;
  const made = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 6 });
  const plain = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 });

  // Each line, followed by the edges of its band.
  const columns = (chart) => chart.lines.flatMap((line) => [
    line,
    ...(line.band || []).map((values, k) => ({ label: `${line.label}, ${["low", "high"][k]}`, values, edge: k + 1, color: line.color })),
  ]);

  function download(chart) {
    const named = columns(chart).filter((column) => column.label);
    const quoted = (text) => `"${text.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
    const rows = dates[chart.dates].labels.map((date, k) => [date, ...named.map((column) => column.values[k])]);
    const text = [["date", ...named.map((column) => quoted(column.label))], ...rows].join("\n") + "\n";
    const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    made("a", { href, download: `${chart.title.replace(/[^\p{L}\p{N}]+/gu, "_").slice(0, 60)}.csv` }).click();
  }

  function background(plot, chart, unit) {
    const { ctx, bbox } = plot;
    ctx.save();
    ctx.fillStyle = "#0000000f";
    for (const span of chart.shaded) {
      const [left, right] = span.map((x) => Math.min(Math.max(plot.valToPos(x * unit, "x", true), bbox.left), bbox.left + bbox.width));
      ctx.fillRect(left, bbox.top, right - left, bbox.height);
    }
    const zero = plot.valToPos(0, "y", true);
    ctx.fillStyle = "#555";
    if (chart.zero && zero > bbox.top && zero < bbox.top + bbox.height) ctx.fillRect(bbox.left, zero, bbox.width, 1);
    ctx.restore();
  }

  function enliven(figure) {
    const chart = charts[figure.dataset.chart], { x, labels, timed } = dates[chart.dates];
    const box = figure.querySelector(".plot"), shown = columns(chart), unit = timed ? DAY : 1;
    const readout = box.appendChild(made("div", { className: "readout" }));
    const axis = { font: "12px system-ui", stroke: "#555", ticks: { show: false }, gap: 6 };
    const size = () => ({ width: box.clientWidth, height: box.clientHeight });
    const read = ({ cursor: { idx, left } }) => {
      const values = idx == null ? [] : shown.filter((column) => column.label && column.values[idx] != null);
      readout.textContent = idx == null ? "" : [labels[idx], ...values.map((column) => `${column.label}: ${plain.format(column.values[idx])}`)].join("\n");
      Object.assign(readout.style, left > box.clientWidth / 2 ? { left: "56px", right: "" } : { left: "", right: "16px" });
    };
    const plot = new uPlot({
      ...size(),
      padding: [8, 16, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false } },
      tzDate: (seconds) => uPlot.tzDate(new Date(1000 * seconds), "Etc/UTC"),
      scales: {
        x: { time: timed },
        y: { range: ({ scales }, low, high) => scales.x.max - scales.x.min < (x.at(-1) - x[0]) * unit ? uPlot.rangeNum(low, high, 0.05, true) : chart.range },
      },
      axes: [
        { ...axis, size: x.at(-1) - x[0] > 1500 || !timed ? 28 : 42, space: 55, grid: { show: false } },
        { ...axis, size: 52, grid: { stroke: "#e8e8e8", width: 1 }, values: (_, ticks) => ticks.map((v) => (Math.abs(v) < 1e4 ? plain : compact).format(v)) },
      ],
      series: [{}, ...shown.map((column) => ({
        stroke: column.edge ? "transparent" : column.color,
        width: column.width,
        dash: column.dashed ? [6, 4] : undefined,
        points: { show: false, size: 4, fill: column.color, filter: () => column.edge ? null : lone(column.values) },
      }))],
      bands: shown.flatMap((column, k) => column.edge == 2 ? [{ series: [k + 1, k], fill: `${column.color}30` }] : []),
      hooks: { drawAxes: [(self) => background(self, chart, unit)], setCursor: [read] },
    }, [x.map((day) => day * unit), ...shown.map((column) => column.values)], box);
    new ResizeObserver(() => plot.setSize(size())).observe(box);
    figure.classList.add("live");
  }

  // The values that no line reaches.
  function lone(values) {
    const found = values.flatMap((value, k) => value != null && values[k - 1] == null && values[k + 1] == null ? [k] : []);
    return found.length ? found : null;
  }

  function sort(heading) {
    const body = heading.closest("table").tBodies[0], rising = heading.ariaSort != "ascending";
    const key = (row) => row.cells[heading.cellIndex];
    const order = (a, b) => "value" in a.dataset ? a.dataset.value - b.dataset.value : a.textContent.localeCompare(b.textContent);
    body.append(...[...body.rows].sort((a, b) => (rising ? 1 : -1) * order(key(a), key(b))));
    for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
    heading.ariaSort = rising ? "ascending" : "descending";
  }

  const watcher = new IntersectionObserver((entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      watcher.unobserve(target);
      enliven(target);
    }
  }, { rootMargin: "400px" });
  for (const figure of document.querySelectorAll("figure[data-chart]")) {
    const onclick = () => download(charts[figure.dataset.chart]);
    figure.querySelector("figcaption").append(made("button", { textContent: "CSV", onclick }));
    watcher.observe(figure);
  }
  for (const heading of document.querySelectorAll(".newest th")) {
    Object.assign(heading, { tabIndex: 0, onclick: () => sort(heading), onkeydown: ({ key }) => key == "Enter" && sort(heading) });
  }
  document.body.classList.add("js");
})();
