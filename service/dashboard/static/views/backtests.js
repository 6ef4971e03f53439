import { download, get, post } from "../api.js";
import { BLUE, GREEN, GREY, ORANGE, PURPLE, chart } from "../charts.js";
import { action, card, empty, fill, h, heading, select, statusBadge, switcher, syntheticBadge, table, warnings } from "../dom.js";
import { datasetChoices, dayOf, moment, number, percent, words } from "../format.js";
import { field, form, input } from "../forms.js";
import { allDatasets, awaited, paged, regionsOf, usualDataset } from "./shared.js";

const LOOKS = [{ color: BLUE }, { color: ORANGE, dash: [8, 4] }, { color: GREEN, dash: [14, 4] }, { color: PURPLE, dash: [8, 3, 2, 3] }];

const modelsOf = (request) => request.models.map((model) => model.label ?? model.model).join(", ");
const regionsIn = ({ regions }) => (!Array.isArray(regions) ? regions ?? "" : regions.length > 3 ? `${regions.length} regions` : regions.join(", "));

export async function backtests(page) {
  const line = ({ id, request, status, created_at: created }) => [
    h("a", { href: `#/backtests/${id}` }, modelsOf(request)),
    request.dataset,
    regionsIn(request),
    request.start && `${request.start} to ${request.end}`,
    statusBadge(status),
    moment(created),
  ];
  const nothing = empty("No backtests yet", "A backtest forecasts from many past days, and scores each forecast against what came next.");
  const header = ["Models", "Dataset", "Regions", "Origins", "Status", "Posted"];
  const [list, starter] = await Promise.all([paged(page, "backtests", {}, "Backtests", header, line, nothing), backtestForm()]);
  return [heading("Backtests"), list, card("New backtest", starter)];
}

async function backtestForm() {
  const [datasets, catalogue] = await Promise.all([allDatasets(), get("models")]);
  const region = select([], "");
  const showRegions = async () => {
    const names = (await regionsOf(dataset.value)).map(({ name }) => name);
    fill(region, names.map((name) => h("option", { value: name }, name)), h("option", { value: "" }, "All regions"));
  };
  const usual = usualDataset(datasets, "demo");
  const dataset = select(datasetChoices(datasets), usual, { onchange: showRegions });
  await showRegions();
  const rivals = catalogue.items.filter((model) => model.can_fit && !["auto", "baseline"].includes(model.name)).map(({ name }) => name);
  const fields = h(
    ".fields",
    field("dataset", "Dataset", dataset),
    field("regions", "Region", region),
    field("models", "Beside auto and baseline", select([["", "No other model"], ...rivals], "")),
    field("start", "First origin", input("date"), "Empty gives 26 weekly origins."),
    field("end", "Last origin", input("date")),
  );
  return form("Run the backtest", fields, async ({ regions, models, ...rest }) => {
    const job = await post("backtests", { ...rest, regions: regions ? [regions] : "all", models: ["auto", ...(models ? [models] : [])] });
    location.hash = `#/backtests/${job.id}`;
  });
}

export async function backtest(page) {
  const path = `backtests/${page.id}`;
  const title = ({ request }) => `Backtest of ${modelsOf(request)}`;
  const [job, instead] = await awaited(page, path, title);
  if (instead) return instead;
  const { scores, refusals, origins = [] } = job.result;
  const outlet = h(".stack");
  const refused = refusals.map(({ model, region, origins, cause }) => ({ code: "", message: `${model} made no forecast for ${region} at ${origins} origin(s). ${cause}` }));
  return [
    heading(title(job), job.data.synthetic && syntheticBadge(), action("button", "Scores, CSV", outlet, () => download(`${path}/scores?format=csv`, "scores.csv"))),
    h("p.muted", `${job.request.dataset}, ${regionsIn(job.request)}: origins every ${job.request.step_days} days from ${job.request.start} to ${job.request.end}.`),
    outlet,
    warnings([...job.result.warnings, ...refused]),
    scoreViews(scores, origins),
  ];
}

export function scoreViews(scores, origins) {
  const distinct = (name) => [...new Set(scores.map((score) => score[name]))];
  const state = { series: distinct("series")[0], region: distinct("region")[0] };
  const body = h(".stack");
  const draw = (change) => {
    Object.assign(state, change);
    const ofSeries = (score) => score.series === state.series;
    fill(body, overTime(origins.filter(ofSeries)), scoreCards(scores.filter((score) => ofSeries(score) && score.region === state.region)));
  };
  draw();
  const place = select(distinct("region").map((name) => [name ?? "", name ?? "All regions"]), "", { "aria-label": "Region", onchange: () => draw({ region: place.value || null }) });
  return [
    h(".row.apart", switcher("Series", distinct("series").map((name) => [name, words(name)]), state.series, (series) => draw({ series })), place),
    body,
  ];
}

function overTime(origins) {
  if (!origins.length) return null;
  const models = [...new Set(origins.map(({ model }) => model))];
  const layers = (valueOf) =>
    models.map((model, index) => {
      const points = new Map(origins.filter((row) => row.model === model).map((row) => [dayOf(row.origin), valueOf(row)]));
      return { label: model, points, ...(model === "baseline" ? { color: GREY, dash: [2, 3] } : LOOKS[index % LOOKS.length]) };
    });
  const drawn = (title, note, valueOf, options) => card(title, chart(title, layers(valueOf), { height: 220, ...options }), h("p.muted.small", `${note} By the day of the forecast, over all regions and horizons.`));
  return h(
    ".halves",
    drawn("Error over time", "The weighted interval score on the log scale. Lower is better.", (row) => row.log_wis),
    drawn("Outcomes within the 90% interval, in %", "It should be near 90.", (row) => 100 * row.coverage_90, { guides: [{ value: 90 }] }),
  );
}

function scoreCards(scores) {
  const models = [...new Set(scores.map((score) => score.model))];
  const horizons = [...new Set(scores.map((score) => score.horizon))];
  const weeks = (horizon) => (horizon == null ? "All" : `${horizon} period${horizon > 1 ? "s" : ""}`);
  const grid = (label, note, cell) => {
    const line = (horizon) => [weeks(horizon), ...models.map((model) => scores.filter((s) => s.model === model && s.horizon === horizon).map(cell))];
    return card(label, table(label, ["Ahead", ...models], horizons.map(line)), h("p.muted.small", note));
  };
  const worst = Math.max(...scores.map((score) => score.log_wis));
  const scored = (score) => {
    const bar = h("span.bar");
    bar.style.width = `${(4 * score.log_wis) / worst}rem`;
    return [bar, score.log_wis.toFixed(2)];
  };
  const covered = (share, low, high) => (share < low || share > high ? h("span.badge.warn", `${percent(share)} ${share < low ? "▼" : "▲"}`) : percent(share));
  const line = (s) => [s.model, weeks(s.horizon), s.forecasts, number(s.wis), number(s.log_wis), number(s.mae), number(s.bias), percent(s.skill), percent(s.log_skill)];
  return [
    h(
      ".halves",
      grid("Error", "The weighted interval score on the log scale. Lower is better.", scored),
      grid("Coverage of the 50% and 90% intervals", "Marked where it is outside 42 to 58%, or 85 to 95%. Few forecasts make it noisy.", (s) => [
        covered(s.coverage_50, 0.42, 0.58),
        " / ",
        covered(s.coverage_90, 0.85, 0.95),
      ]),
    ),
    card("All scores", table("All scores", ["Model", "Ahead", "Forecasts", "WIS", "Log WIS", "MAE", "Bias", "Skill", "Log skill"], scores.map(line))),
  ];
}
