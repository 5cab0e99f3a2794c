// Charts in which each dot is a sample.

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const markerTitle = (marker) => [short(marker.snp, 30), marker.note].filter(Boolean).join(", ");
const SPLIT_COLOURS = ["#882255", "#117733", "#332288", "#b8860b", "#44aa99"];
const SAMPLE_GRID = { left: 62, right: 12, top: 28, bottom: 52 };

/** Return the numbers of the samples of each genotype that have all the values. */
function genotypeGroups(marker, ...columns) {
  const groups = [[], [], [], []];
  columns[0].forEach((_, i) => {
    if (columns.every((column) => column[i] != null)) groups[marker?.groups[i] ?? 1].push(i);
  });
  return groups.slice(0, 3);
}

function sampleDots(rows, color, value, tip) {
  const size = rows.length > 400 ? 4 : 6, itemStyle = { color, opacity: 0.45 };
  return { type: "scatter", symbolSize: size, itemStyle, data: rows.map((i) => ({ value: value(i), tip: tip(i) })) };
}

/** With a `split` of the samples, such as by sex, its groups stand side by side in each genotype. */
function drawByGenotype(container, ids, marker, values, title, { height = 380, split = null } = {}) {
  const groups = genotypeGroups(marker, values), sides = split?.names ?? [""], width = 0.64 / sides.length;
  const series = sides.flatMap((name, side) => {
    const means = [], bars = [], color = split ? SPLIT_COLOURS[side % SPLIT_COLOURS.length] : INK;
    const dots = groups.map((all, level) => {
      const rows = all.filter((i) => !split || split.groups[i] === side);
      const x = level + width * (side - (sides.length - 1) / 2);
      if (rows.length > 1) {
        const middle = mean(rows.map((i) => values[i]));
        const reach = 2 * Math.sqrt(mean(rows.map((i) => (values[i] - middle) ** 2)) / (rows.length - 1));
        means.push({ value: [x, middle], tip: [`Mean of ${count(rows.length, "sample")}`, name, number(middle)] });
        bars.push([[x, middle - reach], [x, middle + reach]]);
      }
      // Multiples of the golden ratio spread the dots evenly.
      const at = (i) => [x + 0.85 * width * (((i * 0.618034) % 1) - 0.5), values[i]];
      const tip = (i) => [ids[i], marker?.names[level], name, number(values[i])].filter(Boolean);
      return sampleDots(rows, split ? color : GENOTYPE_COLOURS[level], at, tip);
    });
    const line = { type: "line", z: 4, data: means, symbol: "circle", symbolSize: 8, itemStyle: { color } };
    return [line, strokes(bars, color, 2, { z: 4 }), ...dots].map((each) => ({ ...each, name }));
  });
  const name = (level) => (marker && groups[level].length ? `${marker.names[level]} (${groups[level].length})` : "");
  drawChart(container, height, {
    grid: SAMPLE_GRID,
    xAxis: valueAxis(marker ? markerTitle(marker) : "All samples", {
      min: -0.5, max: 2.5, axisTick: { show: false },
      axisLabel: { color: INK, customValues: [0, 1, 2], formatter: name },
    }),
    yAxis: valueAxis(title),
    legend: legendOf(split?.names ?? []),
    series,
  });
}

function drawAgainst(container, ids, marker, x, y, xTitle, yTitle) {
  const groups = genotypeGroups(marker, x, y);
  const series = groups.flatMap((rows, level) => {
    if (!rows.length) return [];
    const name = marker?.names[level] ?? "", color = GENOTYPE_COLOURS[level];
    const [xs, ys] = [x, y].map((values) => rows.map((i) => values[i])), [mx, my] = [mean(xs), mean(ys)];
    const slope = mean(xs.map((value, i) => (value - mx) * (ys[i] - my))) / mean(xs.map((value) => (value - mx) ** 2));
    const sorted = [...xs].sort((a, b) => a - b), cut = Math.floor(0.02 * rows.length);
    const ends = [sorted[cut], sorted.at(-1 - cut)];
    const line = rows.length > 2 && ends[0] < ends[1] ? [ends.map((end) => [end, my + slope * (end - mx)])] : [];
    const tip = (i) => [ids[i], name, `expression ${number(x[i])}`, `trait ${number(y[i])}`];
    return [
      { ...sampleDots(rows, color, (i) => [x[i], y[i]], tip), name },
      strokes(line, color, 2.5, { name, z: 4 }),
      {
        type: "scatter", name, z: 5, symbolSize: 15,
        itemStyle: { color, opacity: 1, borderColor: "#fff", borderWidth: 2 },
        data: [{ value: [mx, my], tip: [`Mean of ${count(rows.length, "sample")}`, name] }],
      },
    ];
  });
  drawChart(container, 380, {
    grid: SAMPLE_GRID,
    legend: legendOf(marker?.names.filter((_, level) => groups[level].length) ?? []),
    xAxis: valueAxis(xTitle),
    yAxis: valueAxis(yTitle),
    series,
  });
}

async function drawComponents(container) {
  const { components, shares } = await part("samples");
  const data = rowsOf(components).map(({ id, x, y, flags }) => ({
    value: [x, y],
    tip: [id, flags],
    itemStyle: flags ? { color: ORANGE, opacity: 1 } : { color: GREY, opacity: 0.55 },
  }));
  drawChart(container, 380, {
    grid: { ...SAMPLE_GRID, top: 12 },
    xAxis: valueAxis(`Expression component 1 (${percent(shares[0])} of variance)`),
    yAxis: valueAxis(`Component 2 (${percent(shares[1])})`),
    series: [{ type: "scatter", symbolSize: 7, data }],
  });
}
