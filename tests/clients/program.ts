// Upload, forecast and read, with the types that openapi-typescript makes from openapi.json.
import createClient from "openapi-fetch";
import type { components, paths } from "./schema.js";

declare const process: { argv: string[] };
const api = createClient<paths, "application/json">({ baseUrl: process.argv[2] });
const whole: components["schemas"]["CalibrationRequest"] = { region: "Lazio" };
// @ts-expect-error: a weight is a number
const wrong: components["schemas"]["CalibrationRequest"] = { weights: { active: "1" }, parameters: { beta: { value: 1 } } };

await api.PUT("/datasets/{name}", {
  params: { path: { name: "typed" } },
  body: new Blob([process.argv[3]]),
  bodySerializer: (file) => file,
  headers: { "Content-Type": "text/csv" },
});
const job = await api.POST("/calibrations", { body: { dataset: "typed" }, params: { header: { prefer: "wait=50" } } });
const table = await api.GET("/calibrations/{id}/forecast", { params: { path: { id: job.data!.id }, query: { quantile: [0.5] } } });
const median: number = table.data!.rows[0].value;
console.log(JSON.stringify({ median, requests: [whole, wrong].length }));
