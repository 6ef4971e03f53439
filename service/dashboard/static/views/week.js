// "This week": a dataset's bulletin. Its sentences and cells come from the service, as the report's do.

import { address, download, get } from "../api.js";
import { action, card, failure, fill, h, heading, problemOf, refill, select, syntheticBadge, table, warnings } from "../dom.js";
import { datasetChoices, dated, number } from "../format.js";
import { input } from "../forms.js";
import { regionsPicture, toned } from "./map.js";
import { allDatasets, noDataYet, usualDataset, weekOf } from "./shared.js";

const AT_ONCE = innerWidth < 640 ? 10 : 60; // rows
const TYPING_MS = 200;
const ORDERS = { observed: "Largest first", rate: "Highest rate first", level: "Highest level first", signal: "Most unusual first", trend: "Likeliest to rise first", next: "Largest forecast first", peak: "Earliest peak first", name: "By name" };
const usualOrder = (column) => (["name", "peak"].includes(column) ? "ascending" : "descending");

export async function thisWeek(page) {
  const datasets = await allDatasets();
  const name = page.query.get("dataset") ?? usualDataset(datasets);
  const dataset = datasets.find((each) => each.name === name) ?? (await get(`datasets/${encodeURIComponent(name)}`));
  const chooser = select(datasetChoices(datasets), name, { "aria-label": "Dataset", onchange: () => (location.hash = weekOf(chooser.value)) });
  if (!dataset.version) return [heading("This week", chooser), noDataYet(page, name)];

  const [path, given] = [`datasets/${name}`, (key) => page.query.get(key) || null];
  const edition = { series: given("series"), end: given("end") };
  const sort = Object.hasOwn(ORDERS, given("sort")) ? given("sort") : "observed";
  const view = { sort, order: ["ascending", "descending"].includes(given("order")) ? given("order") : usualOrder(sort), search: given("search") };
  const load = (more) => get(`${path}/bulletin`, { ...edition, ...view, limit: AT_ONCE, partial: true, ...more }, page.signal);
  const change = (more) => (location.hash = weekOf(name, { ...edition, ...more }));
  const day = h("label.check", "As of", input("date", { value: edition.end, max: dataset.end, onchange: ({ target }) => (!target.value || target.value > "1900") && change({ end: target.value || null }) }));
  let bulletin;
  try {
    bulletin = await load();
  } catch (error) {
    if (error.problem?.status !== 422) throw error;
    return [heading("This week", chooser, day), failure(error.problem, h("a.button", { href: weekOf(name) }, "Show the latest"))];
  }

  const linkOf = (region) => address(`#/regions/${name}`, { ...edition, series: bulletin.series, region });
  const [summary, outlet, cautions] = [h("section.card.summary", { "aria-label": "Summary", "aria-live": "polite" }), h(".stack"), h(".stack")];
  const [picture, regions] = [regionsPicture(linkOf), regionsTable(view, linkOf, (limit) => refresh(limit))];
  let turn = 0;

  function show(found) {
    bulletin = found;
    fill(summary, h("h2", `${found.title} in ${name}, to ${dated(found.date)}`), found.summary.map((text) => h("p", text)), found.pending > 0 && h("progress", { "aria-label": "Working out the other regions" }));
    fill(cautions, found.warnings.length > 0 && h("details", h("summary", `Cautions about these data and forecasts (${found.warnings.length})`), warnings(found.warnings)));
    regions.show(found);
    picture.show(found);
  }

  async function refresh(limit = AT_ONCE) {
    history.replaceState(null, "", weekOf(name, { ...edition, ...view }));
    const mine = ++turn;
    await load({ limit }).then((found) => mine === turn && show(found), complain);
  }

  /** The page is in use meanwhile. A large dataset that nobody has asked about takes one more request. */
  async function complete() {
    if (bulletin.pending) {
      const whole = await load({ partial: false });
      await (turn ? refresh() : show(whole));
    }
    picture.showMap(await get(`${path}/map`, edition, page.signal));
  }

  const complain = (error) => !page.signal.aborted && fill(outlet, failure(problemOf(error), h("button", { onclick: page.reload }, "Try again")));
  show(bulletin);
  complete().catch(complain);

  const others = Object.entries(bulletin.other_series);
  const series = others.length > 1 && select(others, bulletin.series, { "aria-label": "Series", onchange: () => change({ series: series.value }) });
  const saver = (label, tail, query, ending) =>
    action("button", label, outlet, () => download(address(`${path}/${tail}`, { ...edition, ...query() }), `${dataset.synthetic ? "synthetic-" : ""}${name}-${bulletin.date}.${ending}`));
  return [
    heading("This week", dataset.synthetic && syntheticBadge(), bulletin.stale && h("span.badge.warn", "Stale data"), chooser, series, day),
    dataset.refresh_error && failure({ ...dataset.refresh_error, cause: `The last pull failed. ${dataset.refresh_error.cause}` }),
    summary,
    h(
      ".row",
      saver("Report, PDF", "report.pdf", () => ({}), "pdf"),
      saver("Report, HTML", "report.html", () => ({}), "html"),
      saver("Table, CSV", "bulletin", () => ({ ...view, format: "csv" }), "csv"),
      h("a.button", { href: `#/${path}` }, dataset.kind === "upload" ? "Add this week's file" : "About the data"),
    ),
    outlet,
    cautions,
    picture.node,
    regions.node,
    h("p.muted.small", bulletin.credit),
  ];
}

/** It changes `view`, and then calls `changed` with the number of rows that it wants. */
function regionsTable(view, linkOf, changed) {
  const [body, menu] = [h(".stack"), select([], "", { "aria-label": "Order", onchange: () => sortBy(menu.value, usualOrder(menu.value)) })];
  let typing;
  const sortBy = (sort, order) => (Object.assign(view, { sort, order }), changed());
  const oninput = ({ target }) => {
    view.search = target.value.trim() || null;
    clearTimeout(typing);
    typing = setTimeout(changed, TYPING_MS);
  };

  function head([column, text]) {
    const order = column === view.sort ? view.order : null;
    const next = { ascending: "descending", descending: "ascending" }[order] ?? usualOrder(column);
    const arrow = order && h("span", { "aria-hidden": "true" }, order === "ascending" ? "\u00a0↑" : "\u00a0↓");
    return h("th", { scope: "col", "aria-sort": order }, h("button", { type: "button", onclick: () => sortBy(column, next) }, text, arrow));
  }

  function show({ columns, rows, matching, key, tones, unit }) {
    const cell = (row, column) => {
      const { text, note, tone, caution } = row.cells[column];
      if (column !== "name") return [toned(text, tones[tone]), note && h("small", note), caution && h("small.caution", caution)];
      return [row.trend ? h("a", { href: linkOf(row.region) }, text) : text, note && h("small.stale", note)];
    };
    const shown = table("Regions", Object.values(columns), rows.map((row) => Object.keys(columns).map((column) => cell(row, column))), Object.entries(columns).map(head));
    shown.classList.add("long", "regions");
    const focused = [...body.querySelectorAll("button")].indexOf(document.activeElement);
    const more = matching > rows.length && h("button", { type: "button", onclick: () => changed(rows.length + AT_ONCE) }, "Show more");
    refill(menu, Object.entries(ORDERS).filter(([column]) => column in columns), view.sort);
    fill(body, h("p.muted.small", `${unit}.`), shown, h(".row", h("span.muted", { role: "status" }, `${number(rows.length)} of ${number(matching)} regions`), more), h("ul.muted.small", key.map((line) => h("li", line))));
    body.querySelectorAll("button")[focused]?.focus();
  }

  const search = input("search", { "aria-label": "Find a region", placeholder: "Find a region", value: view.search, oninput });
  return { show, node: card("By region", h(".row", search, menu), body) };
}
