// The address decides the view. A section of the page is shown as it stands, with its charts; the
// other views are built in #view, and may return an element to scroll to.

function route() {
  const [, name, query] = location.hash.match(/^#?([^?]*)\??(.*)$/s);
  return { name: name || "answer", names: new URLSearchParams(query) };
}

async function showView() {
  const built = new Map(Object.entries({ trait: traitView, locus: locusView, gene: geneView, genes: genesView, tests: testsView }));
  const drawn = { overview: drawOverview, eqtl: drawEqtlMap, components: drawComponents };
  const { name, names } = route(), view = document.getElementById("view");
  const sections = [...document.querySelectorAll("main > section")], section = sections.find(({ id }) => id === name);
  const stays = view.dataset.subject === (view.dataset.subject = `${name} ${names.get("gene")}`) && name === "gene";
  const scrolled = history.state?.scrolled ?? (stays ? scrollY : 0);
  clearCharts();
  view.replaceChildren();
  for (const each of sections) each.hidden = each !== section;
  for (const a of document.querySelectorAll("nav a")) a.ariaCurrent = a.hash === `#${name}` ? "page" : null;
  let target = null;
  try {
    if (section) {
      for (const chart of section.querySelectorAll("[data-chart]")) await drawn[chart.dataset.chart](chart);
    } else if (built.has(name)) {
      target = await built.get(name)(view, names);
    } else {
      throw new NotOnPage(`This page has no view “${name}”.`);
    }
  } catch (error) {
    const said = error instanceof NotOnPage ? error.message : `This view could not be drawn: ${error.message}`;
    view.replaceChildren(make("p", { className: "warnings" }, said, " ", make("a", { href: "#answer" }, "Go to the answer.")));
    if (!(error instanceof NotOnPage)) console.error(error);
  }
  document.title = `addiv: ${(section ?? view).querySelector("h1")?.textContent ?? "not found"}`;
  if (target && !scrolled) target.scrollIntoView();
  else scrollTo(0, scrolled);
}

// Once the other scripts of this element have run.
queueMicrotask(() => {
  // One view at a time, as each waits for its data.
  let queue = Promise.resolve();
  const show = () => {
    delete document.body.dataset.shown;
    queue = queue.then(showView).then(() => (document.body.dataset.shown = location.hash));
  };
  // Going back returns to the place from which a link was followed.
  history.scrollRestoration = "manual";
  addEventListener("pointerdown", () => history.replaceState({ scrolled: scrollY }, ""));
  addEventListener("hashchange", show);
  startSearch();
  show();
});
