import { address, call, get, isOpen, post } from "../api.js";
import { action, card, empty, fill, h, heading, prose, select, statusBadge } from "../dom.js";
import { datasetChoices, moment } from "../format.js";
import { field, form, input } from "../forms.js";
import { alertFields, ruleInWords } from "./alerts.js";
import { allDatasets, paged, usualDataset } from "./shared.js";

const DAYS = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];
const REPEATS = [["*", "Every day"], ...DAYS.map((name, index) => [String(index), `Every ${name}`])];

function inWords(cron) {
  const [, minute, hour, day] = cron.match(/^(\d+) (\d+) \* \* ([*0-6])$/) ?? [];
  return day ? `${REPEATS.find(([value]) => value === day)[1]} at ${hour.padStart(2, "0")}:${minute.padStart(2, "0")}` : h("code", cron);
}

function lastRun(run) {
  if (!run) return null;
  const failed = run.calibrations.filter((each) => each.error).map((each) => `${each.region}: ${each.error.cause}`);
  const total = Object.values(run.counts).reduce((a, b) => a + b, 0);
  const outcome = run.outcome === "unchanged" ? "no new data" : run.outcome && `${run.counts.succeeded ?? 0} of ${total} fitted`;
  const reasons = [run.error?.cause, run.refresh_error?.cause, ...failed].filter(Boolean);
  return [statusBadge(run.status), h("br"), outcome, prose(h("small", moment(run.created_at))), reasons.map((text) => prose(h("small", text)))];
}

function alertsOf({ id, alerts, notify, alert_warnings: unmet = [] }) {
  if (!alerts.length && !notify.length) return "None";
  return [
    prose(h("a", { href: address("#/alerts", { schedule: id }) }, alerts.map(ruleInWords).join("; ") || ruleInWords({ when: "failure" }))),
    notify.length > 0 && prose(h("small", `Sent to ${notify.join(", ")}`)),
    unmet.map(({ message }) => prose(h("small", message))),
  ];
}

export async function schedules(page) {
  const [outlet, editor, channels] = [h(".stack"), h(".stack"), (await get("alerts/channels")).items];
  const editAlerts = (schedule) => {
    const [fields, chosen] = alertFields(channels, schedule);
    const save = () => call("PATCH", `schedules/${schedule.id}`, chosen()).then(page.reload);
    fill(editor, card(`Alerts of ${schedule.name ?? schedule.dataset}`, form("Save the alerts", fields, save)));
    editor.querySelector("input").focus();
  };
  const button = (label, work) => action("button", label, outlet, async () => (await work()) !== false && !page.signal.aborted && page.reload());
  const line = (schedule) => {
    const path = `schedules/${schedule.id}`;
    return [
      [schedule.name ?? schedule.calibrations.map(({ model }) => model).join(", "), prose(h("small", `${schedule.dataset}: ${[schedule.regions].flat().join(", ")}`))],
      [inWords(schedule.cron), h("br"), h("small", schedule.timezone)],
      moment(schedule.next_run_at) ?? "Paused",
      lastRun(schedule.last_run),
      alertsOf(schedule),
      h(
        ".row.actions",
        button("Run now", () => post(`${path}/run`)),
        schedule.last_run && isOpen(schedule.last_run) && button("Cancel the run", () => post(`jobs/${schedule.last_run.id}/cancel`)),
        button(schedule.enabled ? "Pause" : "Resume", () => call("PATCH", path, { enabled: !schedule.enabled })),
        h("button", { type: "button", onclick: () => editAlerts(schedule) }, "Set alerts"),
        button("Delete", () => confirm("Delete this schedule? Its calibrations stay.") && call("DELETE", path)),
      ),
    ];
  };
  const nothing = empty("No schedules yet", "A schedule refreshes the data at set times, and refits whenever they have changed.");
  const header = ["Schedule", "When", "Next run", "Last run", "Alerts", "Actions"];
  const [list, datasets] = await Promise.all([paged(page, "schedules", { brief: true }, "Schedules", header, line, nothing, (each) => each.enabled || (each.last_run && isOpen(each.last_run))), allDatasets()]);
  const fields = h(
    ".fields",
    field("name", "Name", input("text", { placeholder: "Nightly refit" })),
    field("dataset", "Dataset", select(datasetChoices(datasets), usualDataset(datasets)), "Every region is refitted with auto."),
    field("day", "Repeat", select(REPEATS, "*")),
    field("time", "At", input("time", { value: "19:30" })),
    field("timezone", "Time zone", input("text", { value: Intl.DateTimeFormat().resolvedOptions().timeZone })),
    field("cron", "Or as cron", input("text"), "For any other timetable."),
    field("keep_runs", "Runs to keep", input("number", { placeholder: "All" })),
  );
  const [alerting, chosenAlerts] = alertFields(channels);
  const create = ({ day, time = "00:00", cron, ...rest }) =>
    post("schedules", { ...rest, ...chosenAlerts(), cron: cron ?? `${Number(time.slice(3, 5))} ${Number(time.slice(0, 2))} * * ${day}` }).then(page.reload);
  return [heading("Schedules"), outlet, list, editor, card("New schedule", form("Create the schedule", [fields, alerting], create))];
}
