// The parts that report/packing.py put in the page. Each is unpacked once, when first needed.

function once(compute) {
  const known = new Map();
  return (key) => (known.has(key) ? known : known.set(key, compute(key))).get(key);
}

function bytesOf(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

const part = once(async (name) => {
  // The first views need not wait for the browser to read the rest of a large page.
  const element = () => document.getElementById(`part-${name}`);
  while (document.readyState === "loading" && !element()?.nextSibling) {
    await new Promise((resume) => setTimeout(resume, 10));
  }
  const packed = new Blob([bytesOf(element().textContent)]);
  return new Response(packed.stream().pipeThrough(new DecompressionStream("gzip"))).json();
});

/** Turn an object of columns into an array of rows. */
function rowsOf(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, i) => {
    const row = {};
    for (const name of names) row[name] = columns[name][i];
    return row;
  });
}

const valuesOf = ({ low, step, codes }) =>
  Array.from(bytesOf(codes), (code) => (code === 255 ? null : low + step * code));

/** What a view cannot show, in words for the reader. */
class NotOnPage extends Error {}

const loadGenome = once(async () => {
  const outline = await part("outline");
  const byName = new Map(outline.chromosomes.map((each) => [each.name, each]));
  return {
    ...outline,
    home: (x) => outline.chromosomes.findLast((each) => each.from <= x) ?? outline.chromosomes[0],
    /** A gene's place on the axis; null if it is on no chromosome of the map. */
    at({ chromosome, middle }) {
      const home = byName.get(chromosome);
      if (!home || middle == null || !outline.byPosition) return null;
      return Math.min(Math.max(home.origin + middle, home.from), home.to);
    },
  };
});

const loadGenes = once(async () => {
  const catalogue = await part("catalogue"), all = rowsOf(catalogue.genes), owners = new Map();
  for (const gene of all) {
    if (gene.symbol) owners.set(gene.symbol, (owners.get(gene.symbol) ?? new Set()).add(gene.id));
  }
  all.forEach((gene, row) => {
    const tissue = gene.tissue && ` in ${gene.tissue}`, label = gene.symbol || gene.id;
    gene.row = row;
    gene.key = gene.id + tissue;
    gene.short = label + tissue;
    gene.name = owners.get(gene.symbol)?.size > 1 ? `${label} (${gene.id})${tissue}` : gene.short;
    gene.middle = gene.start == null ? null : gene.start + gene.size / 2;
    gene.eqtl = [];
    gene.roles = [];
  });
  const eqtl = rowsOf(catalogue.eqtl);
  for (const each of eqtl) (each.gene = all[each.gene]).eqtl.push(each);
  // Fine-mapping lists a gene once, under one of the probes or tissues that measure it.
  const families = new Map();
  for (const gene of all) {
    const name = `${gene.symbol || gene.id}\n${gene.chromosome}`;
    gene.measurements = families.get(name) ?? families.set(name, []).get(name);
    gene.measurements.push(gene);
  }
  for (const role of rowsOf(catalogue.roles)) {
    for (const gene of (role.gene = all[role.gene]).measurements) gene.roles.push(role);
  }
  return { all, eqtl, byKey: new Map(all.map((gene) => [gene.key, gene])) };
});

const loadTrait = once(async (name) => {
  const genome = await loadGenome(), row = genome.traits.findIndex((each) => each.name === name);
  if (row < 0) throw new NotOnPage(`This run has no trait “${name}”.`);
  const trait = await part(`trait-${row}`);
  return { ...trait, name, marks: genome.traits[row].loci, values: trait.values && valuesOf(trait.values) };
});

/** Return a gene's expression and its eQTL's genotypes, or null if the page had no room. */
async function loadExpression(gene) {
  const held = await part("held"), number = held.findIndex((rows) => rows.includes(gene.row));
  if (number < 0) return null;
  const found = (await part(`expression-${number}`))[held[number].indexOf(gene.row)];
  return { ...found, values: valuesOf(found.values) };
}

/** Return a curve's points, each with its SNP, chromosome, place and LOD score. */
function pointsOf(curve, genome) {
  const unplaced = new Set(curve.unplaced);
  let x = 0, home = genome.home(0);
  return curve.steps.map((step, i) => {
    x += step;
    if (x < home.from || x > home.to) home = genome.home(x);
    const position = genome.byPosition && !unplaced.has(i) ? x - home.origin : null;
    return { snp: curve.snp[i], x, home, position, lod: curve.lod[i] / 100 };
  });
}
