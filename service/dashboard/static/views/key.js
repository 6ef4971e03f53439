import { key } from "../api.js";
import { failure, h, heading } from "../dom.js";
import { field, form, input } from "../forms.js";

export function keyView(page, problem) {
  const control = input("password", { autocomplete: "off" });
  const hint = "The operator makes one with `epifit keys create`. It is kept in this browser until you forget it.";
  const use = (value) => {
    key.set(value);
    if (problem || !value) page.reload();
    else location.hash = "#/";
  };
  const forget = key.get() && h("button", { type: "button", onclick: () => use(null) }, "Forget the saved key");
  const save = ({ token = "" }) => use(token.replace(/[^\x21-\x7e]/g, ""));
  return [
    heading(problem ? "This service needs an API key" : "API key"),
    problem && key.get() && failure(problem),
    h("section.card", form("Use this key", field("token", "API key", control, hint), save, forget)),
  ];
}
