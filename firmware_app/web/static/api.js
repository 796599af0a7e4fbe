// Asking the box. An error with a `status` is its answer; one without means that none came.

import { setText } from "./elements.js";

export const commands = new EventTarget();

// Who the box takes us for. `csrf_token` is null unless we have logged in.
export const session = {};

export async function ask(path, body) {
  const response = await fetch(`/api/v1/${path}`, {
    method: body ? "POST" : "GET",
    headers: body && { "Content-Type": "application/json", "X-CSRF-Token": session.csrf_token ?? "" },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(body ? 30000 : 8000),
  });
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

export function refuse(control, error) {
  const refusal = control.closest("section").querySelector(".refusal");
  setText(refusal, error.status ? error.message : "The box did not answer.");
  refusal.hidden = false;
}

// True if the box obeyed. A refusal is shown in the control's own section.
export async function command(control, path, body = {}) {
  control.disabled = control.closest("section").querySelector(".refusal").hidden = true;
  try {
    await ask(path, body);
    commands.dispatchEvent(new CustomEvent("done", { detail: path }));
    return true;
  } catch (error) {
    refuse(control, error);
    return false;
  } finally {
    control.disabled = false;
  }
}
