// Past runs, newest first.

import { read, reporting } from "./api.js";
import { byId, element, figure } from "./dom.js";
import { openRun } from "./result.js";

let cursor;

function entry({ id, name, kind, status, summary, created_at }) {
  const outcome = summary?.decision ? `${summary.decision}, ${figure(summary.value)}` : status;
  const about = element("small", {}, [kind, outcome, new Date(created_at).toLocaleString()].join(" · "));
  const open = reporting(() => {
    byId("history").open = false;
    byId("result").focus();
    return openRun(id);
  });
  return element("li", {}, element("button", { onclick: open }, element("span", {}, name ?? "Unnamed"), about));
}

export async function listRuns(after) {
  if (!byId("history").open) return;
  const page = await read(`/v1/runs?limit=20${after ? `&cursor=${after}` : ""}`);
  const entries = page.items.map(entry);
  if (after) byId("runs").append(...entries);
  else byId("runs").replaceChildren(...(entries.length ? entries : [element("li", {}, "There are none yet.")]));
  if (after) entries[0]?.firstChild.focus();
  cursor = page.next_cursor;
  byId("more").hidden = !cursor;
}

byId("history").ontoggle = reporting(() => listRuns());
byId("more").onclick = reporting(() => listRuns(cursor));
