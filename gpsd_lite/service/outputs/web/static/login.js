// Trades the token for a cookie, without letting it into the address bar or the browser's history.

const [form, verdict] = [document.querySelector("form"), document.getElementById("verdict")];
const WRONG = "That token is wrong.";

if (new URLSearchParams(location.search).has("token")) verdict.textContent = WRONG;
history.replaceState(null, "", location.pathname);

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  verdict.textContent = "";
  const field = form.elements.token;
  const response = await fetch(`?${new URLSearchParams({ token: field.value })}`).catch(() => null);
  if (response?.ok) return location.reload();
  verdict.textContent = response?.status === 401 ? WRONG : "The daemon does not answer.";
  field.select();
});
