import { address, asCurl, download, get } from "../api.js";
import { BLUE, ORANGE, QUANTILES, chart, pointsOf, within } from "../charts.js";
import { action, card, h, heading, syntheticBadge, warnings } from "../dom.js";
import { dayOf, number } from "../format.js";
import { fitCards, tiles } from "./fit.js";
import { forecastCard } from "./forecast.js";
import { scenarioCard } from "./scenario.js";
import { awaited } from "./shared.js";

const RT_DAYS = { day: 119, week: 365, month: 1096 };

export async function result(page) {
  const path = `calibrations/${page.id}`;
  const title = ({ data, request }) => `${[data?.region, request.region].find((name) => name && name !== "all") ?? request.dataset} · ${request.model}`;
  const edit = () => h("a.button", { href: `#/new?from=${page.id}` }, "Change and run again");
  const [job, instead] = await awaited(page, path, title, edit());
  if (instead) return instead;

  const { data, request } = job;
  const own = data.period ?? "day";
  const periods = own === "day" ? ["day", "week"] : [own];
  const rowsOf = (tail, query) => get(`${path}/${tail}`, query).then(({ rows }) => rows);
  const [trajectory, ...tables] = await Promise.all([
    rowsOf("trajectory"),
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
  const interval = job.result.generation_interval;
  const assumed = interval && `For a generation interval of ${number(interval.mean)} days.${interval.default ? " That suits COVID-19: for another disease, change it and run again." : ""}`;
  const forecast = Object.fromEntries(periods.map((period, index) => [period, tables[index]]));
  const [main, choices] = forecastCard(page, job, { trajectory, reported, forecast, origin });
  return [
    heading(title(job), data.synthetic && syntheticBadge(), edit()),
    h("p.muted", `Fitted to ${data.dataset}, by ${own}, from ${data.start} to ${data.fitted_until}.`),
    warnings(job.result.warnings),
    tiles(job.result.indicators, tables.at(-1), periods.at(-1), data.kinds ?? {}),
    main,
    h(
      ".halves",
      rtLayers[0].points.size > 0 && card("Reproduction number Rt", chart("Rt", rtLayers, { height: 220, origin, guide: 1, most: 10 }), assumed && h("p.muted.small", assumed)),
      fitCards(job.result, request),
    ),
    scenarioCard(job, trajectory),
    downloads(path, job, choices),
    h("details", h("summary", "Show the request as curl"), h("pre", { tabindex: 0 }, asCurl("calibrations", request))),
  ];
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
