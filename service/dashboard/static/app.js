// The router. A view is an async function from its part of the address to the page's content.

import { failure, fill, h, loading, problemOf } from "./dom.js";
import { alerts } from "./views/alerts.js";
import { backtest, backtests } from "./views/backtests.js";
import { dataset, datasets } from "./views/datasets.js";
import { forecastOfAll } from "./views/forecasts.js";
import { jobs } from "./views/jobs.js";
import { keyView } from "./views/key.js";
import { models } from "./views/models.js";
import { newCalibration } from "./views/new.js";
import { record } from "./views/record.js";
import { region, result } from "./views/result.js";
import { schedules } from "./views/schedules.js";
import { thisWeek } from "./views/week.js";

const LISTS = { "": thisWeek, new: newCalibration, jobs, models, backtests, record, schedules, alerts, datasets, key: keyView };
const ITEMS = { calibrations: result, forecasts: forecastOfAll, backtests: backtest, datasets: dataset, regions: region };
const lost = () => failure({ cause: "There is no such page.", remedy: "Choose one from the menu." });

const main = document.querySelector("main");
let visit = null;

async function route() {
  const first = !visit;
  const focused = main.contains(document.activeElement) && document.activeElement.ariaLabel;
  visit?.abort();
  const { signal } = (visit = new AbortController());
  const [path, search] = location.hash.replace(/^#\/?/, "").split("?");
  const [name, id] = path.split("/");
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#/${name}` ? "page" : null;
  const show = (...content) => {
    if (signal.aborted) return;
    fill(main, h(".stack", content));
    document.title = `${main.querySelector("h1")?.textContent ?? "Dashboard"} · epifit`;
  };
  const views = id ? ITEMS : LISTS;
  const view = Object.hasOwn(views, name) && /^\w[\w.-]*$/.test(id ?? "list") ? views[name] : lost;
  const page = { id, query: new URLSearchParams(search), show, signal, reload: route };
  show(loading());
  if (!first) main.focus({ preventScroll: true });
  try {
    show(await view(page));
    if (focused && !signal.aborted) [...main.querySelectorAll("select")].find((each) => each.ariaLabel === focused)?.focus();
  } catch (error) {
    if (signal.aborted) return;
    const problem = problemOf(error);
    show(problem.status === 401 ? keyView(page, problem) : failure(problem, h("button", { onclick: route }, "Try again")));
  }
}

document.querySelector(".skip").addEventListener("click", (event) => {
  event.preventDefault(); // the address's hash belongs to the router
  main.focus();
});
addEventListener("hashchange", () => {
  scrollTo(0, 0);
  route();
});
route();
