import { post } from "../api.js";
import { BLUE, ORANGE, chart, pointsOf } from "../charts.js";
import { action, card, fill, h, select, switcher, table } from "../dom.js";
import { dayOf, number, words } from "../format.js";
import { field, form, input } from "../forms.js";
import { calibrate } from "./shared.js";

const CHANGE = "scenarios.0.changes.0";

export function scenarioCard({ id, data, request, result }, trajectory) {
  const outlet = h(".stack");
  if (!("S" in trajectory[0])) {
    const { dataset, region, population, end } = request;
    const refit = () => calibrate({ dataset, region, population, end, model: "seird_piecewise" });
    const text = `${request.model} has no compartments, so it has no transmission to change.`;
    return card("Try a scenario", h("p.muted", text), h(".row", action("button", "Fit seird_piecewise to these data", outlet, refit)), outlet);
  }
  const rates = Object.keys(result.parameters).filter((name) => !/^initial_|^exposed_|^distancing/.test(name));
  const dates = () => [
    field(`${CHANGE}.start`, "From", input("date", { value: data.fitted_until })),
    field(`${CHANGE}.end`, "Until", input("date"), "Empty keeps the change."),
  ];
  const kinds = {
    scale_transmission: () => [field(`${CHANGE}.factor`, "Multiply transmission by", input("number", { value: 0.7 })), dates()],
    set_parameter: () => [field(`${CHANGE}.name`, "Parameter", select(rates, "beta")), field(`${CHANGE}.value`, "Value", input("number")), dates()],
  };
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
  const horizon = field("horizon_days", "Days ahead", input("number", { value: Math.max(request.horizon_days, 60) }));

  async function run(given) {
    let change = given.scenarios[0].changes[0];
    if (change.type === "set_distancing") change = { type: change.type, curve: { [change.end]: change.value } };
    const scenarios = [{ name: "Scenario", changes: [change] }];
    const answer = await post(`calibrations/${id}/scenarios`, { scenarios, horizon_days: given.horizon_days });
    fill(outlet, comparison(answer.unchanged, answer.scenarios[0], dayOf(data.fitted_until)));
  }

  return card("Try a scenario", form("Run the scenario", h(".fields", field(`${CHANGE}.type`, "Change", kind), own, horizon), run), outlet);
}

function comparison(unchanged, scenario, origin) {
  const picture = h("");
  const draw = (series) => {
    const layers = [
      { label: "Unchanged", color: BLUE, points: pointsOf(unchanged.rows, series) },
      { label: "Scenario", color: ORANGE, dash: [7, 4], points: pointsOf(scenario.rows, series) },
    ];
    fill(picture, chart(`${words(series)} with and without the change`, layers, { height: 280, origin }));
  };
  draw("active");
  const signed = (value, unit = "") => value == null ? null : `${value > 0 ? "+" : ""}${number(Math.round(value) || 0)}${unit}`;
  const line = (label, name) => [label, number(unchanged.summary[name]), number(scenario.summary[name]), signed(scenario.comparison[name])];
  const rows = [
    line("Peak of active cases", "peak"),
    ["Date of the peak", unchanged.summary.peak_date, scenario.summary.peak_date, signed(scenario.comparison.peak_days, " days")],
    line("Deaths by the horizon", "deaths"),
    line("Cases by the horizon", "cases"),
    line("Final size", "final_size"),
  ];
  const choices = ["active", "new_cases", "new_deaths"].filter((name) => name in unchanged.rows[0]);
  return [
    switcher("Scenario series", choices.map((name) => [name, words(name)]), "active", draw),
    picture,
    table("Comparison", ["Measure", "Unchanged", "Scenario", "Difference"], rows),
    h("p.muted.small", `${scenario.assumptions.join(" ")} A dash is a figure that the horizon does not reach.`),
  ];
}
