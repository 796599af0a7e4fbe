// Who is logged in, and the way in for those who see only the health.

import { ask, session } from "./api.js";
import { byId, setText } from "./elements.js";

export const isOpen = () => byId("closed").hidden;

export async function learnSession() {
  if (session.role) return;
  Object.assign(session, await ask("session"));
  document.body.classList.toggle("viewer", session.role === "viewer");
  byId("account").hidden = !session.csrf_token;
  byId("account").elements.csrf_token.value = session.csrf_token ?? "";
  setText(byId("user"), `${session.user}, ${session.role}`);
}

// `status` is 401 where a login would do, and 403 where it needs TLS first.
export function shutOut(status) {
  // A login has ended, and the samples on show must go with it.
  if (session.role) location.reload();
  byId("log-in").href = status === 401 ? "/login" : `https://${location.host}/login`;
  byId("closed").hidden = false;
}
