import { post } from "../api.js";
import { BLUE, ORANGE, band, chart, pointsOf, within } from "../charts.js";
import { action, card, fill, h, select, switcher, table } from "../dom.js";
import { dayOf, number, words } from "../format.js";
import { field, form, input } from "../forms.js";
import { calibrate } from "./shared.js";

const CHANGE = "scenarios.0.changes.0";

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
    scale_transmission: () => [field(`${CHANGE}.factor`, "Multiply transmission by", input("number", { value: 0.7 })), dates()],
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
    fill(outlet, comparison(answer.unchanged, answer.scenarios[0], dayOf(data.fitted_until), Object.keys(data.kinds ?? {})));
  }

  return card("Try a scenario", form("Run the scenario", h(".fields", field(`${CHANGE}.type`, "Change", kind), own, horizon), run), outlet);
}

function comparison(unchanged, scenario, origin, known) {
  const picture = h("");
  const forecast = [...new Set(unchanged.forecast.map((row) => row.series))];
  const modelled = [...new Set(["active", ...known, "new_cases", "new_deaths"])].filter((name) => name in unchanged.rows[0]);
  const choices = forecast.length ? forecast : modelled;
  const draw = (series) => {
    const layers = (run, label, color, dash) => {
      const rows = run.forecast.filter((row) => row.series === series);
      const past = within(pointsOf(run.rows, series), origin - 180, rows.length ? origin : Infinity);
      const points = new Map([...past, ...pointsOf(rows.filter((row) => row.quantile === 0.5), "value")]);
      return [{ label, color, dash, points }, band("90%", `${color}26`, rows)];
    };
    const both = [...layers(unchanged, "Unchanged", BLUE), ...layers(scenario, "Scenario", ORANGE, [7, 4])];
    fill(picture, chart(`${words(series)} with and without the change`, both, { height: 280, origin }));
  };
  draw(choices[0]);
  const signed = (value, unit = "") => (value == null ? null : `${value > 0 ? "+" : ""}${number(value)}${unit}`);
  const cell = (figures, name, text) => {
    const range = figures.intervals[name];
    return figures[name] == null ? null : [text(figures[name]), range && h("small", ` (${text(range.lower)} to ${text(range.upper)})`)];
  };
  const line = (label, name) => [label, cell(unchanged.summary, name, number), cell(scenario.summary, name, number), cell(scenario.comparison, name, signed)];
  const [usual, changed] = [unchanged.summary.ahead, scenario.summary.ahead];
  const ahead = (label, name, difference) => [label, cell(usual, name, number), cell(changed, name, number), difference];
  const counted = words(modelled.find((name) => !/^(active|new_|cases|deaths|recovered)/.test(name) && known.length === 1) ?? "cases");
  const rows = [
    ahead(`${counted} from now to the horizon`, "cases", cell(scenario.comparison, "cases", signed)),
    ahead(`Most in one ${usual.period} ahead${usual.still_rising || changed.still_rising ? ", before the wave's own peak" : ""}`, "peak", signed(changed.peak - usual.peak)),
    line("Peak", "peak"),
    ["Date of the peak", unchanged.summary.peak_date, scenario.summary.peak_date, signed(scenario.comparison.peak_days, " days")],
    line("Deaths by the horizon", "deaths"),
    line(`${counted} by the horizon, in total`, "cases"),
    line("Final size", "final_size"),
  ].filter(([, before, after]) => before ?? after);
  return [
    choices.length > 1 && switcher("Scenario series", choices.map((name) => [name, words(name)]), choices[0], draw),
    picture,
    table("Comparison", ["Measure", "Unchanged", "Scenario", "Difference"], rows),
    h("p.muted.small", `${scenario.assumptions.join(" ")} Brackets are 90% intervals, and a dash is a figure that the horizon does not reach.`),
  ];
}
