// What a result's paths say of one series: its next period, its peak, its total, and the chance of passing a limit.

import { get } from "../api.js";
import { BLUE, GREY, chart } from "../charts.js";
import { card, fill, h, problemOf, table, warnings } from "../dom.js";
import { LEVELS, SCALE, asShown, chance, dated, dayOf, daysSince, levelLabel, number, periodTo, seriesName, words } from "../format.js";
import { field, form, input } from "../forms.js";

const MARKS = { rising: "▲", steady: "=", falling: "▼" };
const SAID_BY_THE_TILES = ["no_total", "peak_at_end"];

const tile = (name, value, note, caution) => value != null && h(".card", h("dt", name), h("dd", h("b", value), note && h("small", note), caution && h("small.caution", `⚠ ${caution}`)));
const interval = (quantiles) => `90%: ${number(quantiles["0.05"])} to ${number(quantiles["0.95"])}`;

/** `rows` are the forecast by week or month. `show` takes a series, and a promise of its levels and signals. */
export function seasonParts(job, rows) {
  const [tiles, cards] = [h("dl.tiles"), h(".halves")];
  let turn = 0;

  async function show(series, watched) {
    const [mine, name] = [++turn, seriesName(series, job.data.kinds?.[series])];
    const ask = (query) => get(`calibrations/${job.id}/outlook`, { series, ...query });
    const [outlook, watch] = await Promise.all([ask({ season: true }).catch(problemOf), watched]);
    if (mine !== turn) return;
    const next = rows.filter((row) => row.series === series && row.horizon === 1);
    fill(tiles, levelTile(name, watch.levels), nextTile(next, job.data), outlook.season && outlookTiles(outlook), endTiles(job.result.indicators));
    fill(cards, outlook.season ? [peakCard(outlook, job.data), limitCard(outlook, name, watch.levels, ask)] : h("p.muted", `${name} has no outlook. ${outlook.cause}`));
  }

  return { tiles, cards, show };
}

function levelTile(name, levels) {
  if (levels?.observed == null) return null;
  return [
    tile(`${name}, ${periodTo(levels.date, levels.period)}`, number(levels.observed), levels.nowcast != null && `about ${number(levels.nowcast)} once complete`),
    levels.level ? tile("Level", levelLabel(levels.level), `against ${levels.seasons} past seasons. ${SCALE}`, levels.warning) : tile("Level", "–", levels.reason),
  ];
}

function nextTile(rows, { period: own }) {
  if (!rows.length) return null;
  const [period, { date }] = [own === "month" ? "month" : "week", rows[0]];
  const quantiles = Object.fromEntries(rows.map((row) => [row.quantile, row.value]));
  return tile(`${daysSince(date) > 0 ? "Forecast for" : `Next ${period}:`} ${periodTo(date, period)}`, number(quantiles["0.5"]), interval(quantiles));
}

function outlookTiles({ season, peak, total, period, start, end }) {
  const { state, date, earliest, latest, probability_ahead: ahead } = season.peak;
  const toCome = `${chance(ahead)} likely to be still to come`;
  const [when, note] = {
    unclear: () => (ahead == null ? ["No clear peak"] : ["Too close to call", toCome]),
    now: () => [`Reached: ${dated(date, period)}`, `${chance(peak.probability_passed)} likely`],
    passed: () => [`Passed: ${dated(date, period)}`, `${chance(peak.probability_passed)} likely`],
    later: () => ["Not in sight", `${toCome}; may be after ${dated(date, period)}`],
    ahead: () => [`Around ${dated(date, period)}`, `${toCome}; 90% range ${dated(earliest, period)} to ${dated(latest, period)}`],
  }[state]();
  const isWhole = season.yearly && dayOf(season.end) - dayOf(end) < (period === "month" ? 31 : 7);
  return [
    season.trend && trendTile(season.trend),
    tile("Likely peak", when, note),
    total && tile(isWhole ? "The season's total" : "Total", number(total["0.5"]), `${interval(total)}. ${words(period)}s from ${dated(start, period)} to ${dated(end, period)}`),
  ];
}

function trendTile({ state, probability }) {
  if (state === "unclear") return tile("Trend", "Unclear");
  return tile("Trend", `${MARKS[state]} ${words(state)}`, `${chance(probability)} likely${state === "steady" ? " to stay within 10%" : ""}`);
}

const endTiles = (indicators) => [
  tile("Chance that it is over", chance(indicators.probability_over)),
  tile("End of new cases", indicators.end_date && dated(indicators.end_date), indicators.final_cases != null && `${number(indicators.final_cases)} in all`),
];

function peakCard({ peak, period, season, warnings: notices }, { fitted_until: origin }) {
  const chances = Object.entries(peak.dates);
  const bars = (label, color, some) => ({ label, color, bars: true, points: new Map(some.map(([date, share]) => [dayOf(date), 100 * share])) });
  const layers = [bars("Reported", GREY, chances.filter(([date]) => date <= origin)), bars("Ahead", BLUE, chances.filter(([date]) => date > origin))];
  const title = `Chance that each ${period} is the highest, in %`;
  const listed = chances.filter(([, share]) => share > 0).map(([date, share]) => [dated(date, period), chance(share)]);
  return card(
    title,
    chart(title, layers, { height: 200, origin: dayOf(origin) }),
    h("p", `The highest ${period} is likely to have about ${number(peak.size["0.5"])} (${interval(peak.size)}).`, season.peak.state === "ahead" && ` The likely peak, ${dated(season.peak.date, period)}, is the median of the chances ahead.`),
    !season.yearly && h("p.muted.small", "This is of the present wave, since the data are too short or too irregular to show a yearly season."),
    warnings(notices.filter(({ code }) => !SAID_BY_THE_TILES.includes(code))),
    h("details", h("summary", "Show the chances as a table"), table("Chances of the peak", [period === "week" ? "Week to" : "Month", "Chance"], listed)),
  );
}

function limitCard({ period, end }, name, levels, ask) {
  const [answer, limit] = [h(".stack", { role: "status" }), input("number")];
  async function submit({ above }) {
    if (above == null) return fill(answer, h("p", "Give a number first."));
    const found = await ask({ above, end });
    const [[first, soon], ...later] = Object.entries(found.above.dates);
    fill(
      answer,
      h("p", h("b", words(chance(found.above.probability))), ` that some ${period} from ${dated(found.start, period)} to ${dated(found.end, period)} has more than ${number(above)}.`),
      later.length > 0 && h("p", `For ${periodTo(first, period)} alone, it is ${chance(soon)}.`),
    );
  }
  const shortcut = (level) => h("button", { onclick: () => (limit.value = asShown(levels[level])) }, `${levelLabel(level)}: ${number(levels[level])}`);
  const shortcuts = levels?.epidemic != null && LEVELS.map(shortcut);
  return card("Will it pass a limit?", form("Give the chance", field("above", "Chance of more than …", limit, `${name} in one ${period} that is still to come.`), submit, shortcuts), answer);
}
