// A locus: the trait's association, the candidates, and the genes that could not be judged.

// The rows of the strip of genes, by status.
const STRIP = {
  eqtl: [0, "local eQTL", BLUE],
  distant_eqtl: [1, "no local eQTL", GREY],
  no_eqtl: [1, "no local eQTL", GREY],
  failed_qc: [2, "not measured", ORANGE],
  not_measured: [2, "not measured", ORANGE],
};

async function locusView(view, names) {
  const [genome, genes, trait, samples] =
    await Promise.all([loadGenome(), loadGenes(), loadTrait(names.get("trait")), part("samples")]);
  showMarkup(view, trait, `locus ${names.get("locus")}`);
  const locus = trait.loci.find((each) => each.key === names.get("locus"));
  const home = genome.home(locus.x), context = { trait: trait.name, locus: locus.key };
  const candidates = rowsOf(locus.candidates ?? { key: [] }).map((row) => ({ ...row, gene: genes.byKey.get(row.key) }));
  const placed = genes.all.filter((gene) => gene.chromosome === home.name && gene.start != null);
  drawLocus(view.querySelector("[data-chart=locus]"), genome, locus, candidates, placed, context);
  if (trait.values) {
    const title = `${short(trait.name)}, ${trait.quantity}`;
    const options = { height: 400, split: samples.splits.find(({ by }) => by === locus.by) };
    drawByGenotype(view.querySelector("[data-chart=genotype]"), samples.ids, locus.marker, trait.values, title, options);
  }
  if (locus.span[0] != null) {
    const [start, end] = locus.span, listed = new Set(candidates.flatMap(({ gene, inSet }) => (inSet ? gene.measurements : [])));
    const inside = placed.filter((gene) => gene.start <= end && gene.start + gene.size >= start && !listed.has(gene));
    listNeighbours(view, genome, inside.sort((a, b) => a.start - b.start), context);
  }
}

function listNeighbours(view, genome, genes, context) {
  const size = (...statuses) => genes.filter((gene) => statuses.includes(gene.status)).length;
  const lacking = [
    [size("no_eqtl", "distant_eqtl"), "no local eQTL"],
    [size("failed_qc", "not_measured"), "no usable measurement"],
  ].filter(([n]) => n).map(([n, what]) => `${n === genes.length ? "each" : thousands(n)} ${[1, genes.length].includes(n) ? "has" : "have"} ${what}`);
  view.querySelector("[data-neighbours]").textContent = [
    genes.length ? `Of ${count(genes.length, "gene")}, ${lacking.join(" and ") || "all have a local eQTL"}.` : "The annotation has none.",
    lacking.length ? "Expression can say little or nothing of those, and the cause may be among them." : "",
    genes.length && !size("not_measured") ? "The annotation lists no unmeasured gene here; a whole-genome annotation may." : "",
  ].join(" ");
  if (!genes.length) return;
  const status = (gene) => genome.statuses[gene.status];
  const columns = [...geneColumns((gene) => gene, context), { title: "Status", value: status, cell: status }];
  const options = genes.length > PAGE_ROWS ? { text: geneText, filters: [["Status", status]] } : {};
  drawTable(view.querySelector("[data-table=neighbours]"), columns, genes, options);
}

function drawLocus(container, genome, locus, candidates, genes, context) {
  const byPosition = genome.byPosition && locus.span[0] != null;
  const points = pointsOf(locus.points, genome)
    .map((point, i) => ({ ...point, at: byPosition ? (point.x - point.home.origin) / 1e6 : i + 1 }));
  const datum = (gene, y, ...lines) => ({
    value: [gene.middle / 1e6, y],
    href: address("gene", { gene: gene.key, ...context }),
    tip: [gene.name, place(gene.chromosome, gene.start), ...lines],
  });
  const here = new Set(genes), shown = byPosition ? candidates.filter(({ gene }) => here.has(gene)) : [];
  const panels = [
    { height: 150, yAxis: valueAxis("LOD", { min: 0, scale: false, splitNumber: 3 }), series: [
      strokes(byPosition && points.length && points.length < 400 ? [points.map(({ at, lod }) => [at, lod])] : [], PALE, 1),
      {
        type: "scatter", z: 3, symbolSize: 5, itemStyle: { color: "#5b626b" },
        data: points.map((point) => ({
          value: [point.at, point.lod],
          tip: pointTip(point),
          ...(point.snp === locus.snp && { symbol: "diamond", symbolSize: 12, itemStyle: { color: INK, opacity: 1 } }),
        })),
      },
    ] },
  ];
  if (shown.length) {
    const axisLabel = { color: INK, showMaxLabel: false };
    panels.push({ height: 110, yAxis: valueAxis("Probability", { min: 0, max: 1.25, interval: 0.5, axisLabel }), series: [
      strokes(shown.map(({ gene, probability }) => [0, probability].map((y) => [gene.middle / 1e6, y])), PALE, 1.5),
      {
        type: "scatter", z: 3, ...labelled("top"),
        data: shown.map(({ gene, probability, inSet }) => ({
          ...datum(gene, probability, `probability ${chance(probability)}`),
          words: inSet ? gene.short : "",
          symbolSize: inSet ? 8 + 6 * probability : 7,
          itemStyle: { color: inSet ? BLUE : GREY, opacity: 1 },
        })),
      },
    ] });
  }
  if (byPosition && genes.length) {
    const rows = [...new Set(Object.values(STRIP).map(([, name]) => name))];
    const yAxis = { type: "category", inverse: true, data: rows, axisTick: { show: false }, axisLine: { show: false }, axisLabel: { color: INK, fontSize: 11, interval: 0 } };
    const data = genes.map((gene) => ({
      ...datum(gene, STRIP[gene.status][0], genome.statuses[gene.status]),
      itemStyle: { color: STRIP[gene.status][2] },
    }));
    panels.push({ height: 54, yAxis, series: [{ type: "scatter", symbol: "rect", symbolSize: [3, 13], data }] });
  }
  if (panels.length < 3) panels[0].height += 124;

  const span = locus.span.map((end) => end / 1e6), ends = (values) => [Math.min(...values), Math.max(...values)];
  const likely = shown.filter(({ inSet }) => inSet).map(({ gene }) => gene.middle / 1e6);
  const [low, high] = ends([...points.map((point) => point.at), ...(byPosition ? [...span, ...likely] : [])]);
  const [from, to] = byPosition ? ends([...span, ...likely]) : [low, high];
  const margin = Math.max(0.6 * (to - from), 0.02 * (high - low)) || 0.5, edge = 0.04 * margin;
  const title = byPosition ? `Position on chromosome ${short(points[0]?.home.name ?? "", 12)} (Mb)` : "Markers, in order";
  let top = 12;
  const grid = panels.map(({ height }) => ({ left: 88, right: 24, top: (top += height + 14) - height - 14, height }));
  drawChart(container, top + 60, {
    grid,
    xAxis: panels.map((_, i) => {
      const last = i === panels.length - 1, axisLabel = { show: last, color: INK, showMinLabel: false, showMaxLabel: false };
      return valueAxis(last ? title : "", { gridIndex: i, min: low - edge, max: high + edge, axisLabel, axisTick: { show: last } });
    }),
    yAxis: panels.map(({ yAxis }, gridIndex) => ({ ...yAxis, gridIndex })),
    dataZoom: [{ ...SLIDER, xAxisIndex: panels.map((_, i) => i), startValue: from - margin, endValue: to + margin }],
    series: panels.flatMap(({ series }, i) => [shading(byPosition ? [span] : [], {}, "#e6f0f8"), ...series]
      .map((each) => ({ ...each, xAxisIndex: i, yAxisIndex: i }))),
  });
}
