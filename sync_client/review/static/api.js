// Asking the desk. An error with a `status` is its answer; one without means that none came.

export const session = document.body.dataset;
export const mayChange = session.role !== "viewer";

export function address(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== null && value !== "");
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

// A new login has a new token, and this page may hold work that is not saved.
let hasLoginEnded = false;

// A plain object goes as JSON, and a form, a file or text as it is.
export async function ask(path, body) {
  if (body && hasLoginEnded) {
    session.csrf = (await ask("session")).csrf_token ?? "";
    hasLoginEnded = false;
  }
  const isJson = body?.constructor === Object;
  let response;
  try {
    response = await fetch(`/api/v1/${path}`, {
      method: body ? "POST" : "GET",
      headers: body && { "X-CSRF-Token": session.csrf, ...(isJson && { "Content-Type": "application/json" }) },
      body: isJson ? JSON.stringify(body) : body,
    });
  } catch {
    throw new Error("The desk did not answer. Is peakdesk serve still running?");
  }
  const answer = await response.json().catch(() => ({}));
  if (response.ok) return answer;
  hasLoginEnded ||= [401, 403].includes(response.status);
  const said = response.status === 401
    ? "your login has ended. Log in again in another tab, and then try once more"
    : answer.error ?? response.statusText;
  throw Object.assign(new Error(said), { status: response.status });
}

// Of several questions asked in quick succession, only the last one's answer counts.
export function latestOnly() {
  let count = 0;
  return async (question, use, refuse) => {
    const mine = ++count;
    try {
      const answer = await question;
      if (mine === count) await use(answer);
    } catch (error) {
      if (mine === count) refuse(error);
    }
  };
}

// Runs `action` with the form's values when it is sent, and shows a refusal inside the form.
export function onSubmit(form, action) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    const refusal = form.querySelector(".refusal");
    refusal.textContent = "";
    form.ariaBusy = "true";
    try {
      await action(Object.fromEntries(new FormData(form, event.submitter)));
      form.closest("dialog")?.close();
    } catch (error) {
      refusal.textContent = error.message;
    } finally {
      form.ariaBusy = "false";
    }
  });
}
