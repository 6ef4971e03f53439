import { call, finished, post } from "../api.js";
import { action, card, empty, h, heading, prose, select, statusBadge } from "../dom.js";
import { datasetChoices, moment } from "../format.js";
import { field, form, input } from "../forms.js";
import { allDatasets, paged } from "./shared.js";

function lastRun(run) {
  if (!run) return null;
  const failed = run.calibrations.filter((each) => each.error).map((each) => `${each.region}: ${each.error.cause}`);
  const done = run.calibrations.filter((each) => each.status === "succeeded").length;
  const outcome = run.outcome === "unchanged" ? "no new data" : run.outcome && `${done} of ${run.calibrations.length} fitted`;
  const reasons = [run.error?.cause, run.refresh_error?.cause, ...failed].filter(Boolean);
  return [statusBadge(run.status), ` ${outcome ?? ""}`, prose(h("small", moment(run.created_at))), reasons.map((text) => prose(h("small", text)))];
}

export async function schedules(page) {
  const outlet = h(".stack");
  const button = (label, work) => action("button", label, outlet, async () => (await work()) !== false && !page.signal.aborted && page.reload());
  const line = (schedule) => {
    const path = `schedules/${schedule.id}`;
    return [
      [schedule.name ?? schedule.calibrations.map(({ model }) => model).join(", "), prose(h("small", `${schedule.dataset}: ${[schedule.regions].flat().join(", ")}`))],
      [h("code", schedule.cron), h("br"), h("small", schedule.timezone)],
      moment(schedule.next_run_at) ?? "Paused",
      lastRun(schedule.last_run),
      h(
        ".row",
        button("Run now", async () => finished(await post(`${path}/run`))),
        button(schedule.enabled ? "Pause" : "Resume", () => call("PATCH", path, { enabled: !schedule.enabled })),
        button("Delete", () => confirm("Delete this schedule? Its calibrations stay.") && call("DELETE", path)),
      ),
    ];
  };
  const nothing = empty("No schedules yet", "A schedule refreshes the data at set times, and refits whenever they have changed.");
  const header = ["Schedule", "When", "Next run", "Last run", "Actions"];
  const [list, datasets] = await Promise.all([paged(page, "schedules", {}, "Schedules", header, line, nothing), allDatasets()]);
  const fields = h(
    ".fields",
    field("name", "Name", input("text", { placeholder: "Nightly refit" })),
    field("dataset", "Dataset", select(datasetChoices(datasets), "dpc"), "Every region is refitted with auto."),
    field("cron", "When, as cron", input("text", { value: "30 19 * * *" }), "Minute, hour, day, month, weekday."),
    field("timezone", "Time zone", input("text", { placeholder: "Europe/Rome" })),
    field("keep_runs", "Runs to keep", input("number", { placeholder: "All" })),
  );
  return [heading("Schedules"), outlet, list, card("New schedule", form("Create the schedule", fields, (given) => post("schedules", given).then(page.reload)))];
}
