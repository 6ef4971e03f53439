import { address, call, download, get } from "../api.js";
import { action, card, failure, h, heading, prose, syntheticBadge, table } from "../dom.js";
import { moment, number, words } from "../format.js";
import { calibrate, noDataYet, paged, pullButton } from "./shared.js";
import { uploader } from "./upload.js";

const open = ({ name, regions }) => (regions.length === 1 ? calibrate({ dataset: name }) : (location.hash = address("#/", { dataset: name, start: 1 })));

export async function datasets(page) {
  const line = (each) => [
    h("a", { href: `#/datasets/${each.name}` }, each.name),
    each.synthetic ? syntheticBadge() : prose(each.credit ?? (each.kind === "source" ? "A source" : "Uploaded")),
    each.end ?? "Not pulled yet",
    [moment(each.checked_at), each.refresh_error && [" ", h("span.badge.bad", "last pull failed")]],
    each.version && h("code", each.version),
  ];
  return [
    heading("Datasets"),
    card("Add your own", uploader("Store and forecast", open)),
    await paged(page, "datasets", {}, "Datasets", ["Name", "Source", "Data up to", "Checked", "Version"], line),
  ];
}

export async function dataset(page) {
  const path = `datasets/${page.id}`;
  const found = await get(path);
  const [problem, outlet] = [found.refresh_error && failure(found.refresh_error), h(".stack")];
  if (!found.version) return [heading(found.name), problem, noDataYet(page, found.name)];
  const remove = async () => {
    if (!confirm(`Delete ${found.name} with all its versions, and any record of its past forecasts?`)) return;
    await call("DELETE", `${path}?with_record=true`);
    location.hash = "#/datasets";
  };
  const region = ({ name, start, end, population, series }) => [
    h("a", { href: address("#/new", { dataset: found.name, region: name }) }, name),
    `${start} to ${end}`,
    number(population),
    prose(h("small", series.join(", "))),
  ];
  const note = ({ region: place, code, message }) => [place, words(code), prose(message)];
  return [
    heading(
      found.name,
      found.synthetic && syntheticBadge(),
      h("a.button", { href: address("#/", { dataset: found.name }) }, "Forecasts"),
      action("button", "Observations, CSV", outlet, () => download(`${path}/observations?format=csv`, `${found.synthetic ? "synthetic-" : ""}${found.name}.csv`)),
      found.kind === "source" && pullButton("button", "Refresh", outlet, page, found.name),
      found.kind === "upload" && action("button", "Delete", outlet, remove),
    ),
    found.credit && h("p.muted", found.credit),
    problem,
    outlet,
    card("Regions", table("Regions", ["Region", "Days", "Population", "Series"], found.regions.map(region))),
    card("Quality notes", found.notes.length ? table("Quality notes", ["Region", "Kind", "Note"], found.notes.map(note)) : h("p.muted", "Nothing to note.")),
    card("Versions", table("Versions", ["Version", "Stored", "Data up to"], found.versions.map((each) => [h("code", each.version), moment(each.created_at), each.end]))),
  ];
}
