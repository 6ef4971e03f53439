import { asCurl, get, post } from "../api.js";
import { action, card, failure, fill, h, heading, problemOf, refill, select } from "../dom.js";
import { datasetChoices, words } from "../format.js";
import { field, form, input, loose, read, withKnownPopulation } from "../forms.js";
import { allDatasets, calibrate, diseaseChoices, noDataYet, regionsOf, usualDataset } from "./shared.js";
import { uploader } from "./upload.js";

const LIKELIHOODS = ["normal", "poisson", "negative_binomial", "lognormal"];
const OPTIMIZERS = ["least_squares", "differential_evolution", "simulated_annealing"];

export async function newCalibration(page) {
  const from = page.query.get("from");
  const [datasets, catalogue, diseases, earlier] = await Promise.all([allDatasets(), get("models"), get("diseases"), from && get(`calibrations/${encodeURIComponent(from)}`)]);
  const models = catalogue.items.filter((model) => model.can_fit);
  const given = { ...earlier?.request, ...Object.fromEntries(page.query) };

  const usual = usualDataset(datasets);

  const dataset = select(datasetChoices(datasets), given.dataset ?? usual, { onchange: () => showRegions() });
  const region = select([], "");
  const [span, summary] = [h("span"), h("span")];
  const model = select(models.map(({ name }) => name), given.model ?? "auto", { onchange: () => showModel({}) });
  const [own, outlet, curl] = [h(".stack"), h(".stack"), h("pre", { tabindex: 0 })];
  const fields = h(
    ".fields",
    field("dataset", "Dataset", dataset),
    field("region", "Region", region, span),
    field("model", "Model", model, summary),
    field("population", "Population", input("number", { placeholder: "The dataset's", value: given.population })),
    field("start", "Start", input("date", { value: given.start }), "Empty lets the model choose."),
    field("end", "End", input("date", { value: given.end }), "Empty is the last day with data."),
    field("horizon_days", "Days to forecast", input("number", { placeholder: 28, value: given.horizon_days })),
    field("holdout_days", "Days to hold out", input("number", { placeholder: 0, value: given.holdout_days }), "Scored, and not fitted."),
  );
  const node = form("Calibrate", [fields, own, h("details", h("summary", "Show the request as curl"), curl)], (request) => calibrate(withKnownPopulation(request)));
  const showCurl = () => fill(curl, asCurl("calibrations", withKnownPopulation(read(node))));
  node.addEventListener("input", showCurl);

  async function showRegions() {
    const name = dataset.value;
    const regions = await regionsOf(name).catch((error) => (fill(outlet, failure(problemOf(error))), []));
    if (name !== dataset.value) return;
    const largest = regions.toSorted((a, b) => b.population - a.population)[0]?.name;
    const chosen = regions.some((each) => each.name === given.region) ? given.region : largest;
    const usualRegion = { dpc: "Italia", "us-flu": "US", "europe-ili": "IT", "dpc-provinces": "Roma" }[name] ?? "";
    refill(region, regions.length ? regions.map((each) => [each.name, each.label ?? each.name]) : [usualRegion], chosen);
    region.value = chosen ?? usualRegion;
    region.onchange = () => {
      const info = regions.find((each) => each.name === region.value);
      // A population belongs to the region that it came with.
      if (region.value !== given.region) node.elements.population.value = "";
      fill(span, info ? `Data from ${info.start} to ${info.end}.` : "The data will be pulled first.");
      showCurl();
    };
    region.onchange();
  }

  function showModel(values) {
    const info = models.find(({ name }) => name === model.value);
    fill(summary, `${info.summary}.`);
    fill(own, modelFields(info, values, diseases.items));
    showCurl();
  }

  async function forecastAll() {
    const { region: _region, population: _population, ...request } = read(node);
    location.hash = `#/forecasts/${(await post("forecasts", request)).id}`;
  }

  function useUpload(uploaded) {
    if (![...dataset.options].some(({ value }) => value === uploaded.name)) dataset.append(h("option", uploaded.name));
    dataset.value = uploaded.name;
    showRegions();
  }

  showModel(given);
  await showRegions();
  const examples = h(".stack");
  const example = ({ name, source, example: request }) => [
    action("button", name, examples, () => calibrate(request)),
    h("small", `${request.region} · ${source}`),
  ];
  return [
    heading("New calibration"),
    !datasets.some((each) => each.version && !each.synthetic) && noDataYet(page),
    h("section.card", node, h(".row", action("button", "Forecast every region", outlet, forecastAll)), outlet),
    h(
      ".halves",
      card("Your own data", uploader("Store it", useUpload)),
      card(
        "Run a paper's example",
        h(".examples", models.filter((each) => each.source).map(example)),
        examples,
      ),
    ),
  ];
}

/** An interval that is only a disease's own is not filled in, or it would outlast a change of the disease. */
function intervalFields({ disease, generation_interval: given }, diseases) {
  const usual = diseases.find(({ name }) => name === (disease ?? "covid-19"));
  const own = given?.mean === usual.mean && given?.sd === usual.sd ? {} : given;
  const part = (name, label, hint) => field(`options.generation_interval.${name}`, label, input("number", { placeholder: "The disease's", value: own?.[name] }), hint);
  return h(
    ".fields",
    field("options.disease", "Disease", select(diseaseChoices(diseases, "The dataset's"), disease), "For Rt and scenarios."),
    part("mean", "Generation interval, days", "For a disease that is not listed."),
    part("sd", "Its standard deviation"),
  );
}

function modelFields(info, { options = {}, parameters = {}, weights = {}, optimizer, seed, likelihood, draws, stochastic }, diseases) {
  if (info.name === "auto") return intervalFields(options, diseases);
  if (!info.parameters.length) return null;
  const text = (value) => (value == null ? null : Array.isArray(value) ? value.join(", ") : typeof value === "object" ? JSON.stringify(value) : value);
  const option = ({ name, description, choices, takes_list: takesList, default: usual }) => {
    const control = choices.length
      ? select([["", Array.isArray(usual) ? "Compare all" : `Default (${usual})`], ...choices], options[name])
      : loose({ placeholder: text(usual), value: text(options[name]) });
    return field(`options.${name}`, words(name), control, `${description}.${takesList && !choices.length ? " Several are compared by BIC." : ""}`);
  };
  const parameter = ({ name, meaning, min, max, value, fixed }) => {
    const part = (edge, label, placeholder, hint) =>
      field(`parameters.${name}.${edge}`, label, loose({ placeholder, value: text(parameters[name]?.[edge]) }), hint);
    return h(".fields", part("value", `${name}: fix at`, fixed ? value : "Estimated", meaning), part("min", `${name}: least`, min), part("max", `${name}: most`, max));
  };
  const method = select([["", `Default (${words(info.optimizer)})`], ...OPTIMIZERS.map((name) => [name, words(name)])], optimizer?.method);
  return [
    h(
      ".fields",
      info.options.map(option),
      field("likelihood", "Likelihood", select([["", `Default (${typeof info.likelihood === "string" ? words(info.likelihood) : "by series"})`], ...LIKELIHOODS.map((name) => [name, words(name)])], likelihood)),
      field("draws", "Posterior draws", input("number", { placeholder: info.draws, value: draws }), "With 0, the best fit alone."),
      field("stochastic", "People move", select([["", "As a smooth flow"], ["true", "Whole, by chance"]], stochastic && "true"), "Chance matters in a small outbreak."),
    ),
    h(
      "details",
      h("summary", "Parameters, weights and optimiser"),
      h(
        ".stack",
        info.parameters.filter(({ name }) => !name.includes(".")).map(parameter),
        h(".fields", info.fits.map((name) => field(`weights.${name}`, `Weight of ${name}`, input("number", { placeholder: 1, value: weights[name] })))),
        h(".fields", field("optimizer.method", "Optimiser", method), field("seed", "Seed", input("number", { placeholder: 0, value: seed }))),
      ),
    ),
  ];
}
