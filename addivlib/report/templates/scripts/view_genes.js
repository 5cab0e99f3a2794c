// All the genes: as a table, as a map of their eQTL, and as the search box finds them.

const MOST_MATCHES = 10;

async function genesView(view, names) {
  const [genome, genes] = await Promise.all([loadGenome(), loadGenes()]);
  const spot = Number(names.get("hotspot")), tissue = names.get("tissue") ?? "";
  const best = (gene) => gene.eqtl.reduce((top, each) => Math.max(top ?? 0, each.lod), null);
  const likeliest = (gene) => gene.roles[0]?.probability;
  const rows = genes.all
    .filter((gene) => !spot || (gene.tissue === tissue && gene.eqtl.some((each) => each.hotspot === spot)))
    .sort((a, b) => (likeliest(b) ?? -1) - (likeliest(a) ?? -1) || best(b) - best(a));
  const status = (gene) => genome.statuses[gene.status], container = make("div");
  view.replaceChildren(make("h1", {}, spot ? `Genes that hotspot ${spot} moves` : "Genes"), container);
  drawTable(container, [
    ...geneColumns((gene) => gene),
    { title: "Status", value: status, cell: status },
    numericColumn("Best eQTL’s LOD", best),
    { title: "Likeliest to affect", cell: ({ roles: [role] }) => role && link("locus", { trait: role.trait, locus: role.locus }, role.trait) },
    { title: "There it is", cell: (gene) => gene.roles[0]?.role },
    numericColumn("Probability", likeliest, chance),
  ], rows, { text: geneText, filters: [["Status", status]] });
}

async function drawEqtlMap(container) {
  const [genome, { eqtl }] = await Promise.all([loadGenome(), loadGenes()]);
  const placed = eqtl.some(({ gene }) => genome.at(gene) != null);
  const kind = (each) => (each.kind === "local" ? "local" : each.hotspot ? "in a hotspot" : each.kind || "of unknown place");
  const colours = { "of unknown place": PALE, distant: GREY, "in a hotspot": ORANGE, local: BLUE };
  const series = Object.entries(colours).map(([name, color]) => ({
    type: "scatter", name, symbolSize: eqtl.length > 5000 ? 3 : 5, itemStyle: { color },
    data: eqtl.filter((each) => kind(each) === name).map(({ x, gene, snp, lod }) => ({
      value: [x, placed ? genome.at(gene) ?? 0 : lod],
      tip: [gene.name, `eQTL at ${snp}, LOD ${number(lod)}`],
      href: address("gene", { gene: gene.key, snp }),
    })),
  })).filter((each) => each.data.length);
  drawChart(container, placed ? 720 : 340, {
    grid: { left: 62, right: 12, top: 30, bottom: 70 },
    legend: legendOf(series.map((each) => each.name).reverse()),
    xAxis: genomeAxis(genome, "Chromosome of the eQTL"),
    yAxis: placed ? genomeAxis(genome, "Chromosome of the gene", { nameGap: 32 }) : valueAxis("LOD"),
    dataZoom: [SLIDER],
    series: [shading(everyOther(genome)), ...series],
  });
}

/** Return links to the traits and genes that match: whole names first, then beginnings. */
async function matchesOf(query, trait) {
  const [genome, genes] = await Promise.all([loadGenome(), loadGenes()]), ranks = [[], [], []];
  const consider = (texts, show) => {
    const folded = texts.map((text) => text.toLowerCase());
    if (!folded.some((text) => text.includes(query))) return;
    ranks[folded.includes(query) ? 0 : folded.some((text) => text.startsWith(query)) ? 1 : 2].push(show);
  };
  for (const { name } of genome.traits) consider([name], () => [link("trait", { trait: name }, name), " ", quiet("trait")]);
  for (const gene of genes.all) {
    consider([gene.symbol, gene.id, gene.key], () =>
      [link("gene", { gene: gene.key, trait }, gene.name), " ", quiet(place(gene.chromosome, gene.start))]);
  }
  return ranks.flat().slice(0, MOST_MATCHES).map((show) => make("li", {}, show()));
}

function startSearch() {
  const [input, list] = ["search", "matches"].map((id) => document.getElementById(id));
  async function update() {
    const typed = input.value, query = typed.trim().toLowerCase();
    const items = query ? await matchesOf(query, route().names.get("trait")) : [];
    if (typed !== input.value) return;
    list.replaceChildren(...(items.length ? items : [make("li", {}, quiet("No gene or trait matches."))]));
    list.hidden = !query;
  }
  input.addEventListener("input", update);
  input.form.addEventListener("submit", async (event) => {
    event.preventDefault();
    await update();
    list.querySelector("a")?.click();
  });
  input.form.addEventListener("keydown", (event) => {
    const stops = [input, ...list.querySelectorAll("a")], step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") list.hidden = true;
    if (!step) return;
    event.preventDefault();
    stops[stops.indexOf(document.activeElement) + step]?.focus();
  });
  addEventListener("click", ({ target }) => {
    if (target !== input) list.hidden = true;
    if (target.closest?.("#matches a")) input.value = "";
  });
}
