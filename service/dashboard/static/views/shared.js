// What several views do alike.

import { address, finished, get, isOpen, post, pull } from "../api.js";
import { action, card, empty, failure, fill, h, heading, progressBar, table } from "../dom.js";

export async function calibrate(request) {
  location.hash = `#/calibrations/${(await post("calibrations", request)).id}`;
}

export const allDatasets = async () => (await get("datasets", { limit: 500 })).items;
export const regionsOf = async (name) => (await get(`datasets/${encodeURIComponent(name)}`)).regions;

export function pullButton(selector, label, outlet, page) {
  return action(selector, label, outlet, async () => {
    const progress = progressBar();
    fill(outlet, progress);
    await pull(progress.show);
    if (!page.signal.aborted) page.reload();
  });
}

export function noDataYet(page) {
  const outlet = h(".stack");
  return [
    empty(
      "No data yet",
      "Pull the Protezione Civile series for Italy, or try a simulated epidemic, which needs no network.",
      pullButton("button.primary", "Pull the Italian data", outlet, page),
      action("button", "Try the synthetic demo", outlet, () => calibrate({ dataset: "demo" })),
    ),
    outlet,
  ];
}

/** Show a job's progress until it ends. Returns the job, and what to show in place of a result if it has none. */
export async function awaited(page, path, title, ...actions) {
  let job = await get(path);
  if (isOpen(job)) {
    const [progress, outlet] = [progressBar(), h(".stack")];
    page.show(heading(title(job)), card("Working", progress, h(".row", action("button", "Cancel", outlet, () => post(`${path}/cancel`)))), outlet);
    job = await finished(job, progress.show, page.signal);
  }
  const problem = job.error ?? { cause: "This job was cancelled.", remedy: "It has no result." };
  return [job, job.result ? null : [heading(title(job)), failure(problem, ...actions)]];
}

/** One page of a list, with a link to the next. */
export async function paged(page, path, filters, label, header, line, nothing) {
  const { items, next_cursor: cursor } = await get(path, { ...filters, cursor: page.query.get("cursor") });
  if (!items.length) return nothing;
  const rows = table(label, header, items.map(line));
  rows.classList.add("long");
  return h("section.card", rows, cursor && h("a", { href: address(location.hash.split("?")[0], { ...filters, cursor }) }, "Next page"));
}
