import { address, asCurl, download, get, post } from "../api.js";
import { BLUE, ORANGE, QUANTILES, chart, pointsOf, within } from "../charts.js";
import { action, card, h, heading, loading, syntheticBadge, warnings } from "../dom.js";
import { ago, dated, dayOf, number } from "../format.js";
import { fitCards } from "./fit.js";
import { forecastCard } from "./forecast.js";
import { scenarioCard } from "./scenario.js";
import { seasonParts } from "./season.js";
import { awaited, weekOf } from "./shared.js";

const RT_DAYS = { day: 119, week: 365, month: 1096 };

/** A region of "This week" leads to the calibration behind its figures, which is made if it is not there. */
export async function region(page) {
  const { id, request } = await get(`datasets/${page.id}/bulletin/calibration`, Object.fromEntries(page.query));
  const orTheLatest = async (error) => {
    if (![401, 403].includes(error.problem?.status)) throw error;
    const latest = await get("forecasts/latest", { dataset: page.id, region: request.region, brief: true }).catch(() => Promise.reject(error));
    return { id: latest.forecasts[0].calibration_id };
  };
  const job = id ? { id } : await post("calibrations", request).catch(orTheLatest);
  if (!page.signal.aborted) location.replace(address(`#/calibrations/${job.id}`, { series: page.query.get("series") }));
  return loading();
}

export async function result(page) {
  const path = `calibrations/${page.id}`;
  const title = ({ data, request }) => `${[data?.label, data?.region, request.region].find((name) => name && name !== "all") ?? request.dataset} · ${request.model}`;
  const edit = () => h("a.button", { href: `#/new?from=${page.id}` }, "Change and run again");
  const [job, instead] = await awaited(page, path, title, edit());
  if (instead) return instead;

  const { data, request } = job;
  const own = data.period ?? "day";
  const periods = own === "day" ? ["day", "week"] : [own];
  const rowsOf = (tail, query) => get(`${path}/${tail}`, query).then(({ rows }) => rows);
  const [{ rows: trajectory, warnings: workedOut = [] }, ...tables] = await Promise.all([
    get(`${path}/trajectory`),
    ...periods.map((period) => (request.horizon_days ? rowsOf("forecast", { period, quantile: QUANTILES, nowcast: true }) : [])),
  ]);
  // The newest version, for the days after the fit. It may no longer have this region.
  const observations = (query) => get(`datasets/${data.dataset}/observations`, { region: data.region, ...query });
  const [then, now] = await Promise.all([observations({ version: data.version, as_of: request.as_of }), observations({ start: data.fitted_until }).catch(() => ({ rows: [] }))]);
  const reported = [...then.rows.filter((row) => row.date <= data.fitted_until), ...now.rows.filter((row) => row.date > data.fitted_until)];

  const origin = dayOf(data.fitted_until);
  const first = job.result.fit.bic == null ? origin - RT_DAYS[own] : -Infinity;
  const rt = (name, from, to) => within(pointsOf(trajectory, name), from, to);
  const rtLayers = [
    { label: "Estimated", color: ORANGE, points: rt("rt", first, origin) },
    { label: "90%", color: `${ORANGE}30`, low: rt("rt_lower", first, origin), high: rt("rt_upper", first, origin) },
    { label: "Projected", color: BLUE, dash: [6, 4], points: rt("rt", origin, Infinity) },
  ];
  const forecast = Object.fromEntries(periods.map((period, index) => [period, tables[index]]));
  const [assumed, season] = [await assumption(job.result.generation_interval), seasonParts(job, tables.at(-1))];
  const [main, choices] = await forecastCard(page, job, { trajectory, reported, forecast, origin }, season.show);
  return [
    heading(title(job), data.synthetic && syntheticBadge(), h("a.button", { href: weekOf(data.dataset) }, "This week"), edit()),
    h("p.muted", `Fitted to ${data.dataset}, by ${own}, from ${dated(data.start)} to ${dated(data.fitted_until)}, ${ago(data.fitted_until)}.`),
    warnings([...job.result.warnings, ...workedOut]),
    season.tiles,
    main,
    season.cards,
    scenarioCard(job, trajectory),
    h(".halves", rtLayers[0].points.size > 0 && rtCard(job, rtLayers, origin, assumed), fitCards(job.result, request)),
    downloads(path, job, choices),
    h("details", h("summary", "Show the request as curl"), h("pre", { tabindex: 0 }, asCurl("calibrations", request))),
  ];
}

async function assumption(interval) {
  if (!interval) return null;
  const disease = interval.disease && (await get("diseases")).items.find(({ name }) => name === interval.disease);
  const days = `generation interval of ${interval.mean.toFixed(1)} days`;
  if (disease) return `It assumes ${disease.title}'s ${days} (${disease.source}).`;
  return interval.default ? `No disease is named, so it assumes COVID-19's ${days}. Name the disease on the dataset's page.` : `It assumes a ${days}.`;
}

function rtCard({ data, result: { indicators } }, layers, origin, assumed) {
  const { rt, rt_lower: lower, rt_upper: upper, r0 } = indicators;
  const beside = lower != null ? ` (90%: ${lower.toFixed(2)} to ${upper.toFixed(2)})` : r0 != null ? ` (R0 ${number(r0)})` : "";
  return card(
    "Reproduction number Rt",
    rt != null && h("p", h("b", `Rt ${rt.toFixed(2)}`), `${beside} up to ${dated(data.fitted_until)}.`),
    chart("Rt", layers, { height: 220, origin, guides: [{ value: 1 }], most: 10 }),
    h("p.muted.small", "Rt describes the reports so far. For where they are heading, read the trend above. ", assumed),
  );
}

function downloads(path, job, choices) {
  const outlet = h(".stack");
  const files = [
    ["Forecast, CSV", "/forecast?format=csv", "forecast.csv"],
    job.data.period === "day" && ["Weekly forecast, CSV", "/forecast?format=csv&period=week", "weekly-forecast.csv"],
    ["Hubverse, CSV", "/forecast?format=hubverse", "hubverse.csv"],
    ["Trajectory, CSV", "/trajectory?format=csv", "trajectory.csv"],
    job.result.sampling && ["Draws, CSV", "/draws?format=csv", "draws.csv"],
    ["Result, JSON", "", "result.json"],
    ["Chart, SVG", "/chart.svg", "chart.svg"],
    ["Chart, PNG", "/chart.png", "chart.png"],
  ].filter(Boolean);
  const save = (tail, name) => download(address(path + tail, name.startsWith("chart") ? choices() : {}), (job.data.synthetic ? "synthetic-" : "") + name);
  return card("Download", h(".row", files.map(([label, tail, name]) => action("button", label, outlet, () => save(tail, name)))), outlet);
}
