// Follows one run to its end and shows its report. Files are fetched, not linked, so that they carry the key.

import { call, read, reporting } from "./api.js";
import { byId, element } from "./dom.js";
import { edit } from "./editor.js";

const POLL_MILLISECONDS = 400;
const frame = byId("report");
let current;

const isFinished = (run) => !["queued", "running"].includes(run.status);
const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

function showStatus(run, text) {
  byId("status").textContent = text;
  byId("progress").hidden = byId("cancel").hidden = isFinished(run);
  byId("progress").value = run.progress;
}

async function polled(run) {
  await pause(POLL_MILLISECONDS);
  try {
    return await read(`/v1/runs/${run.id}`);
  } catch (error) {
    // A job outlives a restart of the service or of its database.
    if (error.status && error.status < 500) throw error;
    await pause(5 * POLL_MILLISECONDS);
    return run;
  }
}

export async function follow(run) {
  const mine = (current = { run });
  history.replaceState(null, "", `#${run.id}`);
  frame.hidden = byId("downloads").hidden = true;
  byId("result").scrollIntoView({ block: "nearest" });
  while (!isFinished(mine.run)) {
    showStatus(mine.run, mine.run.status === "queued" ? "Queued" : `Running: ${Math.floor(100 * mine.run.progress)}%`);
    mine.run = await polled(mine.run);
    if (current !== mine) return;
  }
  showStatus(mine.run, "Drawing the report…");
  const page = await (await call(`/v1/runs/${run.id}/report`)).text();
  if (current !== mine) return;
  Object.assign(frame, { srcdoc: page, hidden: false });
  byId("downloads").hidden = false;
  // A stored batch counts its rows rather than repeating them, so its request cannot be sent again.
  byId("edit").hidden = run.kind === "batch";
  showStatus(mine.run, `Run ${mine.run.status}`);
}

export const openRun = async (id) => follow(await read(`/v1/runs/${id}`));

async function download({ target }) {
  const { id } = current.run;
  const file = await (await call(`/v1/runs/${id}${target.dataset.path}`)).blob();
  const link = element("a", { href: URL.createObjectURL(file), download: `flexval-${id}.${target.dataset.ending}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

frame.onload = () => {
  const page = frame.contentDocument.documentElement;
  new ResizeObserver(() => requestAnimationFrame(() => (frame.height = page.offsetHeight + 2))).observe(page);
  if (!frame.hidden && byId("result").getBoundingClientRect().top > innerHeight / 2) byId("result").scrollIntoView();
};
byId("cancel").onclick = reporting(() => call(`/v1/runs/${current.run.id}/cancel`, { method: "POST" }));
byId("print").onclick = () => frame.contentWindow.print();
byId("edit").onclick = () =>
  edit(current.run.kind, current.run.request, `Inputs of ${current.run.name ?? "a past run"}`);
document.querySelectorAll("#downloads [data-ending]").forEach((button) => (button.onclick = reporting(download)));
