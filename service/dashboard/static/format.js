// Numbers, dates and names in words. Days are whole days in UTC, counted from 1970.

const plain = (options) => new Intl.NumberFormat("en", options).format;
const [whole, precise] = [plain({ maximumFractionDigits: 0 }), plain({ maximumSignificantDigits: 3 })];

const signedPercent = plain({ style: "percent", signDisplay: "exceptZero" });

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
export const words = (name) => (name === "ili" ? "ILI" : name[0].toUpperCase() + name.slice(1).replaceAll("_", " "));
export const age = (days) => (days <= 0 ? "from today" : `${whole(days)} day${days === 1 ? "" : "s"} old`);
export const datasetLabel = ({ name, synthetic }) => (synthetic ? `${name} (synthetic)` : name === "dpc" ? "dpc (Protezione Civile)" : name);
export const datasetChoices = (datasets) => datasets.map((dataset) => [dataset.name, datasetLabel(dataset)]);
export const weeklyChange = (growthRate) => signedPercent(Math.expm1(7 * growthRate));
export const seriesTitle = (name, kind, period, perHead) =>
  words(name) + (perHead ? " per 100,000" : "") + ({ stock: "", covariate: "", proportion: "", percent: ", in percent", total: ", in total" }[kind] ?? (period === "since_previous" ? " a report" : ` a ${period}`));
export const chance = (share) => (share > 0.99 ? "over 99%" : share != null && share < 0.01 ? "under 1%" : percent(share));
