// A trait: its curves, with a mark on each locus.

/** Show markup that the page's templates made, and escaped, when the page was written. */
function showMarkup(view, trait, name) {
  if (!Object.hasOwn(trait.markup, name)) throw new NotOnPage(`“${trait.name}” has no ${name}.`);
  view.innerHTML = trait.markup[name];
}

async function traitView(view, names) {
  const [genome, trait] = await Promise.all([loadGenome(), loadTrait(names.get("trait"))]);
  showMarkup(view, trait, "trait");
  const container = view.querySelector("[data-chart=scan]");
  if (container) drawScan(container, genome, trait);
  const [{ snp, all }] = trait.scans;
  if (container && snp.length < all) {
    view.querySelector("[data-thinned]").textContent =
      `The curve is thinned to ${thousands(snp.length)} of its ${thousands(all)} points, with every summit kept.`;
  }
}

function drawScan(container, genome, trait) {
  const curves = trait.scans.map((scan) => pointsOf(scan, genome)), panel = 230;
  const highest = curves.flat().reduce((top, point) => Math.max(top, point.lod), 0);
  const top = Math.ceil(1.12 * Math.max(highest, ...trait.scans.map((scan) => scan.levels[0])));
  const byScan = new Map(trait.loci.map((locus) => [locus.key, locus.by]));
  const series = trait.scans.flatMap((scan, i) => {
    const axes = { xAxisIndex: i, yAxisIndex: i }, points = curves[i];
    const asLine = genome.byPosition && scan.all <= MOST_JOINED, paths = new Map();
    for (const { home, x, lod } of points) (paths.get(home) ?? paths.set(home, []).get(home)).push([x, lod]);
    // A signal's LOD score is given the other signals, so its mark is put on the curve instead.
    // The curve of a GWAS may lack the lead SNP.
    const onCurve = ({ x, lod }) => {
      const nearest = points.reduce((a, b) => (Math.abs(b.x - x) < Math.abs(a.x - x) ? b : a));
      return Math.abs(nearest.x - x) <= 1 ? nearest.lod : Math.min(Math.max(nearest.lod, lod), highest);
    };
    const marks = trait.marks.filter((mark) => points.length && (byScan.get(mark.key) === scan.by || scan.loci.includes(mark.key)));
    return [
      shading(everyOther(genome), axes),
      strokes(asLine ? [...paths.values()] : [], INK, 1.2, {
        ...axes,
        markLine: levelLines([[scan.levels[0], "dashed", ORANGE], [scan.levels[1], "dotted", GREY]].filter(([at]) => at != null)),
      }),
      {
        // Along a line the dots show only under the pointer.
        type: "scatter", ...axes, symbolSize: asLine ? 7 : 3,
        itemStyle: { color: INK, opacity: asLine ? 0 : 0.7 }, emphasis: { itemStyle: { opacity: 1 } },
        data: points.map((point) => ({ value: [point.x, point.lod], tip: pointTip(point) })),
      },
      ...markSeries(
        marks.map((mark) => ({ ...mark, trait: trait.name })),
        (mark) => ({ value: [mark.x, onCurve(mark)], symbolSize: mark.standing === "suggestive" ? 9 : 13 }),
        { ...axes, ...labelled("top") },
      ),
    ];
  });
  const all = trait.scans.map((_, i) => i), last = all.at(-1);
  drawChart(container, 70 + panel * all.length, {
    legend: legendOf(Object.values(MARKS).map((mark) => mark.name).filter((name) => series.some((each) => each.name === name))),
    grid: all.map((i) => ({ left: 52, right: 14, top: 30 + panel * i, height: panel - 34 })),
    xAxis: all.map((i) => genomeAxis(genome, "Chromosome", { gridIndex: i, ...(i < last && { name: "" }) })),
    yAxis: trait.scans.map(({ by }, i) => valueAxis(by ? `LOD, by ${short(by, 18)}` : "LOD", {
      gridIndex: i, min: 0, max: top, axisLabel: { color: INK, showMaxLabel: false },
    })),
    dataZoom: [{ ...SLIDER, xAxisIndex: all }],
    series,
  });
}
