// The figures of a fit: parameters, candidates and scores.

import { card, h, prose, table } from "../dom.js";
import { dated, number, words } from "../format.js";

const entries = (object) => Object.entries(object);
const reach = (interval) => `${number(interval.lower)} to ${number(interval.upper)}`;

export function fitCards(result, request) {
  const { candidates, holdout, fit, derived = {}, sampling, covariate_effects: effects = [] } = result;
  return [
    parameters(result, request),
    entries(derived).length > 0 &&
      card("Derived", table("Derived", ["Name", "Value", "95% interval"], entries(derived).map(([name, each]) => [name, number(each.value), each.lower == null ? null : reach(each)]))),
    candidates.length > 1 && candidateCard(candidates),
    fit.bic != null &&
      card(
        "Fit",
        table("Fit", ["Series", "RMSE", "BIC"], entries(fit.series).map(([name, each]) => [words(name), number(each.rmse), number(each.bic)])),
        h("p.muted.small", `${fit.parameter_count} parameters, overall BIC ${number(fit.bic)}, ${number(fit.evaluations)} trajectories.`),
        sampling && h("p.muted.small", `${number(sampling.ess)} effective draws, R-hat ${sampling.r_hat.toFixed(2)}.`),
      ),
    effects.length > 0 && covariateCard(effects),
    entries(holdout).length > 0 &&
      card("Held-out days", table("Held-out days", ["Series", "Mean error, %", "RMSE"], entries(holdout).map(([name, each]) => [words(name), number(each.mape), number(each.rmse)]))),
  ];
}

const asChange = (factor) => `${factor < 1 ? "−" : "+"}${number(Math.round(100 * Math.abs(factor - 1)))}%`;

function covariateCard(effects) {
  const rows = effects.flatMap(({ series, covariate, read_to: readTo, factors }) => {
    const which = [words(covariate), dated(readTo), words(series)];
    const byPeriod = entries(factors).map(([day, factor]) => [...which, dated(day), asChange(factor)]);
    return byPeriod.length ? byPeriod : [[...which, null, "None: it does not lead"]];
  });
  return card(
    "Covariates",
    table("Covariates", ["Covariate", "Read up to", "Series", "Period ending", "Effect"], rows),
    h("p.muted.small", "The effect is the change in the median, from what it would be had the covariate only followed the series."),
  );
}

function parameters({ parameters: values, parameter_intervals: ranges, intervals, knots, sampling }, request) {
  if (!entries(values).length) return null;
  const starts = intervals.length ? intervals.map(({ start }) => start) : knots;
  const line = (name, value, interval, from) => [
    from ? [name, h("small", ` from ${from}`)] : name,
    number(value),
    interval ? [reach(interval), " ", !interval.identified && h("span.badge.warn", "not identified")] : h("span.muted", "held"),
    ...(sampling ? [interval && beside({ ...request.document?.parameters[name], ...given(request.parameters[name]) }, interval)] : []),
  ];
  const single = entries(values).filter(([, value]) => !Array.isArray(value));
  const byInterval = entries(values).filter(([, value]) => value.length === starts.length);
  const rows = [
    ...single.map(([name, value]) => line(name, value, ranges[name])),
    ...byInterval.flatMap(([name, list]) => list.map((value, index) => line(name, value, ranges[name]?.[index], starts[index]))),
  ];
  return card("Parameters", table("Parameters", ["Name", "Value", "95% interval", ...(sampling ? ["Prior (grey) and posterior"] : [])], rows));
}

const given = (choice = {}) => Object.fromEntries(entries(choice).filter(([, value]) => value != null));

/** The prior's mean ± 2 sd within its bounds, above the posterior's interval, on one scale. */
function beside({ prior, min, max }, posterior) {
  if (!prior && max == null) return h("span.muted", "the model's own");
  const spread = 2 * (prior?.sd ?? prior?.mean);
  const before = prior ? { lower: Math.max(prior.mean - spread, min ?? 0), upper: Math.min(prior.mean + spread, max ?? Infinity) } : { lower: min ?? 0, upper: max };
  const [low, high] = [Math.min(before.lower, posterior.lower), Math.max(before.upper, posterior.upper)];
  const bar = ({ lower, upper }, background) => {
    const mark = h("i");
    Object.assign(mark.style, { background, left: `${(100 * (lower - low)) / (high - low)}%`, width: `${(100 * (upper - lower)) / (high - low)}%` });
    return h("span.range", mark);
  };
  return [bar(before, "#98a1ae"), bar(posterior, "#0072b2"), h("small", prior ? `${prior.distribution}, mean ${number(prior.mean)}` : `uniform, ${reach(before)}`)];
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
