import { asCurl, download, get } from "../api.js";
import { BLUE, GREY, ORANGE, QUANTILES, chart, forecastLayers, pointsOf, weekly } from "../charts.js";
import { action, card, fill, h, heading, switcher, syntheticBadge, table, warnings } from "../dom.js";
import { dayOf, number, words } from "../format.js";
import { fitCards, tiles } from "./fit.js";
import { scenarioCard } from "./scenario.js";
import { awaited } from "./shared.js";

const RECENT_DAYS = innerWidth < 640 ? 56 : 119;

export async function result(page) {
  const path = `calibrations/${page.id}`;
  const title = ({ data, request }) => `${data?.region ?? request.region ?? request.dataset} · ${request.model}`;
  const edit = () => h("a.button", { href: `#/new?from=${page.id}` }, "Change and run again");
  const [job, instead] = await awaited(page, path, title, edit());
  if (instead) return instead;

  const { data, request } = job;
  const [trajectory, day, week] = await Promise.all([
    get(`${path}/trajectory`),
    ...["day", "week"].map((period) => get(`${path}/forecast`, { period, quantile: QUANTILES })),
  ]).then((tables) => tables.map((each) => each.rows));
  // The newest version, for the days after the fit. It may no longer have this region.
  const observations = (version) => get(`datasets/${data.dataset}/observations`, { region: data.region, start: data.start, end: trajectory.at(-1).date, version });
  const [then, now] = await Promise.all([observations(data.version), observations().catch(() => ({ rows: [] }))]);
  const reported = [...then.rows.filter((row) => row.date <= data.fitted_until), ...now.rows.filter((row) => row.date > data.fitted_until)];

  const origin = dayOf(data.fitted_until);
  const first = "S" in trajectory[0] ? -Infinity : origin - RECENT_DAYS;
  const rt = new Map([...pointsOf(trajectory, "rt")].filter(([when]) => when >= first));
  const rtLayers = [
    { label: "Estimated", color: ORANGE, points: within(rt, first, origin) },
    { label: "Projected", color: BLUE, dash: [6, 4], points: within(rt, origin, Infinity) },
  ];
  return [
    heading(title(job), data.synthetic && syntheticBadge(), edit()),
    h("p.muted", `Fitted to ${data.days} days of ${data.dataset}, from ${data.start} to ${data.fitted_until}.`),
    warnings(job.result.warnings),
    tiles(job.result.indicators, week),
    forecastCard(page, job, { trajectory, reported, forecast: { day, week }, origin, first }),
    h(
      ".halves",
      rt.size > 0 && card("Reproduction number Rt", chart("Rt", rtLayers, { height: 220, origin, guide: 1, most: 10 })),
      fitCards(job.result),
    ),
    scenarioCard(job, trajectory),
    downloads(path, job),
    h("details", h("summary", "Show the request as curl"), h("pre", { tabindex: 0 }, asCurl("calibrations", request))),
  ];
}

const within = (points, first, last) => new Map([...points].filter(([day]) => day >= first && day <= last));

function forecastCard(page, job, { trajectory, reported, forecast, origin, first }) {
  const names = Object.keys(trajectory[0]).filter((name) => name.startsWith("observed_")).map((name) => name.slice(9));
  const choices = [...new Set([...forecast.day.map((row) => row.series), ...names])];
  const fitted = job.result.fit.bic == null ? [] : Object.keys(job.result.fit.series);
  const byWeek = reported.length > 1 && reported.every((row) => (dayOf(row.date) - dayOf(reported[0].date)) % 7 === 0);
  const usual = { series: fitted[0] ?? choices[0], period: byWeek ? "week" : "day", scale: "linear" };
  const allowed = { series: choices, period: ["day", "week"], scale: ["linear", "log"] };
  const state = Object.fromEntries(Object.keys(usual).map((name) => [name, allowed[name].includes(page.query.get(name)) ? page.query.get(name) : usual[name]]));
  const [picture, numbers] = [h(""), h("")];

  function draw() {
    const { series, period, scale } = state;
    const isCount = series.startsWith("new_");
    let [observed, model] = [pointsOf(reported, series), pointsOf(trajectory, series)];
    if (period === "week") {
      let sum = 0;
      observed = weekly(pointsOf(reported, series.replace("new_", "")), origin, isCount);
      model = weekly(isCount ? new Map([...model].map(([day, value]) => [day, (sum += value)])) : model, origin, isCount);
    }
    const rows = forecast[period].filter((row) => row.series === series);
    const [median, ...bands] = forecastLayers(rows, period === "week" ? [origin, observed.get(origin)] : null);
    const layers = [
      { label: "Reported", color: GREY, dots: "filled", points: within(observed, first, origin) },
      { label: "Reported later", color: "#000", dots: "hollow", points: within(observed, origin + 1, Infinity) },
      { label: "Fit", color: ORANGE, points: within(model, first, origin) },
      median,
      ...bands,
    ];
    fill(picture, chart(`${words(series)} by ${period}`, layers, { log: scale === "log", origin }));
    const dates = [...new Set(rows.map((row) => row.date))];
    const line = (date) => [date, ...rows.filter((row) => row.date === date).map((row) => number(row.value)), number(observed.get(dayOf(date)))];
    fill(numbers, table("Forecast", ["Date", "5%", "25%", "Median", "75%", "95%", "Reported"], dates.map(line)));
  }

  const control = (name) =>
    switcher(words(name), allowed[name].map((value) => [value, words(value)]), state[name], (value) => {
      state[name] = value;
      history.replaceState(null, "", `#/calibrations/${job.id}?${new URLSearchParams(state)}`);
      draw();
    });
  draw();
  return h(
    "section.card",
    h(".row.apart", control("series"), h(".row", control("period"), control("scale"))),
    picture,
    h("details", h("summary", "Show the forecast as a table"), numbers),
  );
}

function downloads(path, job) {
  const outlet = h(".stack");
  const files = [
    ["Daily forecast, CSV", "/forecast?format=csv", "forecast.csv"],
    ["Weekly forecast, CSV", "/forecast?format=csv&period=week", "weekly-forecast.csv"],
    ["Hubverse, CSV", "/forecast?format=hubverse", "hubverse.csv"],
    ["Trajectory, CSV", "/trajectory?format=csv", "trajectory.csv"],
    ["Result, JSON", "", "result.json"],
    ["Chart, SVG", "/chart.svg", "chart.svg"],
    ["Chart, PNG", "/chart.png", "chart.png"],
  ];
  const prefix = job.data.synthetic ? "synthetic-" : "";
  return card("Download", h(".row", files.map(([label, tail, name]) => action("button", label, outlet, () => download(path + tail, prefix + name)))), outlet);
}
