// A result's main chart, with its choices.

import { address, get } from "../api.js";
import { GREEN, GREY, ORANGE, PURPLE, QUANTILES, RED, addsUp, band, chart, forecastLayers, pointsOf, weekly, within } from "../charts.js";
import { fill, h, select, switcher, table, toggle } from "../dom.js";
import { LEVELS, dateOf, dayOf, kindOf, levelLabel, number, seriesTitle, words } from "../format.js";

const HISTORIES = [["91", "3 months"], ["365", "1 year"], ["1096", "3 years"], ["all", "All"]];
const SHADES = ["#6f7a8a", "#98a1ae", "#b9c0ca", "#cfd4db"];

const JUDGED_DAYS = { day: 182, week: 365, month: 1096 }; // of the past, that have the expected band

/** A series' levels and signals as they stood at the fit. A running total has neither. */
async function watched({ data, request }, series) {
  const query = { region: data.region, series, version: data.version, end: data.fitted_until, as_of: request.as_of };
  const rowsOf = (table, more) => get(`datasets/${data.dataset}/${table}`, { ...query, ...more }).then(({ rows }) => rows, () => []);
  const start = dateOf(dayOf(data.fitted_until) - JUDGED_DAYS[data.period ?? "day"]);
  const [[levels], signals] = await Promise.all([rowsOf("thresholds"), rowsOf("signals", { start, holidays: request.options.holidays })]);
  return { levels, signals };
}

/**
 * Returns the card, and a function that gives the same choices as the SVG and PNG routes take them.
 * `chosen` is called with each series that is shown, and a promise of its levels and signals.
 */
export async function forecastCard(page, job, { trajectory, reported, forecast, origin }, chosen) {
  const { data, request } = job;
  const periods = Object.keys(forecast);
  const choices = [...new Set([...forecast[periods[0]].map((row) => row.series), ...Object.keys(job.result.fit.series)])];
  const fitted = job.result.fit.bic == null ? [] : Object.keys(job.result.fit.series);
  const usualHistory = fitted.length && data.days > 365 ? "all" : { day: data.days > 91 && fitted.length ? "365" : "91", week: "365", month: "1096" }[periods[0]];
  const allowed = { series: choices, period: periods, scale: ["linear", "log"], history: HISTORIES.map(([value]) => value), seasons: ["", "on"], rate: ["", "on"], nowcast: ["on", ""], levels: ["on", ""], signals: ["on", ""] };
  const usual = { series: fitted[0], history: usualHistory };
  const state = Object.fromEntries(Object.entries(allowed).map(([name, values]) => [name, values.includes(page.query.get(name)) ? page.query.get(name) : usual[name] ?? values[0]]));
  const [title, picture, numbers, slider] = [h("h2"), h(""), h(""), h(".row")];
  let [past, pastOrigin, watch] = [[], null, { signals: [] }];

  async function follow(series) {
    watch = { signals: [] };
    const promised = watched(job, series);
    chosen(series, promised);
    const found = await promised;
    if (series !== state.series) return;
    watch = found;
    draw();
  }

  function draw() {
    const { series, period, scale } = state;
    const kind = kindOf(data, series);
    const perHead = Boolean(state.rate && request.population && !["rate", "percent", "proportion"].includes(kind));
    const scaled = (rows) => rows.map((row) => ({ ...row, value: perHead ? (row.value * 1e5) / request.population : row.value }));
    const inPeriods = (rows) => {
      const points = pointsOf(scaled(rows.filter((row) => row[series] != null).map((row) => ({ date: row.date, value: row[series] }))), "value");
      return period === periods[0] ? points : weekly(points, origin, addsUp(kind));
    };
    const [observed, model] = [inPeriods(reported), inPeriods(trajectory)];
    const all = scaled(forecast[period].filter((row) => row.series === series));
    const [rows, known] = [all.filter((row) => row.horizon > 0), state.nowcast ? all.filter((row) => row.horizon <= 0) : []];
    const [first, last] = [state.history === "all" ? -Infinity : origin - state.history, Math.max(origin, ...rows.map((row) => dayOf(row.date)))];
    const now = known.find((row) => row.horizon === 0 && row.quantile === 0.5)?.value ?? observed.get(origin);
    const earlier = (state.seasons ? SHADES : []).map((color, index) => {
      const shift = period === "week" ? 7 * Math.round((365.25 * (index + 1)) / 7) : Math.round(365.25 * (index + 1));
      const points = new Map([...observed].map(([day, value]) => [day + shift, value]));
      return { label: `${index + 1} year${index ? "s" : ""} before`, color, width: 1.2, points: within(points, Math.max(first, origin - 365), last + 56) };
    });
    const then = period === "day" ? [] : scaled(past.filter((row) => row.series === series && row.origin_date === pastOrigin));
    const judged = state.signals && period === periods[0] ? watch.signals.filter((row) => dayOf(row.date) >= first) : [];
    const column = (name, some = judged) => pointsOf(scaled(some.filter((row) => row[name] != null).map((row) => ({ date: row.date, value: row[name] }))), "value");
    // A week's level is drawn on daily counts as the mean day of such a week.
    const isSharedOut = period === "day" && addsUp(kind);
    const levels = state.levels && watch.levels?.epidemic != null ? LEVELS.map((name) => ({ label: levelLabel(name) + (isSharedOut ? ", by day" : ""), value: watch.levels[name] / (isSharedOut ? 7 : 1) })) : [];
    const layers = [
      ...earlier,
      { label: "Expected band", color: `${GREEN}30`, low: column("expected"), high: column("threshold") },
      { label: "Unusual", color: RED, dots: "ringed", points: column("observed", judged.filter((row) => row.alarm)) },
      { label: "Reported", color: GREY, dots: "filled", points: within(observed, first, origin) },
      { label: "Reported later", color: "#000", dots: "hollow", points: within(observed, origin + 1, last) },
      { label: "Fit", color: ORANGE, points: within(fitted.length || period === "day" ? model : new Map(), first, origin) },
      band("Nowcast, 90%", `${PURPLE}55`, known),
      ...forecastLayers(rows, period === "day" ? null : [origin, now]),
      { label: `Forecast of ${pastOrigin}`, color: "#a0477c", dash: [5, 3], points: pointsOf(then.filter((row) => row.quantile === 0.5), "value") },
      band("Its 90%", "#cc79a744", then),
    ];
    fill(title, seriesTitle(series, kind, period, perHead));
    fill(picture, chart(`${words(series)} by ${period}`, layers, { log: scale === "log", origin, guides: scaled(levels) }));
    const line = (date) => [date, ...rows.filter((row) => row.date === date).map((row) => number(row.value)), number(observed.get(dayOf(date)))];
    fill(numbers, table("Forecast", ["Date", "5%", "25%", "Median", "75%", "95%", "Reported"], [...new Set(rows.map((row) => row.date))].map(line)));
  }

  const choose = (name) => (value) => {
    state[name] = value;
    history.replaceState(null, "", address(`#/calibrations/${job.id}`, state));
    if (name === "series") follow(value);
    draw();
  };
  const control = (name) => allowed[name].length > 1 && switcher(words(name), allowed[name].map((value) => [value, words(value)]), state[name], choose(name));
  const check = (name, label) => toggle(label, state[name], (on) => choose(name)(on ? "on" : ""));
  const span = select(HISTORIES, state.history, { "aria-label": "History", onchange: () => choose("history")(span.value) });

  get("record/forecasts", { dataset: data.dataset, region: data.region, model: request.model, quantile: QUANTILES }).then(({ rows }) => {
    past = rows;
    const origins = [...new Set(rows.map((row) => row.origin_date))].filter((date) => date < data.fitted_until);
    const oninput = ({ target }) => {
      pastOrigin = origins[target.value];
      target.setAttribute("aria-valuetext", pastOrigin ?? "None");
      if (state.period === "day") node.querySelectorAll('[aria-label="Period"] button')[1].click();
      draw();
    };
    if (origins.length) fill(slider, h("label.row", "Past forecasts", h("input", { type: "range", min: 0, max: origins.length, value: origins.length, oninput })));
  }, () => null); // the current version may no longer have this region

  // The first chart waits for its levels: drawing it again would take the keyboard's focus from it.
  if (state.series) await follow(state.series);
  else draw();
  const node = h(
    "section.card",
    h(".row.apart", title, h(".row", control("period"), control("scale"), span)),
    control("series"),
    picture,
    h(".row", check("levels", "Levels"), check("signals", "Expected band"), check("seasons", "Earlier seasons"), request.population && check("rate", "Per 100,000"), forecast[periods[0]].some((row) => row.horizon <= 0) && check("nowcast", "Nowcast"), slider),
    h("details", h("summary", "Show the forecast as a table"), numbers),
  );
  const query = () => ({ series: state.series, log: state.scale === "log", history_days: state.history === "all" ? 100000 : state.history, seasons: !!state.seasons, per_100k: Boolean(state.rate && request.population), nowcast: !!state.nowcast, levels: Boolean(state.levels && watch.levels?.epidemic != null), signals: !!state.signals });
  return [node, query];
}
