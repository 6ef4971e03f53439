import { post } from "../api.js";
import { BLUE, ORANGE, addsUp, band, chart, pointsOf, within } from "../charts.js";
import { action, card, fill, h, select, switcher, table, warnings } from "../dom.js";
import { asShown, dated, dayOf, kindOf, number, percent, seriesName, seriesTitle, words } from "../format.js";
import { field, form, input } from "../forms.js";
import { calibrate } from "./shared.js";

const CHANGE = "scenarios.0.changes.0";
const OF_MANY_PATHS = "Brackets are 90% intervals. The line is the median of the paths. They peak at different times, so its top can differ from the likely peak above.";
const OF_ONE_CURVE = "The line is the model's own curve, so it can differ from the forecast above, which starts from the last report.";
const PAST_DAYS = { day: 90, week: 180, month: 730 };

export function scenarioCard({ id, data, request, result }, trajectory) {
  const outlet = h(".stack");
  if (request.model === "baseline") {
    const { dataset, region, population, end } = request;
    const refit = action("button", "Forecast with auto", outlet, () => calibrate({ dataset, region, population, end }));
    return card("Try a scenario", h("p.muted", "baseline has no transmission to change."), h(".row", refit), outlet);
  }
  const rates = Object.keys(result.parameters).filter((name) => !/^initial_|^exposed_|^distancing|^spread\./.test(name));
  const dates = () => [
    field(`${CHANGE}.start`, "From", input("date"), "Empty starts now."),
    field(`${CHANGE}.end`, "Until", input("date"), "Empty keeps the change."),
  ];
  const kinds = {
    scale_transmission: () => [field(`${CHANGE}.factor`, "Multiply transmission by", input("number", { value: 0.7 }), "0.7 is a cut of 30%."), dates()],
    set_parameter: () => [field(`${CHANGE}.name`, "Parameter", select(rates, "beta")), field(`${CHANGE}.value`, "Value", input("number")), dates()],
  };
  if (!rates.length) delete kinds.set_parameter;
  if (request.document?.inputs) {
    kinds.set_input = () => [field(`${CHANGE}.name`, "Input", select(request.document.inputs)), field(`${CHANGE}.value`, "Value", input("number")), dates()];
  }
  if (request.model === "seir_sd") {
    kinds.set_distancing = () => [
      field(`${CHANGE}.value`, "Distancing falls to", input("number", { value: 0.1 })),
      field(`${CHANGE}.end`, "By", input("date", { value: trajectory[Math.min(data.days + 13, trajectory.length - 1)].date })),
    ];
  }
  if (request.options.exposed === "swabs") {
    kinds.set_swab_rho = () => field(`${CHANGE}.value`, "ρ of the swab rule", input("number", { value: 0 }), "0 is a lockdown, 1 no restrictions.");
  }
  const own = h("", kinds.scale_transmission());
  own.style.display = "contents";
  const kind = select(Object.keys(kinds).map((name) => [name, words(name)]), "", { onchange: () => fill(own, kinds[kind.value]()) });
  const horizon = field("horizon_days", "Days ahead", input("number", { value: Math.max(request.horizon_days, rates.length ? 60 : 28) }));

  async function run(given) {
    let change = given.scenarios[0].changes[0];
    if (change.type === "set_distancing") change = { type: change.type, curve: { [change.end]: change.value } };
    const scenarios = [{ name: "Scenario", changes: [change] }];
    const answer = await post(`calibrations/${id}/scenarios`, { scenarios, horizon_days: given.horizon_days });
    const anew = answer.warnings.filter(({ code }) => code === "worked_out_again");
    fill(outlet, warnings(anew), comparison(answer.unchanged, answer.scenarios[0], data));
  }

  return card("Try a scenario", form("Run the scenario", h(".fields", field(`${CHANGE}.type`, "Change", kind), own, horizon), run), outlet);
}

/** Of the periods after the last report alone, since no change can undo the past. */
function comparison(unchanged, scenario, data) {
  const [picture, origin, known] = [h(".stack"), dayOf(data.fitted_until), Object.keys(data.kinds ?? {})];
  const [usual, changed] = [unchanged.summary.ahead, scenario.summary.ahead];
  const forecast = [...new Set(unchanged.forecast.map((row) => row.series))];
  const modelled = [...new Set([...known, "new_cases", "active", "new_deaths"])].filter((name) => name in unchanged.rows[0]);
  const choices = forecast.length ? forecast : modelled;
  const draw = (series) => {
    const layers = (run, label, color, dash) => {
      const rows = run.forecast.filter((row) => row.series === series);
      const past = within(pointsOf(run.rows, series), origin - PAST_DAYS[usual.period], rows.length ? origin : Infinity);
      const points = new Map([...past, ...pointsOf(rows.filter((row) => row.quantile === 0.5), "value")]);
      return [{ label, color, dash, points }, band("90%", `${color}26`, rows)];
    };
    const both = [...layers(unchanged, "Unchanged", BLUE), ...layers(scenario, "Scenario", ORANGE, [7, 4])];
    const title = seriesTitle(series, kindOf(data, series), usual.period);
    fill(picture, h("strong", title), chart(`${title}, with and without the change`, both, { height: 280, origin }));
  };
  draw(choices[0]);
  const lead = choices.find((name) => addsUp(kindOf(data, name)));
  const counted = !lead || lead === "new_cases" ? "Cases" : seriesName(lead, kindOf(data, lead));
  const line = (label, name) => [label, cell(usual, name), cell(changed, name), difference(usual[name], changed[name])];
  const highest = ({ peak_date: date, period, still_rising: rising }) => date && dated(date, period) + (rising ? ", still rising" : "");
  const rows = [
    line(`${counted} ahead`, "cases"),
    line("Deaths ahead", "deaths"),
    line(`Top of the line, a ${usual.period}`, "peak"),
    ["Date of that top", highest(usual), highest(changed), null],
  ].filter(([, before, after]) => before ?? after);
  return [
    averted(scenario.comparison.averted, counted),
    h(".comparison", table("Comparison", ["Measure", "Unchanged", "Scenario", "Difference"], rows)),
    byGroup(scenario.comparison.averted, counted, data.fitted_until),
    choices.length > 1 && switcher("Scenario series", choices.map((name) => [name, words(name)]), choices[0], draw),
    picture,
    h("p.muted.small", [...scenario.assumptions, usual.intervals.cases ? OF_MANY_PATHS : OF_ONE_CURVE].join(" ")),
  ];
}

/** Of the two figures as they are shown, so that the row adds up. */
function difference(before, after) {
  if (before == null || after == null) return null;
  const [from, to] = [before, after].map(asShown);
  return (to > from ? "+" : "") + number(to - from);
}

function cell(figures, name, format = number) {
  const range = figures.intervals[name];
  return figures[name] == null ? null : [format(figures[name]), range && h("small", ` (${format(range.lower)} to ${format(range.upper)})`)];
}

function averted(figures, counted) {
  if (figures?.share == null) return null;
  const { share, intervals: { share: range }, after, end } = figures;
  const sign = share < 0 ? -1 : 1;
  const edges = range && [range.lower, range.upper].map((edge) => sign * edge).toSorted((a, b) => a - b).map(percent);
  const headline = h("b", `${counted} ${share < 0 ? "added" : "averted"}: ${percent(sign * share)}`);
  return h("p", { role: "status" }, headline, edges && ` (90%: ${edges.join(" to ")})`, ` of those after ${dated(after)}, up to ${dated(end)}.`);
}

/** Also with no groups if the change starts in the past, since the rows of the days ahead then miss part of its effect. */
function byGroup(figures, counted, origin) {
  const groups = Object.entries(figures?.groups ?? {});
  if (!groups.length && !(figures?.after < origin)) return null;
  const rows = [["All", figures], ...groups].map(([group, own]) => [group, cell(own, "cases"), cell(own, "share", percent), cell(own, "deaths")]);
  return table("Averted in each group", ["Group", `${counted} averted`, "Share", "Deaths averted"], rows);
}
