// Runs the vouchcode's countdown, and reloads the page once there is an outcome. Without scripts
// the page reloads every few seconds instead, which would interrupt a screen reader.
"use strict";

const timer = document.getElementById("left");
// The server says how long is left, so a wrong clock here does no harm.
let deadline = Date.now() + Number(timer.dataset.millis);

function tick() {
  const seconds = Math.max(0, Math.floor((deadline - Date.now()) / 1000));
  timer.textContent = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

async function poll() {
  try {
    const response = await fetch(`${location.pathname}/state`);
    const [state, millis] = (await response.text()).split(" ");
    if (state === "over") return location.reload();
    if (state === "open") deadline = Date.now() + Number(millis);
  } catch {
    // A phone can lose its data connection during a call. The next poll may get through.
  }
  setTimeout(poll, 1500);
}

setInterval(tick, 250);
poll();
