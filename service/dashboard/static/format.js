// Numbers, dates and names in words. Days are whole days in UTC, counted from 1970.

const plain = (options) => new Intl.NumberFormat("en", options).format;
const [whole, precise] = [plain({ maximumFractionDigits: 0 }), plain({ maximumSignificantDigits: 3 })];

export const compact = plain({ notation: "compact", maximumSignificantDigits: 3 });
export const percent = (share) => (share == null ? null : `${Math.round(100 * share)}%`);

export function number(value) {
  if (value == null) return null;
  if (value !== 0 && Math.abs(value) < 1e-4) return value.toExponential(1);
  return Math.abs(value) >= 100 ? whole(value) : precise(value);
}

const MOMENT = { day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit", timeZoneName: "short" };
export const dayOf = (date) => Date.parse(date) / 86_400_000;
export const dateOf = (day) => new Date(day * 86_400_000).toISOString().slice(0, 10);
export const moment = (time) => time && new Date(time).toLocaleString("en-GB", MOMENT);
/** A value rounded as `number` shows it. */
export const asShown = (value) => Number(number(value).replaceAll(",", ""));
export const LEVELS = ["epidemic", "medium", "high", "very_high"];
const LEVEL_LABELS = { baseline: "Baseline", epidemic: "Low", medium: "Medium", high: "High", very_high: "Very high" };
export const levelLabel = (level) => LEVEL_LABELS[level];
export const SCALE = `From the lowest up: ${Object.values(LEVEL_LABELS).join(", ").toLowerCase()}.`;
/** Of a series in a job's `data`, or else of one that only its model has. */
export const kindOf = (data, series) => data.kinds?.[series] ?? (series.startsWith("new_") ? "count" : "stock");
const ACRONYMS = /\b(ili|ari|sari|rsv|icu|covid)\b/gi;
export const words = (name) => (name[0].toUpperCase() + name.slice(1).replaceAll("_", " ").replace(".", ", ")).replace(ACRONYMS, (each) => each.toUpperCase());
export const daysSince = (date) => Math.floor(Date.now() / 86_400_000 - dayOf(date));
export const ago = (date) => new Intl.RelativeTimeFormat("en", { numeric: "auto" }).format(-daysSince(date), "day");

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
/** A day, or a period by its last day. */
export function dated(date, period) {
  const [year, month, day] = date.split("-").map(Number);
  return `${period === "month" ? "" : `${day} `}${MONTHS[month - 1]} ${year}`;
}
export const periodTo = (date, period) => (period === "week" ? "the week to " : "") + dated(date, period);
export const datasetLabel = ({ name, synthetic }) => (synthetic ? `${name} (synthetic)` : name === "dpc" ? "dpc (Protezione Civile)" : name);
export const datasetChoices = (datasets) => datasets.map((dataset) => [dataset.name, datasetLabel(dataset)]);

const SAYS_NOTHING = /^(values?|n|count|number|observation|y)(?=$|\.)/;
const KINDS = { total: "running total", stock: "level", percent: "percentage" };
const UNITS = { stock: "", covariate: "", proportion: "", percent: ", in %", total: ", in total" };
/** A series whose name says nothing goes by its kind. */
export const seriesName = (name, kind) => words(name.replace(SAYS_NOTHING, KINDS[kind] ?? kind ?? "count"));
export function seriesTitle(name, kind, period, perHead) {
  const [title, people, each] = [seriesName(name, kind), perHead ? " per 100,000" : "", period === "since_previous" ? "report" : period];
  if (kind === "percent" && /percent/i.test(title)) return title;
  return title + people + (UNITS[kind] ?? ` ${SAYS_NOTHING.test(name) && !perHead ? "per" : "a"} ${each}`);
}
export const chance = (share) => (share > 0.99 ? "over 99%" : share != null && share < 0.01 ? "under 1%" : percent(share));
