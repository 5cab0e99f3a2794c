// The first view's chart: every trait's loci along the genome.

const ROW_PIXELS = 22, MOST_ROWS = 45;

async function drawOverview(container) {
  const genome = await loadGenome(), { traits } = genome, rows = Math.min(traits.length, MOST_ROWS);
  const marks = traits.flatMap(({ name, loci }, row) => loci.map((locus) => ({ ...locus, trait: name, row })));
  const size = (mark) => (mark.standing === "suggestive" ? 6 : Math.min(6 + 1.8 * Math.sqrt(mark.lod), 17));
  const series = markSeries(marks, (mark) => ({ value: [mark.x, mark.row], symbolSize: size(mark) }), labelled("right"));
  const scrolls = traits.length > rows, pixels = traits.length > 12 ? ROW_PIXELS - 4 : ROW_PIXELS + 6;
  const window = { ...SLIDER, yAxisIndex: 0, startValue: 0, endValue: rows - 1, filterMode: "weakFilter" };
  const chart = drawChart(container, 100 + pixels * rows, {
    grid: { left: 10, right: scrolls ? 44 : 30, top: 54, bottom: 46 },
    legend: legendOf(series.map((each) => each.name).reverse()),
    xAxis: [genomeAxis(genome, "Chromosome"), genomeAxis(genome, "", { name: "", position: "top", show: rows > 12 })],
    yAxis: {
      type: "category", inverse: true, triggerEvent: true, data: traits.map((_, row) => row),
      axisTick: { show: false }, axisLine: { show: false },
      axisLabel: { interval: 0, color: "#0a66a0", formatter: (row) => short(traits[row].name) },
      splitLine: { show: true, interval: 0, lineStyle: { color: "#e6e9ec" } },
    },
    dataZoom: scrolls ? [{ ...window, right: 4, width: 14, height: null, top: 54, bottom: 46 }] : [],
    series: [shading(everyOther(genome)), ...series],
  });
  chart.on("click", "yAxis", ({ value }) => (location.hash = address("trait", { trait: traits[value].name })));
}
