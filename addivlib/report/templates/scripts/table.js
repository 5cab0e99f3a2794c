// A table that sorts, filters and shows a page at a time, so that it can hold every gene.

const PAGE_ROWS = 25;
const collator = new Intl.Collator("en", { numeric: true });

/**
 * A column has a `title`, a `cell` for each row, and perhaps a `value` to sort by; `numeric` ones
 * with `largestFirst` start from the top. `filters` are [title, value of a row, choice to start at].
 */
function drawTable(container, columns, rows, { filters = [], text = null } = {}) {
  const body = make("tbody"), showing = make("span", { role: "status" });
  const search = text && make("input", { type: "search", placeholder: "ID or symbol" });
  const turn = (words, step) => make("button", { type: "button", onclick: () => show(page + step) }, words);
  const [previous, next] = [turn("Previous", -1), turn("Next", 1)];
  const pager = make("div", { className: "pager" }, previous, next, showing);
  let ordered = rows, matching, page, sorted = null, direction = 1;

  const selects = filters.map(([title, value, chosen]) => {
    const sizes = new Map();
    for (const row of rows) if (value(row)) sizes.set(value(row), (sizes.get(value(row)) ?? 0) + 1);
    const options = [...sizes].map(([name, size]) => new Option(`${name} (${thousands(size)})`, name));
    const select = make("select", { name: title, oninput: filter }, new Option("all", ""), options);
    select.value = sizes.has(chosen) ? chosen : "";
    return select;
  });
  const headings = columns.map((column) => {
    const button = make("button", { type: "button", onclick: () => sort(column) }, column.title);
    return make("th", { className: column.numeric ? "n" : "" }, column.value ? button : column.title);
  });

  function sort(column) {
    direction = column === sorted ? -direction : column.largestFirst ? -1 : 1;
    sorted = column;
    const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
    // Empty cells come last in either direction.
    ordered = rows
      .map((row) => [column.value(row) ?? null, row])
      .sort(([a], [b]) => (a === null) - (b === null) || (a === null ? 0 : direction * compare(a, b)))
      .map(([, row]) => row);
    headings.forEach((heading, i) => {
      heading.ariaSort = columns[i] !== column ? "none" : direction > 0 ? "ascending" : "descending";
    });
    filter();
  }

  function filter() {
    const query = search?.value.trim().toLowerCase();
    matching = ordered.filter((row) =>
      (!query || text(row).toLowerCase().includes(query)) &&
      selects.every((select, i) => !select.value || filters[i][1](row) === select.value));
    show(0);
  }

  function show(wanted) {
    page = wanted;
    const first = page * PAGE_ROWS, shown = matching.slice(first, first + PAGE_ROWS);
    body.replaceChildren(...shown.map((row) => make("tr", {}, columns.map((column) =>
      make("td", { className: column.numeric ? "n" : "" }, column.cell(row))))));
    const range = `${thousands(first + 1)}–${thousands(first + shown.length)}`;
    showing.textContent = shown.length ? `${range} of ${thousands(matching.length)}` : "Nothing matches";
    previous.disabled = page === 0;
    next.disabled = first + PAGE_ROWS >= matching.length;
    pager.hidden = rows.length <= PAGE_ROWS && shown.length > 0;
  }

  search?.addEventListener("input", filter);
  const controls = selects.map((select) => make("label", {}, `${select.name} `, select));
  if (search) controls.unshift(make("label", {}, "Search ", search));
  const table = make("table", {}, make("thead", {}, make("tr", {}, headings)), body);
  container.replaceChildren(
    make("div", { className: "filters", hidden: !controls.length }, controls),
    make("div", { className: "scroll" }, table),
    pager,
  );
  filter();
}

function numericColumn(title, value, format = number, largestFirst = true) {
  return { title, value, cell: (row) => format(value(row)), numeric: true, largestFirst };
}

/** The columns that name and place the gene of each row, linked in the given context. */
function geneColumns(geneOf, context = {}) {
  return [
    {
      title: "Gene",
      value: (row) => geneOf(row).name,
      cell: (row) => link("gene", { gene: geneOf(row).key, ...context }, geneOf(row).name),
    },
    {
      title: "Where",
      value(row) {
        const { chromosome, start } = geneOf(row);
        return chromosome ? `${chromosome} ${start ?? ""}` : null;
      },
      cell: (row) => make("bdi", { className: "whole" }, place(geneOf(row).chromosome, geneOf(row).start)),
    },
  ];
}

const geneText = (gene) => `${gene.key}\n${gene.symbol}`;
