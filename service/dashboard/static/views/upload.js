import { address, call } from "../api.js";
import { fill, h, problemOf, select } from "../dom.js";
import { field, input, read, showProblem } from "../forms.js";

const detect = (...choices) => select([["", "Detect"], ...choices], "");

function datasetName(file) {
  const stem = file.name.replace(/\.[^.]*$/, "").normalize("NFKD").replace(/[^\w.-]+/g, "-").replace(/^[^a-z0-9]+/i, "").slice(0, 56);
  return ["", "dpc", "demo"].includes(stem) ? `my-${stem || "data"}` : stem;
}

/** A place to drop a file. `uploaded` gets the dataset that it became. */
export function uploader(uploaded) {
  const picker = input("file", { accept: ".csv,.tsv,.txt,.json,.xlsx", onchange: () => send() });
  const outlet = h(".stack");
  const options = h(
    ".fields",
    field("population", "Population of the file's region", input("number"), "Only compartmental models need it."),
    field("date_order", "Order of dates", detect(["dmy", "Day first"], ["mdy", "Month first"], ["ymd", "Year first"])),
    field("decimal", "Decimal mark", detect(["point", "Point"], ["comma", "Comma"])),
    field("columns", "Other headers", input("text", { placeholder: "date:Giorno; new_cases:Positivi" })),
    field("encoding", "Encoding", input("text", { placeholder: "Detect" })),
    field("sheet", "Worksheet", input("text")),
  );
  const again = h("button", { type: "button", onclick: () => send() }, "Read the file again");
  const zone = h(
    ".drop.stack",
    field("file", "Drop your own file here, or choose one", picker, "CSV, TSV, JSON or xlsx, with a date column and a series such as new_cases."),
    h("details", h("summary", "How to read the file"), h(".stack", options, h(".row", again))),
    outlet,
  );

  async function send() {
    const [file] = picker.files;
    if (!file) return picker.focus();
    const query = read(options);
    showProblem(zone, outlet, null);
    fill(outlet, h("p.muted", { role: "status" }, "Reading…"));
    try {
      const columns = query.columns?.split(";").filter((pair) => pair.trim());
      const dataset = await call("PUT", address(`datasets/${datasetName(file)}`, { ...query, columns }), file);
      const link = h("a", { href: `#/datasets/${dataset.name}` }, `${dataset.notes.length} quality note(s)`);
      fill(outlet, h("p", { role: "status" }, `Stored as ${dataset.name}, with data up to ${dataset.end} and `, link, "."));
      uploaded(dataset);
    } catch (error) {
      showProblem(zone, outlet, problemOf(error));
    }
  }

  for (const name of ["dragover", "dragleave", "drop"]) {
    zone.addEventListener(name, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", name === "dragover");
      if (name !== "drop") return;
      picker.files = event.dataTransfer.files;
      send();
    });
  }
  return zone;
}
