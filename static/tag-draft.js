// Keep what is typed in the tag form through a reload or a new sign-in, in this browser alone.

(() => {
  const PREFIX = "tieline draft ";
  const LIFETIME = 24 * 60 * 60 * 1000;
  const form = document.getElementById("tag");

  // Submit leads to a tag's page only if the tag was stored, and only then is the draft spent.
  const submitted = sessionStorage.getItem("submitted draft");
  sessionStorage.removeItem("submitted draft");
  if (!form) return void localStorage.removeItem(submitted);

  for (const old of Object.keys(localStorage).filter((name) => name.startsWith(PREFIX))) {
    if (Date.now() - JSON.parse(localStorage[old]).at > LIFETIME) localStorage.removeItem(old);
  }

  const key = `${PREFIX}${form.dataset.user} ${location.pathname}${location.search}`;

  function save() {
    const values = Object.fromEntries(new FormData(form));
    delete values.csrfmiddlewaretoken;
    localStorage.setItem(key, JSON.stringify({ at: Date.now(), values }));
  }

  function restore({ values }) {
    let lacksCells = false;
    for (const [name, value] of Object.entries(values)) {
      if (form.elements[name]) {
        form.elements[name].value = value;
      } else if (value) {
        form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
        lacksCells = true;
      }
    }
    document.getElementById("restored").hidden = false;
    // The server draws the form again if the draft has more rows or hours than it shows.
    if (lacksCells) form.requestSubmit(form.elements.check);
    else form.dispatchEvent(new Event("input", { bubbles: true }));
  }

  form.addEventListener("input", save);
  form.addEventListener("submit", ({ submitter }) => {
    if (submitter?.name === "submit") sessionStorage.setItem("submitted draft", key);
  });
  document.getElementById("discard").addEventListener("click", () => {
    localStorage.removeItem(key);
    location.replace(location.pathname + location.search);
  });
  // It waits for htmx, which checks the restored tag.
  window.addEventListener("load", () => {
    const draft = localStorage.getItem(key);
    if (draft && !("posted" in form.dataset)) restore(JSON.parse(draft));
  });
})();
