import { address, finished, get, post } from "../api.js";
import { GREY, QUANTILES, addsUp, chart, forecastLayers, pointsOf, weekly, within } from "../charts.js";
import { action, empty, failure, fill, h, heading, problemOf, progressBar, select, switcher, syntheticBadge } from "../dom.js";
import { age, chance, datasetChoices, dateOf, dayOf, number, seriesTitle, weeklyChange, words } from "../format.js";
import { allDatasets, noDataYet, usualDataset } from "./shared.js";

const PAST_DAYS = { day: 77, week: 140, month: 540 };
const STEADY = 0.05 / 7; // a growth rate within 5% a week
const AT_ONCE = innerWidth < 640 ? 6 : 24;
const ORDERS = [["size", "Largest first"], ["growth", "Likeliest to be growing"], ["name", "By name"]];

export async function overview(page) {
  const datasets = await allDatasets();
  const dataset = datasets.find(({ name }) => name === (page.query.get("dataset") ?? usualDataset(datasets))) ?? datasets[0];
  const chooser = select(datasetChoices(datasets), dataset.name, { "aria-label": "Dataset", onchange: () => (location.hash = address("#/", { dataset: chooser.value })) });
  if (!dataset.version) return [heading("Latest forecasts", chooser), noDataYet(page, dataset.name)];

  const [{ regions, series: every }, { forecasts }] = await Promise.all([get(`datasets/${dataset.name}`), get("forecasts/latest", { dataset: dataset.name, brief: true })]);
  const origins = new Map(forecasts.map((each) => [each.region, each.origin_date]));
  const stale = regions.filter(({ name, end }) => !(origins.get(name) >= end));
  const outlet = h(".stack");
  const label = stale.length === regions.length ? "Forecast every region" : `Forecast the other ${stale.length}`;
  const fit = stale.length > 0 && action("button.primary", label, outlet, () => forecast(page, dataset.name, stale, outlet));
  if (page.query.get("start")) {
    history.replaceState(null, "", address("#/", { dataset: dataset.name }));
    if (fit) fit.click();
  }
  if (!forecasts.length) {
    return [heading("Latest forecasts", chooser), empty("No forecasts yet", `${dataset.name} has data up to ${dataset.end}.`, fit), outlet];
  }

  const forecastable = every.filter(({ kind }) => kind !== "covariate");
  const choices = forecastable.some(({ kind }) => kind !== "total") ? forecastable.filter(({ kind }) => kind !== "total") : forecastable;
  const state = { series: (choices.find(({ name }) => name === page.query.get("series")) ?? choices[0]).name, order: page.query.get("order") ?? "size", search: page.query.get("search") ?? "" };
  const about = new Map(regions.map((region) => [region.name, region]));
  const rank = { growth: (each) => (each.indicators.probability_growing ?? -1) + 1e-6 * (each.indicators.growth_rate ?? 0), size: (each) => about.get(each.region).population ?? 0 };
  const [grid, more, caption, cards] = [h(".grid"), h(".row"), h("p.muted.small"), new Map()];

  function draw(change, count = AT_ONCE) {
    Object.assign(state, change);
    if (change) history.replaceState(null, "", address("#/", { dataset: dataset.name, ...state }));
    const series = choices.find(({ name }) => name === state.series);
    const [wanted, key] = [state.search.trim().toLowerCase(), rank[state.order] ?? (() => 0)];
    const matches = ({ region }) => region.toLowerCase().includes(wanted) || about.get(region).code?.toLowerCase() === wanted;
    const found = forecasts.filter(matches).toSorted((a, b) => key(b) - key(a));
    const cardOf = (each, id = `${series.name} ${each.region}`) => cards.get(id) ?? cards.set(id, regionCard(dataset.name, each, series)).get(id);
    fill(grid, found.slice(0, count).map((each) => cardOf(each)));
    fill(caption, `${seriesTitle(series.name, series.kind, series.period === "month" ? "month" : "week")}: reported (grey), and the forecast with its 50% and 90% bands (blue).`);
    const further = () => (draw(null, count + AT_ONCE), grid.children[count].querySelector("a").focus());
    fill(more, h("span.muted", { role: "status" }, `${Math.min(count, found.length)} of ${found.length} regions`), found.length > count && h("button", { onclick: further }, "Show more"));
  }

  draw();
  return [
    heading("Latest forecasts", dataset.synthetic && syntheticBadge(), chooser, fit),
    outlet,
    h(
      ".row",
      h("input", { type: "search", "aria-label": "Find a region", placeholder: "Find a region", value: state.search, oninput: ({ target }) => draw({ search: target.value }) }),
      select(ORDERS, state.order, { "aria-label": "Order", onchange: ({ target }) => draw({ order: target.value }) }),
      choices.length > 1 && switcher("Series", choices.map(({ name }) => [name, words(name)]), state.series, (series) => draw({ series })),
    ),
    caption,
    grid,
    more,
    dataset.credit && h("p.muted.small", `Data: ${dataset.credit}.`),
  ];
}

async function forecast(page, dataset, regions, outlet) {
  const [progress, problems, jobs] = [progressBar(), [], []];
  fill(outlet, progress);
  const note = (region, problem) => problems.push(failure({ ...problem, cause: `${region}: ${problem.cause}` }));
  for (const { name } of regions) {
    try {
      jobs.push(await post("calibrations", { dataset, region: name }));
    } catch (error) {
      if (error.problem?.status !== 422) throw error;
      note(name, error.problem);
    }
  }
  for (const [index, job] of jobs.entries()) {
    progress.show({ fraction: index / jobs.length, stage: job.request.region });
    const { error } = await finished(job, null, page.signal);
    if (error) note(job.request.region, error);
  }
  if (problems.length) fill(outlet, problems, h(".row", h("button", { onclick: page.reload }, "Show the others")));
  else if (!page.signal.aborted) page.reload();
}

function regionCard(dataset, { region, model, calibration_id: id, origin_date: date, data_age_days: days, period: own, indicators }, series) {
  const [origin, rate, period] = [dayOf(date), indicators.growth_rate, own === "month" ? "month" : "week"];
  const [tone, arrow] = Math.abs(rate) < STEADY ? ["", "→"] : rate > 0 ? [".warn", "↗"] : [".good", "↘"];
  const [picture, next] = [h(".sketch"), h("span", "\u00a0")];
  Promise.all([
    get(`datasets/${dataset}/observations`, { region, start: dateOf(origin - PAST_DAYS[own] - 6), end: date }),
    get("forecasts/latest", { dataset, region, model, series: series.name, period, quantile: QUANTILES }),
  ]).then(
    ([observed, { rows }]) => {
      const points = pointsOf(observed.rows, series.name);
      const past = within(series.period === "day" ? weekly(points, origin, addsUp(series.kind)) : points, origin - PAST_DAYS[own], origin);
      const layers = [{ color: GREY, points: past }, ...forecastLayers(rows, [origin, past.get(origin)])];
      fill(picture, chart(`${words(series.name)} in ${region}, by ${period}`, layers, { height: 120, small: true }));
      if (rows.length) fill(next, `Next ${period} about ${number(rows.find((row) => row.quantile === 0.5).value)}`);
    },
    (error) => fill(picture, h("p.muted.small", problemOf(error).cause)),
  );
  return h(
    "article.card.region",
    h(".row.apart", h("h2", h("a", { href: address(`#/calibrations/${id}`, { series: series.name, period }) }, region)), h("small", model)),
    h(
      ".row.apart.small",
      rate != null && h(`span.badge${tone}`, `${arrow} ${weeklyChange(rate)} a week`),
      indicators.rt != null && h("span", `Rt ${indicators.rt.toFixed(2)}`),
    ),
    picture,
    h("p.muted.small", next, indicators.probability_growing != null && [h("br"), `Growing: ${chance(indicators.probability_growing)} likely`], h("br"), `Data to ${date}, ${age(days)}`),
  );
}
