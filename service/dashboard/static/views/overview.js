import { address, finished, get, post } from "../api.js";
import { GREY, QUANTILES, chart, forecastLayers, pointsOf, weekly } from "../charts.js";
import { action, empty, failure, fill, h, heading, progressBar, select, switcher, syntheticBadge } from "../dom.js";
import { age, datasetChoices, dateOf, dayOf, number, weeklyChange, words } from "../format.js";
import { allDatasets, noDataYet, regionsOf } from "./shared.js";

const PAST_DAYS = 77;
const STEADY = 0.05 / 7; // a growth rate within 5% a week
const SHOWN = ["new_cases", "new_deaths", "hospitalized", "intensive_care", "active"];

export async function overview(page) {
  const datasets = await allDatasets();
  const usual = datasets.find((each) => each.version && !each.synthetic)?.name ?? "dpc";
  const dataset = datasets.find(({ name }) => name === (page.query.get("dataset") ?? usual)) ?? datasets[0];
  const go = (query) => (location.hash = address("#/", query));
  const chooser = select(datasetChoices(datasets), dataset.name, { "aria-label": "Dataset", onchange: () => go({ dataset: chooser.value }) });
  if (!dataset.version) return [heading("Latest forecasts", chooser), noDataYet(page)];

  const regions = await regionsOf(dataset.name);
  const total = (name) => name.replace("new_", "");
  const choices = SHOWN.filter((name) => regions.some((region) => region.series.includes(total(name))));
  const series = choices.includes(page.query.get("series")) ? page.query.get("series") : choices[0];
  const latest = await get("forecasts/latest", { dataset: dataset.name, series, period: "week", quantile: QUANTILES });
  const stale = regions.filter(({ name, end }) => !latest.forecasts.some((each) => each.region === name && each.origin_date >= end));
  const outlet = h(".stack");
  const label = stale.length === regions.length ? "Forecast every region" : `Forecast the other ${stale.length}`;
  const fit = stale.length > 0 && action("button.primary", label, outlet, () => forecast(page, dataset.name, stale, outlet));
  if (!latest.forecasts.length) {
    return [heading("Latest forecasts", chooser), empty("No forecasts yet", `${dataset.name} has data up to ${dataset.end}.`, fit), outlet];
  }

  const start = dateOf(Math.min(...latest.forecasts.map((each) => dayOf(each.origin_date))) - PAST_DAYS - 7);
  const observed = (await get(`datasets/${dataset.name}/observations`, { series: total(series), start })).rows;
  const size = new Map(regions.map((region) => [region.name, region.population ?? 0]));
  const cards = latest.forecasts
    .toSorted((a, b) => size.get(b.region) - size.get(a.region))
    .map((each) => {
      const own = (rows) => rows.filter((row) => (row.region ?? each.region) === each.region);
      return regionCard(each, series, pointsOf(own(observed), total(series)), own(latest.rows));
    });
  return [
    heading("Latest forecasts", dataset.synthetic && syntheticBadge(), chooser, fit),
    outlet,
    h(
      ".row.apart",
      switcher("Series", choices.map((name) => [name, words(name)]), series, (name) => go({ dataset: dataset.name, series: name })),
      h("p.muted.small", "By week: reported (grey), and the forecast with its 50% and 90% bands (blue). Trend and Rt are of cases."),
    ),
    h(".grid", cards),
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

function regionCard({ region, model, calibration_id: id, origin_date: date, data_age_days: days, indicators }, series, observed, rows) {
  const [origin, rate] = [dayOf(date), indicators.growth_rate];
  const past = [...weekly(observed, origin, series.startsWith("new_"))].filter(([day]) => day >= origin - PAST_DAYS && day <= origin);
  const layers = forecastLayers(rows, past.find(([day]) => day === origin));
  const [tone, arrow] = Math.abs(rate) < STEADY ? ["", "→"] : rate > 0 ? [".warn", "↗"] : [".good", "↘"];
  const next = number(layers[0].points.get(origin + 7));
  return h(
    "article.card.region",
    h(".row.apart", h("h2", h("a", { href: `#/calibrations/${id}` }, region)), h("small", model)),
    h(
      ".row.apart.small",
      rate != null && h(`span.badge${tone}`, `${arrow} ${weeklyChange(rate)} a week`),
      indicators.rt != null && h("span", `Rt ${indicators.rt.toFixed(2)}`),
    ),
    chart(`${words(series)} in ${region}, by week`, [{ color: GREY, points: new Map(past) }, ...layers], { height: 120, small: true }),
    h("p.muted.small", next && [`Next week about ${next}`, h("br")], `Data to ${date}, ${age(days)}`),
  );
}
