// Loads the demo, and keeps it moving for as long as this page is open.

import { button, toast } from "../base/controls.js";
import { request } from "./http.js";

const TOP_UP_MILLISECONDS = 3000;
const stopper = button("Stop demo", "stop", () => (stopper.hidden = true), ".quiet.shrinks");
stopper.hidden = true;

/** The button that stops the demo. It is seen only while the demo runs. */
export const stopDemoButton = () => stopper;

export async function startDemo() {
  await load();
  if (stopper.hidden) setTimeout(topUp, TOP_UP_MILLISECONDS);
  stopper.hidden = false;
}

const load = () => request("v1/demo", {}, { method: "POST" });

async function topUp() {
  if (stopper.hidden) return;
  try {
    await load();
    setTimeout(topUp, TOP_UP_MILLISECONDS);
  } catch (error) {
    stopper.hidden = true;
    toast(`The demo has stopped. ${error.message}`);
  }
}
