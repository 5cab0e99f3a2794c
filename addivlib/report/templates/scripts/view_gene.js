// A gene: its expression by genotype, a trait against it, its eQTL and its roles.

async function geneView(view, names) {
  const [genome, genes, samples] = await Promise.all([loadGenome(), loadGenes(), part("samples")]);
  const wanted = names.get("gene") ?? "";
  const gene = genes.byKey.get(wanted) ?? genes.all.find((each) => [each.id, each.symbol].includes(wanted));
  if (!gene) throw new NotOnPage(`This run has no gene “${wanted}”.`);
  const trait = await loadTrait(names.get("trait") ?? gene.roles[0]?.trait ?? genome.traits[0].name);
  const key = names.get("locus") ?? gene.roles.find((role) => role.trait === trait.name)?.locus;
  const locus = trait.loci.find((each) => each.key === key), expression = await loadExpression(gene);

  view.replaceChildren(document.getElementById("gene-view").content.cloneNode(true));
  const find = (selector) => view.querySelector(selector);
  const keepIf = (name, wanted) => wanted || void find(`[data-${name}]`).remove();
  const trail = [make("a", { href: "#answer" }, "All traits"), link("trait", { trait: trait.name }, trait.name)];
  if (locus) trail.push(link("locus", { trait: trait.name, locus: locus.key }, locus.place));
  find(".crumbs").append(...joined([...trail, make("bdi", {}, gene.short)], " › "));
  const about = [gene.symbol && gene.id, place(gene.chromosome, gene.start)].filter(Boolean);
  find("h1").append(make("bdi", {}, gene.short), " ", quiet(joined(about.map((words) => make("bdi", {}, words)), "; ")));
  sumUpGene(find(".headline"), genome, gene, trait);
  const others = gene.measurements.filter((each) => each !== gene);
  if (keepIf("others", others.length)) {
    const links = others.map((each) => link("gene", { gene: each.key, trait: trait.name, locus: locus?.key }, each.name));
    find("[data-others]").append("Also measured as ", ...joined(links), ".");
  }

  if (keepIf("samples", expression)) drawGeneSamples(view, names, genome, gene, expression, trait, locus, samples);
  find("[data-absent]").hidden = Boolean(expression) || ["failed_qc", "not_measured"].includes(gene.status);
  find("[data-absent] code").textContent = `addiv show RESULTS --gene ${shellWord(gene.key)} --plot gene.png`;
  const curve = trait.curves.find((each) => each.gene === gene.key);
  if (keepIf("curve", curve)) drawCurve(find("[data-curve]"), curve, gene, trait);
  if (keepIf("eqtl", gene.eqtl.length)) drawEqtl(find("[data-eqtl]"), genome, gene);
  if (keepIf("roles", gene.roles.length)) listRoles(find("[data-table=roles]"), genome, gene);
  const tests = Object.entries(trait.tests).flatMap(([method, { columns }]) =>
    rowsOf(columns).filter((row) => row.gene === gene.row).map((row) => ({ ...row, method })));
  if (keepIf("tests", tests.length)) {
    const method = { title: "Method", cell: (row) => link("tests", { trait: trait.name, method: row.method }, row.method) };
    find("[data-tests] h2").append(", for ", make("bdi", {}, trait.name));
    drawTable(find("[data-table=tests]"), [method, ...testColumns(trait)], tests);
  }
}

function sumUpGene(headline, genome, gene, trait) {
  const role = gene.roles.find((each) => each.trait === trait.name);
  const others = new Set(gene.roles.map((each) => each.trait).filter((name) => name !== trait.name)).size;
  const standing = role ? `${role.role}, with probability ${chance(role.probability)}` : "a candidate at no signal, which does not clear it";
  headline.append("For ", make("bdi", {}, trait.name), `, it is ${standing}`);
  if (role && role.gene !== gene) headline.append(", mainly as ", link("gene", { gene: role.gene.key, trait: trait.name }, role.gene.name));
  headline.append(`. It ${genome.statuses[gene.status]}`);
  headline.append(others ? `, and is a candidate for ${count(others, "other trait")}.` : ".");
  headline.classList.toggle("found", role?.role === "named as the cause");
}

function drawGeneSamples(view, names, genome, gene, expression, trait, locus, { ids, splits }) {
  const markers = new Map();
  const offer = (marker, why) => marker && !markers.has(marker.snp) && markers.set(marker.snp, { ...marker, why });
  offer(locus?.marker, `the trait’s locus, ${locus?.place}`);
  for (const marker of expression.markers) {
    const eqtl = gene.eqtl.find((each) => each.snp === marker.snp);
    offer(marker, eqtl ? `its eQTL, ${eqtl.place}` : "the nearest marker");
  }
  for (const each of trait.loci) offer(each.marker, `the trait’s locus, ${each.place}`);
  const marker = markers.get(names.get("snp")) ?? markers.values().next().value;

  const subsets = new Map(splits.flatMap(({ by, names, groups }) =>
    names.map((name, side) => [`${by}: ${name}`, (i) => groups[i] === side])));
  const within = subsets.get(names.get("among")), among = within ? names.get("among") : "";
  const values = expression.values.map((value, i) => (!within || within(i) ? value : null));
  const now = { gene: gene.key, trait: trait.name, locus: locus?.key, snp: names.get("snp"), among: among || null };

  function choice(title, options, chosen, changed) {
    const select = make("select", { name: title }, options.map(([value, words]) => new Option(words, value)));
    select.value = chosen;
    select.onchange = () => (location.hash = address("gene", { ...now, ...changed(select.value) }));
    return make("label", { hidden: options.length < 2 }, `${title} `, select);
  }
  view.querySelector(".filters").append(
    choice("Genotype at", [...markers].map(([snp, { why }]) => [snp, `${snp}: ${why}`]), marker?.snp, (snp) => ({ snp })),
    choice("Trait", genome.traits.map(({ name }) => [name, name]), trait.name, (name) => ({ trait: name, locus: null })),
    choice("Samples", [["", "all"], ...[...subsets.keys()].map((name) => [name, name])], among, (name) => ({ among: name || null })),
  );
  const title = `Expression of ${short(gene.short)}`, against = view.querySelector("[data-chart=against]");
  drawByGenotype(view.querySelector("[data-chart=expression]"), ids, marker, values, title);
  if (!trait.values) return against.parentElement.remove();
  drawAgainst(against, ids, marker, values, trait.values, title, `${short(trait.name)}, ${trait.quantity}`);
}

function drawCurve(section, curve, gene, trait) {
  const path = (values) => curve.expression.map((x, i) => [x, values[i]]);
  const band = strokes([path(curve.ci_low), path(curve.ci_high)], BLUE, 1);
  band.lineStyle.type = "dashed";
  const data = path(curve.effect).map((value, i) => ({
    value,
    tip: [`Expression ${number(value[0])}`, `${trait.effect} ${number(value[1])}`, interval(curve.ci_low[i], curve.ci_high[i])],
  }));
  drawChart(section.querySelector("[data-chart]"), 280, {
    grid: { ...SAMPLE_GRID, top: 12 },
    xAxis: valueAxis(`Expression of ${short(gene.short)}`),
    yAxis: valueAxis(trait.effect, trait.effect === "Effect" ? {} : { type: "log", logBase: 2 }),
    series: [band, { type: "line", data, symbol: "circle", symbolSize: 4, itemStyle: { color: BLUE } }],
  });
  if (curve.p != null) section.querySelector("figcaption span").textContent = `The test of a straight line gives p = ${pValue(curve.p)}.`;
}

function drawEqtl(section, genome, gene) {
  const data = gene.eqtl.map(({ x, lod, snp, kind, place }) => ({
    value: [x, lod],
    tip: [snp, place, `${kind} eQTL, LOD ${number(lod)}`],
    itemStyle: { color: kind === "distant" ? ORANGE : BLUE, opacity: 1 },
  }));
  const x = genome.at(gene), home = { value: [x, 0], words: gene.short, tip: [gene.name, place(gene.chromosome, gene.start)] };
  drawChart(section.querySelector("[data-chart]"), 180, {
    grid: { left: 62, right: 12, top: 12, bottom: 46 },
    xAxis: genomeAxis(genome, "Chromosome"),
    yAxis: valueAxis("LOD", { min: 0, scale: false, splitNumber: 3 }),
    series: [
      shading(everyOther(genome)),
      strokes(gene.eqtl.map((each) => [[each.x, 0], [each.x, each.lod]]), GREY, 1.5),
      { type: "scatter", z: 3, symbolSize: 10, data },
      {
        type: "scatter", z: 4, symbol: "triangle", symbolSize: 11, symbolOffset: [0, -6], itemStyle: { color: INK },
        ...labelled(x > 0.85 * genome.length ? "left" : "right"), data: x == null ? [] : [home],
      },
    ],
  });
  const hotspot = (row) => row.hotspot && link("genes", { hotspot: row.hotspot, tissue: gene.tissue || null }, `${row.hotspot}`);
  drawTable(section.querySelector("[data-table]"), [
    { title: "Where", cell: (row) => make("bdi", {}, row.place) },
    { title: "Lead SNP", cell: (row) => make("bdi", {}, row.snp) },
    { title: "Kind", cell: (row) => row.kind },
    numericColumn("LOD", (row) => row.lod),
    numericColumn("Variance", (row) => row.variance, percent),
    ...(gene.eqtl.some((row) => row.hotspot) ? [{ title: "Hotspot", cell: hotspot, numeric: true }] : []),
  ], gene.eqtl);
}

function listRoles(container, genome, gene) {
  const loci = new Map(genome.traits.map(({ name, loci }) => [name, loci]));
  const where = ({ trait, locus }) => link("locus", { trait, locus }, loci.get(trait).find(({ key }) => key === locus).place);
  drawTable(container, [
    { title: "Trait", value: (row) => row.trait, cell: ({ trait }) => link("trait", { trait }, trait) },
    { title: "Locus", cell: where },
    { title: "The gene is", cell: (row) => row.role },
    numericColumn("Probability", (row) => row.probability, chance),
  ], gene.roles);
}
