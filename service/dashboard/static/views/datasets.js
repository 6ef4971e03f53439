import { address, call, download, get } from "../api.js";
import { action, card, failure, fill, h, heading, prose, select, syntheticBadge, table } from "../dom.js";
import { moment, number, words } from "../format.js";
import { field, form, input } from "../forms.js";
import { diseaseChoices, noDataYet, paged, pullButton, weekOf } from "./shared.js";
import { uploader } from "./upload.js";

const open = ({ name }) => (location.hash = weekOf(name));

export async function datasets(page) {
  const line = (each) => [
    h("a", { href: each.version ? weekOf(each.name) : `#/datasets/${each.name}` }, each.name),
    each.synthetic ? syntheticBadge() : prose(each.credit ?? (each.kind === "source" ? "A source" : "Uploaded")),
    each.end ?? "Not pulled yet",
    [moment(each.checked_at), each.refresh_error && [" ", h("span.badge.bad", "last pull failed")]],
    h("a", { href: `#/datasets/${each.name}`, "aria-label": `Details of ${each.name}` }, "Details"),
  ];
  return [
    heading("Datasets"),
    card("Add your own", uploader("Store and forecast", open)),
    await paged(page, "datasets", {}, "Datasets", ["Name", "Source", "Data up to", "Checked", "More"], line),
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
  const region = ({ name, label, start, end, population, series }) => [
    h("a", { href: address("#/new", { dataset: found.name, region: name }) }, label ?? name),
    `${start} to ${end}`,
    number(population),
    prose(h("small", series.join(", "))),
  ];
  const note = ({ region: place, code, message }) => [place, words(code), prose(message)];
  return [
    heading(
      found.name,
      found.synthetic && syntheticBadge(),
      h("a.button", { href: weekOf(found.name) }, "This week"),
      action("button", "Observations, CSV", outlet, () => download(`${path}/observations?format=csv`, `${found.synthetic ? "synthetic-" : ""}${found.name}.csv`)),
      found.kind === "source" && pullButton("button", "Refresh", outlet, page, found.name),
      found.kind === "upload" && action("button", "Delete", outlet, remove),
    ),
    found.credit && h("p.muted", found.credit),
    problem,
    outlet,
    found.kind === "upload" && card("Add this week's file", uploader("Store and forecast", open, found.name)),
    h(".halves", found.kind === "upload" && (await aboutCard(found)), outlinesCard(path), seasonsCard(found)),
    card("Regions", table("Regions", ["Region", "Days", "Population", "Series"], found.regions.map(region))),
    card("Quality notes", found.notes.length ? table("Quality notes", ["Region", "Kind", "Note"], found.notes.map(note)) : h("p.muted", "Nothing to note.")),
    card("Versions", table("Versions", ["Version", "Stored", "Data up to"], found.versions.map((each) => [h("code", each.version), moment(each.created_at), each.end]))),
  ];
}

async function aboutCard({ name, disease, credit }) {
  const said = h("span", { role: "status" });
  const fields = h(
    ".fields",
    field("disease", "Its disease", select(diseaseChoices((await get("diseases")).items), disease), "Rt and scenarios assume its generation interval."),
    field("credit", "Who made the data", input("text", { value: credit }), "For charts and reports."),
  );
  const save = (given) => call("PATCH", `datasets/${name}`, { disease: null, credit: null, ...given }).then(() => fill(said, "Saved."));
  return card("About the data", form("Save", fields, save, said));
}

function seasonsCard({ name, exclude }) {
  const said = h("span", { role: "status" });
  const days = input("text", { value: exclude.join(", "), placeholder: "2021-01-15, 2022-01-15" });
  const hint = "A day in each, such as a pandemic's. Seasons that are far below or above the others are left out anyway.";
  const save = (given) => call("PATCH", `datasets/${name}`, { exclude: null, ...given }).then(() => fill(said, "Saved."));
  return card("Levels", form("Save the seasons", field("exclude", "Seasons to leave out", days, hint), save, said));
}

function outlinesCard(path) {
  const [picker, said, outlet] = [input("file", { accept: ".geojson,.json" }), h("p", { role: "status" }), h(".stack")];
  const fields = h(
    ".fields",
    field("outlines", "GeoJSON of the regions", picker, "Matched by code or name."),
    field("property", "Property to match", input("text", { placeholder: "Detect" })),
    field("credit", "Who made the outlines", input("text")),
  );
  const save = async (query) => {
    if (!picker.files[0]) return fill(said, "Choose a file first.");
    const read = await call("PUT", address(`${path}/outlines`, query), picker.files[0]);
    const lacking = read.without_outline.length > 0 && ` ${read.without_outline.length} have none, such as ${read.without_outline[0]}.`;
    fill(said, `${read.matched} region(s) have an outline, by “${read.property}”.`, lacking);
  };
  const remove = action("button", "Remove them", outlet, () => call("DELETE", `${path}/outlines`).then(() => fill(said, "Removed.")));
  return card("Outlines for the map", form("Add the outlines", fields, save, remove), said, outlet);
}
