"use strict";
// Only one page of rows is ever in the document, and names enter it only as textContent.
(() => {
  const PAGE = 25;
  const LARGEST_FIRST = new Set(["first_stage_f", "conditional_f", "selection_probability", "pip"]);
  const STATUSES = ["tested", "indistinguishable", "weak_instrument", "no_instrument", "failed_qc"];
  const byId = (id) => document.getElementById(id);
  const read = (id) => JSON.parse(byId(id).textContent);
  const [search, trait, method, status, locus] =
    ["search", "trait", "method", "status", "locus"].map(byId);
  const headings = [...document.querySelectorAll("#gene-table th")];
  const shared = read("gene-data");
  const collator = new Intl.Collator("en", { numeric: true });
  const words = (code) => code.replaceAll("_", " ");
  let genes, matching, page, sortKey = "p_value", direction = 1;

  function number(value, digits) {
    if (value == null) return "";
    const size = Math.abs(value);
    let text = value.toPrecision(digits);
    if (size === 0) text = "0";
    else if (size < 1e-3 || size >= 1e6) text = value.toExponential(digits - 1).replace("+", "");
    else if (text.includes("e")) text = Math.round(value).toLocaleString("en");
    return text.replaceAll("-", "−");
  }

  const probability = (value) => (value != null && value < 1e-300 ? "<1e−300" : number(value, 2));

  const CELLS = {
    gene: (g) => g.gene,
    symbol: (g) => g.symbol,
    position: (g) => g.position,
    verdict: (g) => words(g.status) + (g.why ? `: ${g.why}` : ""),
    locus: (g) => (g.locusName ? `${g.locusName} (${g.locus_rank})` : ""),
    first_stage_f: (g) => number(g.first_stage_f, 3),
    conditional_f: (g) => number(g.conditional_f, 3),
    selection_probability: (g) =>
      g.selection_probability == null ? "" : `${Math.round(100 * g.selection_probability)}%`,
    estimate: (g) => number(g.estimate, 3),
    ci_low: (g) => (g.ci_low == null ? "" : `${number(g.ci_low, 3)} to ${number(g.ci_high, 3)}`),
    p_value: (g) => probability(g.p_value),
    q_value: (g) => probability(g.q_value),
    pip: (g) => (g.pip == null ? "" : g.pip >= 0.995 ? ">0.99" : number(g.pip, 2)),
  };
  const SORT_VALUES = {
    symbol: (g) => g.symbol || null,
    position: (g) => (g.position ? shared.order[g.number] : null),
    verdict: (g) => g.standing,
    locus: (g) => (g.locusName ? g.locus * genes.length + g.locus_rank : null),
  };

  function offer(select, choices) {
    const before = select.value;
    select.replaceChildren(new Option("all", ""));
    for (const [value, text] of choices) select.add(new Option(text, value));
    select.value = choices.some(([value]) => value === before) ? before : "";
  }

  function load() {
    // A method that cannot model a trait has no rows for it.
    for (const option of method.options) option.disabled = !byId(`data-${trait.value}-${option.value}`);
    if (method.selectedOptions[0].disabled) method.selectedIndex = 0;
    const data = read(`data-${trait.value}-${method.value}`);
    const sizes = new Map(STATUSES.map((code) => [code, 0]));
    genes = data.rows.map((row, number) => {
      const g = { number };
      for (const key of ["gene", "symbol", "position"]) g[key] = shared[key][number];
      shared.fields.forEach((field, place) => (g[field] = row[place]));
      [g.status, g.why] = data.verdicts[g.verdict];
      g.standing = STATUSES.indexOf(g.status);
      g.locusName = data.loci[g.locus];
      g.text = `${g.gene}\n${g.symbol}`.toLowerCase();
      sizes.set(g.status, sizes.get(g.status) + 1);
      return g;
    });
    const present = [...sizes].filter(([, size]) => size);
    offer(status, present.map(([code, size]) => [code, `${words(code)} (${size})`]));
    // Each trait and method numbers its loci anew.
    locus.value = "";
    offer(locus, data.loci.map((name) => [name, name]));
    byId("method-note").textContent = data.note;
    byId("method-note").hidden = !data.note;
    sort();
  }

  function sort() {
    const value = SORT_VALUES[sortKey] ?? ((g) => g[sortKey]);
    for (const g of genes) g.key = value(g) ?? null;
    const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
    // Empty cells come last in either direction.
    genes.sort((a, b) =>
      (a.key === null) - (b.key === null) ||
      (a.key === null ? 0 : direction * compare(a.key, b.key)) ||
      a.standing - b.standing ||
      a.number - b.number);
    for (const heading of headings) {
      const order = direction > 0 ? "ascending" : "descending";
      heading.setAttribute("aria-sort", heading.dataset.key === sortKey ? order : "none");
    }
    filter();
  }

  function filter() {
    const query = search.value.trim().toLowerCase();
    matching = genes.filter((g) =>
      g.text.includes(query) &&
      (!status.value || g.status === status.value) &&
      (!locus.value || g.locusName === locus.value));
    show(0);
  }

  function show(wanted) {
    page = wanted;
    const shown = matching.slice(page * PAGE, (page + 1) * PAGE);
    const body = document.createElement("tbody");
    for (const g of shown) {
      const row = body.insertRow();
      for (const heading of headings) {
        const cell = row.insertCell();
        cell.textContent = CELLS[heading.dataset.key](g);
        cell.className = heading.className || heading.dataset.key;
      }
    }
    document.querySelector("#gene-table tbody").replaceWith(body);
    const [first, last, all] = [page * PAGE + 1, page * PAGE + shown.length, matching.length]
      .map((value) => value.toLocaleString("en"));
    byId("showing").textContent = shown.length ? `${first}–${last} of ${all}` : "No gene matches";
    byId("previous").disabled = page === 0;
    byId("next").disabled = (page + 1) * PAGE >= matching.length;
  }

  function open(link) {
    trait.value = link.dataset.trait;
    method.selectedIndex = 0;
    status.value = "";
    search.value = link.dataset.gene ? shared.gene[link.dataset.gene] : "";
    if (link.dataset.locus) [sortKey, direction] = ["locus", 1];
    load();
    locus.value = link.dataset.locus ?? "";
    filter();
  }

  for (const heading of headings) {
    heading.addEventListener("click", () => {
      const key = heading.dataset.key;
      direction = key === sortKey ? -direction : LARGEST_FIRST.has(key) ? -1 : 1;
      sortKey = key;
      sort();
    });
  }
  for (const link of document.querySelectorAll("a[data-trait]")) {
    link.addEventListener("click", () => open(link));
  }
  for (const select of [trait, method]) select.addEventListener("change", load);
  for (const control of [search, status, locus]) control.addEventListener("input", filter);
  byId("previous").addEventListener("click", () => show(page - 1));
  byId("next").addEventListener("click", () => show(page + 1));
  load();
})();
