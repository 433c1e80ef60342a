// The page's behaviour: the choice of a series, sorting, and print.
(() => {
  const all = (selector) => [...document.querySelectorAll(selector)];

  function sort(heading) {
    const body = heading.closest("table").tBodies[0];
    const sign = heading.ariaSort == "ascending" ? -1 : 1;
    const order = (...rows) => {
      const [a, b] = rows.map((row) => row.cells[heading.cellIndex]);
      if (!("value" in a.dataset)) return sign * a.textContent.localeCompare(b.textContent);
      const blanksLast = !a.dataset.value - !b.dataset.value;
      return blanksLast || sign * (a.dataset.value - b.dataset.value);
    };
    body.append(...[...body.rows].sort(order));
    for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
  }

  function choose(series) {
    for (const part of all("[data-series]")) part.hidden = part.dataset.series != series;
    for (const link of all(".newest a")) link.ariaCurrent = link.hash == `#series-${series}` ? "true" : null;
  }

  for (const heading of all(".newest th")) {
    heading.replaceChildren(Charts.made("button", { textContent: heading.textContent }));
    heading.addEventListener("click", () => sort(heading));
  }

  const views = all(".views > section");
  if (views.length) {
    document.getElementById("firsts").append(...all(".views .first"));
    choose((views.find((view) => `#${view.id}` == location.hash) || views[0]).dataset.series);
    document.querySelector(".newest tbody").addEventListener("click", (event) => {
      const link = event.target.closest("tr").querySelector("a");
      if (!link) return;
      event.preventDefault();
      choose(link.hash.replace("#series-", ""));
      document.getElementById("firsts").scrollIntoView({ block: "nearest" });
    });
  }

  all("figure[data-chart]").forEach(Charts.prepare);
  addEventListener("beforeprint", () => all("details").forEach((details) => { details.open = true; }));
  document.body.classList.add("js");
})();
