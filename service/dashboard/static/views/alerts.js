// The alerts that have been raised, and the fields that set a schedule's rules.

import { address, download } from "../api.js";
import { action, empty, h, heading, prose, select } from "../dom.js";
import { LEVELS, SCALE, levelLabel, moment, number, percent } from "../format.js";
import { input } from "../forms.js";
import { paged, weekOf } from "./shared.js";

const KINDS = { "alert.signal": "Unusual report", "alert.level": "Level", "alert.above": "Forecast above a limit", "alert.failure": "Failure", "job.succeeded": "Job succeeded", "job.failed": "Job failed" };

export function ruleInWords({ when, level, threshold, probability }) {
  const limit = () => (LEVELS.includes(threshold) ? `the ${levelLabel(threshold).toLowerCase()} level` : number(threshold));
  return {
    signal: () => "An unusual report",
    level: () => `${levelLabel(level)} level`,
    above: () => `${percent(probability)} likely to pass ${limit()}`,
    failure: () => "A failure",
  }[when]();
}

export async function alerts(page) {
  const [filters, outlet] = [{ schedule: page.query.get("schedule") }, h(".stack")];
  const delivery = ({ channel, status, error }) => prose(`${channel}: ${status}`, error && h("small", ` ${error}`));
  const line = (alert) => [
    prose(alert.text),
    KINDS[alert.type],
    h("a", { href: weekOf(alert.dataset, { search: alert.region }) }, [alert.dataset, alert.region].filter(Boolean).join(": ")),
    moment(alert.timestamp),
    alert.deliveries.length ? alert.deliveries.map(delivery) : "Listed here alone",
  ];
  const nothing = empty("No alerts yet", "A schedule raises them when a report is unusual, a level is reached, or a forecast is likely to pass a limit.", h("a.button.primary", { href: "#/schedules" }, "Set alerts on a schedule"));
  const save = action("button", "Alerts, CSV", outlet, () => download(address("alerts", { ...filters, format: "csv" }), "alerts.csv"));
  return [heading("Alerts", save), outlet, await paged(page, "alerts", filters, "Alerts", ["Alert", "Kind", "Where", "Raised", "Sent to"], line, nothing)];
}

/** Returns the fields, and a function that gives `alerts` and `notify`. What the fields cannot show of `schedule` is kept. */
export function alertFields(channels, schedule = { alerts: [], notify: [] }) {
  const firstOf = (when) => schedule.alerts.find((rule) => rule.when === when);
  const box = (on) => input("checkbox", { checked: Boolean(on) });
  const boxes = Object.fromEntries(["signal", "level", "above", "failure"].map((when) => [when, box(firstOf(when))]));
  const ticking = (when) => ({ oninput: () => (boxes[when].checked = true) });
  const level = select(LEVELS.map((name) => [name, levelLabel(name)]), firstOf("level")?.level ?? "high", { "aria-label": "Level that raises an alert", ...ticking("level") });
  const limit = input("text", { "aria-label": "Limit", inputmode: "decimal", value: firstOf("above")?.threshold, ...ticking("above") });
  const likelihood = input("number", { "aria-label": "Chance of passing it, in %", value: 100 * (firstOf("above")?.probability ?? 0.5) });
  const sending = channels.map((name) => [name, box(schedule.notify.includes(name))]);
  const check = (control, text) => h("label.check", control, text);
  const fields = h(
    "fieldset",
    h("legend", "Raise an alert when"),
    check(boxes.signal, "A report is unusually high"),
    h(".row", check(boxes.level, "A report reaches the level"), level, h("small", SCALE)),
    h(".row", check(boxes.above, "A forecast may pass"), limit, "with a chance of", likelihood, "% or more"),
    check(boxes.failure, "A run fails"),
    sending.length ? h(".row", "Send them to", sending.map(([name, control]) => check(control, name))) : h("p.muted.small", "Alerts are listed on the Alerts page. To have them sent too, the operator lists channels in EPIFIT_CHANNELS."),
  );

  function chosen() {
    const threshold = limit.value.trim() && Number.isFinite(Number(limit.value)) ? Number(limit.value) : limit.value.trim();
    const details = { level: { level: level.value }, above: { threshold, probability: likelihood.value / 100 } };
    const ticked = Object.keys(boxes).filter((when) => boxes[when].checked);
    const others = schedule.alerts.filter((rule) => ticked.includes(rule.when) && rule !== firstOf(rule.when));
    return {
      alerts: [...ticked.map((when) => ({ ...firstOf(when), when, ...details[when] })), ...others],
      notify: sending.filter(([, control]) => control.checked).map(([name]) => name),
    };
  }

  return [fields, chosen];
}
