// The figures of a result: indicators, parameters, candidates and scores.

import { card, h, prose, table } from "../dom.js";
import { number, percent, weeklyChange, words } from "../format.js";

export function tiles(found, weeks) {
  const tile = (name, value, note) => value != null && h(".card", h("dt", name), h("dd", h("b", value), note && h("small", note)));
  const nextWeek = (series) => {
    const at = (level) => number(weeks.find((row) => row.series === series && row.horizon === 1 && row.quantile === level)?.value);
    return tile(`${words(series)} next week`, at(0.5), `90%: ${at(0.05)} to ${at(0.95)}`);
  };
  const days = found.doubling_time ?? found.halving_time;
  const pace = days && days < 365 && `${found.doubling_time ? "doubles" : "halves"} in ${Math.round(days)} days`;
  return h(
    "dl.tiles",
    nextWeek("new_cases"),
    nextWeek("new_deaths"),
    tile("Rt", found.rt?.toFixed(2), found.r0 != null && `R0 ${number(found.r0)}`),
    found.growth_rate != null && tile("Cases, change a week", weeklyChange(found.growth_rate), pace),
    tile("Peak of active cases", number(found.peak?.value), found.peak?.date),
    tile("End of new cases", found.end_date, found.final_cases != null && `${number(found.final_cases)} in all`),
  );
}

const entries = (object) => Object.entries(object);
const reach = (interval) => `${number(interval.lower)} to ${number(interval.upper)}`;

export function fitCards(result) {
  const { members, candidates, holdout, fit } = result;
  const series = Object.keys(members[0]?.weights ?? {});
  return [
    parameters(result),
    members.length > 0 &&
      card(
        "Members and their weights",
        table("Members", ["Series", ...members.map(({ name }) => words(name))], series.map((name) => [words(name), ...members.map(({ weights }) => percent(weights[name]))])),
      ),
    candidates.length > 1 && candidateCard(candidates),
    fit.bic != null &&
      card(
        "Fit",
        table("Fit", ["Series", "RMSE", "BIC"], entries(fit.series).map(([name, each]) => [words(name), number(each.rmse), number(each.bic)])),
        h("p.muted.small", `${fit.parameter_count} parameters, overall BIC ${number(fit.bic)}, ${number(fit.evaluations)} trajectories.`),
      ),
    entries(holdout).length > 0 &&
      card("Held-out days", table("Held-out days", ["Series", "Mean error, %", "RMSE"], entries(holdout).map(([name, each]) => [words(name), number(each.mape), number(each.rmse)]))),
  ];
}

function parameters({ parameters: values, parameter_intervals: ranges, intervals, knots }) {
  if (!entries(values).length) return null;
  const starts = intervals.length ? intervals.map(({ start }) => start) : knots;
  const line = (name, value, interval, from) => [
    from ? [name, h("small", ` from ${from}`)] : name,
    number(value),
    interval ? [reach(interval), " ", !interval.identified && h("span.badge.warn", "not identified")] : h("span.muted", "held"),
  ];
  const single = entries(values).filter(([, value]) => !Array.isArray(value));
  const dated = entries(values).filter(([, value]) => value.length === starts.length);
  const rows = [
    ...single.map(([name, value]) => line(name, value, ranges[name])),
    ...dated.flatMap(([name, list]) => list.map((value, index) => line(name, value, ranges[name]?.[index], starts[index]))),
  ];
  return card("Parameters", table("Parameters", ["Name", "Value", "95% interval"], rows));
}

function candidateCard(candidates) {
  const worst = Math.max(1, ...candidates.map((each) => each.delta_bic ?? 0));
  const varied = Object.keys(candidates[0].options).filter((name) => new Set(candidates.map((each) => JSON.stringify(each.options[name]))).size > 1);
  const line = ({ options, delta_bic: delta, error }) => {
    const bar = h("span.bar");
    bar.style.width = `${(8 * delta) / worst}rem`;
    return [...varied.map((name) => options[name]), error ? prose(error) : delta === 0 ? h("span.badge.good", "chosen") : [bar, number(delta)]];
  };
  const rows = candidates.toSorted((a, b) => (a.delta_bic ?? 1e300) - (b.delta_bic ?? 1e300)).map(line);
  return card("Candidates", table("Candidates", [...varied.map(words), "ΔBIC, lower is better"], rows));
}
