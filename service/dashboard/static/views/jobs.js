import { address, call, isOpen, post } from "../api.js";
import { action, empty, h, heading, prose, select, statusBadge } from "../dom.js";
import { moment, percent, words } from "../format.js";
import { paged } from "./shared.js";

const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

/** A run's own job ends once it has queued its calibrations. */
const asAWhole = (job) => job.run ?? job;

function fitted({ counts }) {
  const total = Object.values(counts).reduce((a, b) => a + b, 0);
  return total > 0 && ` ${counts.succeeded ?? 0} of ${total} fitted`;
}

export async function jobs(page) {
  const status = STATUSES.find((name) => name === page.query.get("status"));
  const outlet = h(".stack");
  const line = (job) => {
    const { id, kind, request, data } = job;
    const whole = asAWhole(job);
    const name = kind === "calibration" ? `${data?.region ?? request.region} · ${request.model}` : ({ run: "Scheduled run", forecast: `Forecast · ${request.model}` }[kind] ?? words(kind));
    const link = { refresh: `#/datasets/${request.dataset}`, run: "#/schedules", review: "#/schedules" }[kind] ?? `#/${kind}s/${id}`;
    const cancel = () => post(`jobs/${id}/cancel`).then(page.reload);
    const remove = () => confirm(`Delete ${name} and its result?`) && call("DELETE", `jobs/${id}`).then(page.reload);
    return [
      h("a", { href: link }, name),
      data?.synthetic ? `${request.dataset} (synthetic)` : request.dataset,
      [statusBadge(whole.status), job.run ? fitted(job.run) : job.status === "running" && ` ${percent(job.progress.fraction)}`, job.error && prose(h("small", job.error.cause))],
      moment(job.created_at),
      whole.finished_at && job.started_at && `${((Date.parse(whole.finished_at) - Date.parse(job.started_at)) / 1000).toFixed(2)} s`,
      action("button", isOpen(whole) ? "Cancel" : "Delete", outlet, isOpen(whole) ? cancel : remove),
    ];
  };
  const filter = select([["", "Any status"], ...STATUSES], status, {
    "aria-label": "Status",
    onchange: () => (location.hash = address("#/jobs", { status: filter.value || null })),
  });
  const nothing = empty(status ? `No ${status} jobs` : "No jobs yet", "Every calibration, forecast, backtest and refresh is a job.", h("a.button.primary", { href: "#/new" }, "New calibration"));
  return [
    heading("Jobs", filter, h("button", { onclick: page.reload }, "Reload")),
    outlet,
    await paged(page, "jobs", { status }, "Jobs", ["Job", "Dataset", "Status", "Posted", "Took", "Action"], line, nothing, (job) => isOpen(asAWhole(job))),
  ];
}
