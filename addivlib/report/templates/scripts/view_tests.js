// A trait by instruments alone: the top genes' effects, and every gene's test under each method.

const FOREST_ROWS = 12;

function testColumns(trait) {
  const status = (row) => row.status.replaceAll("_", " ") + (row.why && `: ${row.why}`);
  return [
    { title: "Status, and why", value: status, cell: status },
    { title: "Locus (rank)", value: (row) => row.locus ? `${row.locus} ${row.locus_rank}` : null, cell: (row) => row.locus && `${row.locus} (${row.locus_rank})` },
    numericColumn("F", (row) => row.first_stage_f),
    numericColumn("Cond. F", (row) => row.conditional_f),
    numericColumn("Selected", (row) => row.selection_probability, percent),
    numericColumn(trait.effect, (row) => row.estimate, number, false),
    { title: "Interval", numeric: true, cell: (row) => interval(row.ci_low, row.ci_high) },
    numericColumn("p", (row) => row.p_value, pValue, false),
    numericColumn("q", (row) => row.q_value, pValue, false),
    numericColumn("PIP", (row) => row.pip || null, chance),
  ];
}

async function testsView(view, names) {
  const [genes, trait] = await Promise.all([loadGenes(), loadTrait(names.get("trait"))]);
  showMarkup(view, trait, "tests");
  const methods = Object.keys(trait.tests), method = methods.includes(names.get("method")) ? names.get("method") : methods[0];
  const rowsBy = (name) => rowsOf(trait.tests[name].columns).map((row) => ({ ...row, gene: genes.all[row.gene] }));
  const forest = view.querySelector("[data-chart=forest]");
  if (forest) drawForest(forest, rowsBy(methods[0]).filter((row) => row.estimate != null).slice(0, FOREST_ROWS), trait);

  const rows = rowsBy(method), { note, all } = trait.tests[method], container = view.querySelector("[data-table=tests]");
  drawTable(container, [...geneColumns((row) => row.gene, { trait: trait.name }), ...testColumns(trait)], rows, {
    text: (row) => geneText(row.gene),
    filters: [["Status", (row) => row.status.replaceAll("_", " ")], ["Locus", (row) => row.locus, names.get("group")]],
  });
  const select = make("select", { name: "Method" }, methods.map((name) => new Option(name, name, false, name === method)));
  select.onchange = () => (location.hash = address("tests", { trait: trait.name, method: select.value }));
  container.querySelector(".filters").prepend(make("label", {}, "Method ", select));
  if (note) container.before(make("p", { className: "warnings" }, note));
  if (rows.length < all) {
    container.after(make("p", {}, `These are the first ${thousands(rows.length)} of ${thousands(all)} genes; effects.tsv has the rest.`));
  }
  return names.has("method") || names.has("group") ? view.querySelector("[data-anchor]") : null;
}

function drawForest(container, rows, trait) {
  const isRatio = trait.effect !== "Effect", colour = (row) => (row.why.startsWith("q <") ? BLUE : GREY);
  const whole = rows.map((row, y) => [[row.ci_low, y], [row.ci_high, y]]).filter((ends) => ends.every(([x]) => x != null));
  const name = (y) => short(rows[y].gene.short) + (rows[y].why.includes("direct effect") ? "†" : "");
  drawChart(container, 64 + 24 * rows.length, {
    grid: { left: 10, right: 24, top: 8, bottom: 50 },
    xAxis: valueAxis(`${trait.effect} per unit of expression`, isRatio ? { type: "log", logBase: 2 } : { scale: false }),
    yAxis: {
      type: "category", inverse: true, data: rows.map((_, y) => y),
      axisTick: { show: false }, axisLine: { show: false }, axisLabel: { interval: 0, color: INK, formatter: name },
    },
    series: [
      ...whole.map((ends) => ({ type: "line", silent: true, symbol: "none", data: ends, lineStyle: { color: PALE, width: 2 } })),
      {
        type: "scatter", z: 4, symbolSize: 9, markLine: levelLines([[Number(isRatio), "solid", GREY]], "xAxis"),
        data: rows.map((row, y) => ({
          value: [row.estimate, y],
          itemStyle: { color: colour(row), opacity: 1 },
          href: address("gene", { gene: row.gene.key, trait: trait.name }),
          tip: [row.gene.name, `${number(row.estimate)} (${interval(row.ci_low, row.ci_high)})`, `q = ${pValue(row.q_value)}`],
        })),
      },
    ],
  });
}
