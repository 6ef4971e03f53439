// A forecast of every region, which is one job.

import { download, get } from "../api.js";
import { action, card, fill, h, heading, select, syntheticBadge, table, warnings } from "../dom.js";
import { dated, number, words } from "../format.js";
import { awaited, calibrate } from "./shared.js";

const [LOWER, MEDIAN, UPPER] = [0.05, 0.5, 0.95];
const REGIONS_SHOWN = 200;
const NOTICES_SHOWN = 20;

export async function forecastOfAll(page) {
  const path = `forecasts/${page.id}`;
  const title = ({ request }) => `Forecast of ${request.dataset} by ${request.model}`;
  const [job, instead] = await awaited(page, path, title);
  if (instead) return instead;
  const { result } = job;
  const series = result.series.find((name) => name === page.query.get("series")) ?? result.series[0];
  const { rows } = await get(`${path}/quantiles`, { series, quantile: [LOWER, MEDIAN, UPPER] });
  const outlet = h(".stack");
  const menu = select(result.series.map((name) => [name, words(name)]), series, {
    "aria-label": "Series",
    onchange: () => (location.hash = `#/${path}?${new URLSearchParams({ series: menu.value })}`),
  });
  return [
    heading(title(job), job.data.synthetic && syntheticBadge(), menu, action("button", "Quantiles, CSV", outlet, () => download(`${path}/quantiles?format=csv`, "quantiles.csv"))),
    h("p.muted", `${result.regions} region(s), from ${dated(result.origin_date)}. Each figure is a median, with its 90% interval.`),
    outlet,
    warnings(notices(result)),
    card(words(series), regionTable(rows, job.request, outlet)),
  ];
}

function notices({ refusals, warnings: others }) {
  const all = [
    ...refusals.map(({ region, cause }) => ({ code: "", message: `${region} has no forecast. ${cause}` })),
    ...others.map(({ code, region, message }) => ({ code, message: region ? `${region}: ${message}` : message })),
  ];
  const more = all.length - NOTICES_SHOWN;
  return more > 0 ? [...all.slice(0, NOTICES_SHOWN), { code: "", message: `There are ${more} more in the job's result.` }] : all;
}

/** Each region's first and last period. Its button runs its own calibration, which has the same numbers. */
function regionTable(rows, { regions: _, ...request }, outlet) {
  const byRegion = Map.groupBy(rows, (row) => row.region);
  const figure = (own, date) => {
    const at = (level) => number(own.find((row) => row.date === date && row.quantile === level).value);
    return `${at(MEDIAN)} (${at(LOWER)} to ${at(UPPER)})`;
  };
  const line = (region) => {
    const own = byRegion.get(region);
    const periods = [own[0].date, own.at(-1).date].flatMap((date) => [dated(date), figure(own, date)]);
    return [action("button", region, outlet, () => calibrate({ ...request, region })), ...periods];
  };
  const body = h(".stack");
  const draw = (search = "") => {
    const found = [...byRegion.keys()].filter((region) => region.toLowerCase().includes(search.toLowerCase()));
    const header = ["Region", "First period, to", "Its forecast", "Last period, to", "Its forecast"];
    const more = found.length > REGIONS_SHOWN && h("p.muted", `These are the first ${REGIONS_SHOWN} of ${found.length}. Search for any other.`);
    fill(body, table("Forecasts", header, found.slice(0, REGIONS_SHOWN).map(line)), more);
  };
  draw();
  return [h("input", { type: "search", placeholder: "Search", "aria-label": "Search the regions", oninput: ({ target }) => draw(target.value) }), body];
}
