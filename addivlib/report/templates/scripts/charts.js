// What the charts share. ECharts draws them. A datum's `tip` is its tooltip's lines, and its `href`
// the view that a click opens. Tooltips are built as elements and labels come from functions, so
// ECharts never reads a name as markup or as a template.

const INK = "#1d2126", GREY = "#8a8f96", PALE = "#c9cdd2", BLUE = "#0072b2", ORANGE = "#d55e00";
const GENOTYPE_COLOURS = [BLUE, GREY, ORANGE];
// By a signal's verdict or a peak's level.
const MARKS = {
  gene: { name: "gene named", symbol: "circle", itemStyle: { color: BLUE, opacity: 1 } },
  direct: { name: "direct effect", symbol: "rect", itemStyle: { color: INK, opacity: 1 } },
  unresolved: { name: "unresolved", symbol: "circle", itemStyle: { color: "#e69f00", opacity: 1 } },
  weak: { name: "may be chance", symbol: "circle", itemStyle: { color: "#f0d08a", opacity: 1 } },
  significant: { name: "significant peak", symbol: "diamond", itemStyle: { color: "#5b626b", opacity: 1 } },
  suggestive: { name: "suggestive", symbol: "circle", itemStyle: { color: "#b4bac1", opacity: 1 } },
};
// More dots are slow as SVG, and more markers too jagged for a line.
const MANY_DOTS = 3000, MOST_JOINED = 5000;
const SLIDER = { type: "slider", filterMode: "none", height: 14, bottom: 6, showDetail: false, showDataShadow: false, brushSelect: false, borderColor: PALE, fillerColor: "#0072b218", handleSize: "130%" };

const charts = new Set();

function clearCharts() {
  for (const chart of charts) chart.dispose();
  charts.clear();
}

addEventListener("resize", () => charts.forEach((chart) => chart.resize()));

function tooltip(lines) {
  const [first, ...rest] = lines.filter(Boolean);
  return make("div", { className: "tip" }, make("b", {}, first), rest.map((line) => make("div", {}, line)));
}

function drawChart(container, height, option) {
  const dots = option.series.reduce((sum, each) => sum + (each.type === "scatter") * each.data.length, 0);
  container.style.height = `${height}px`;
  const chart = echarts.init(container, null, { renderer: dots > MANY_DOTS ? "canvas" : "svg" });
  chart.setOption({
    animation: false,
    textStyle: { fontFamily: "sans-serif", color: INK },
    ...option,
    tooltip: {
      confine: true,
      transitionDuration: 0,
      formatter: ({ data }) => (data?.tip ? tooltip(data.tip) : ""),
      ...option.tooltip,
    },
    series: option.series.map((each) => ({ progressive: 0, cursor: each.data[0]?.href ? "pointer" : "default", ...each })),
  });
  chart.on("click", ({ data }) => data?.href && (location.hash = data.href));
  charts.add(chart);
  return chart;
}

function valueAxis(name, more = {}) {
  return {
    type: "value", name, nameLocation: "middle", nameGap: 28, scale: true,
    axisLine: { show: true, onZero: false, lineStyle: { color: GREY } },
    axisLabel: { color: INK, hideOverlap: true },
    nameTextStyle: { color: INK },
    splitLine: { show: false },
    ...more,
  };
}

/** The whole genome, with each chromosome's name at its middle. */
function genomeAxis(genome, name, more = {}) {
  const names = new Map(genome.chromosomes.map((each) => [Math.round((each.from + each.to) / 2), each.name]));
  return valueAxis(genome.byPosition ? name : `${name} (markers in order)`, {
    min: 0, max: genome.length, nameGap: 24, axisTick: { show: false },
    axisLabel: { color: INK, hideOverlap: true, customValues: [...names.keys()], formatter: (x) => short(names.get(x) ?? "", 9) },
    ...more,
  });
}

/** A series that only shades stretches of an axis. */
function shading(spans, more = {}, color = "#f1f3f5", axis = "xAxis") {
  const data = spans.map(([from, to]) => [{ [axis]: from }, { [axis]: to }]);
  return { type: "scatter", data: [], silent: true, markArea: { silent: true, z: -1, itemStyle: { color }, data }, ...more };
}

const everyOther = (genome) => genome.chromosomes.filter((_, i) => i % 2).map((each) => [each.from, each.to]);

/** A series of separate strokes, each a list of [x, y]. */
function strokes(paths, color, width, more = {}) {
  const data = paths.flatMap((path) => [...path, [path[0][0], null]]);
  return { type: "line", data, silent: true, symbol: "none", lineStyle: { color, width }, itemStyle: { color }, z: 2, ...more };
}

function levelLines(levels, axis = "yAxis") {
  const data = levels.map(([at, type, color]) => ({ [axis]: at, lineStyle: { type, color } }));
  return { silent: true, symbol: "none", label: { show: false }, data };
}

const labelled = (position) => ({
  label: { show: true, position, color: INK, fontSize: 11, textBorderColor: "#fff", textBorderWidth: 2, formatter: ({ data }) => short(data.words ?? "", 16) },
  labelLayout: { hideOverlap: true },
});

/** A series for each kind of locus. `datum` places a mark. */
function markSeries(marks, datum, more = {}) {
  return Object.entries(MARKS).reverse().flatMap(([standing, style], z) => {
    const data = marks.filter((mark) => mark.standing === standing).map((mark) => ({
      words: mark.gene,
      href: address("locus", { trait: mark.trait, locus: mark.key }),
      tip: [mark.trait, `${mark.place}, LOD ${mark.lod}`, mark.headline || style.name],
      ...datum(mark),
    }));
    return data.length ? [{ type: "scatter", z: 3 + z, ...style, data, ...more }] : [];
  });
}

const legendOf = (data) => ({ top: 0, left: "center", itemWidth: 12, itemHeight: 10, itemGap: 16, data });
const pointTip = (point) => [point.snp, place(point.home.name, point.position), `LOD ${point.lod.toFixed(1)}`];
