// Keep what is typed in the tag form through a reload or a new sign-in, in this browser alone.
// A tag's own page loads this too, to forget the draft that has just become that tag.

(() => {
  const KEY_PREFIX = "tieline draft ";
  const SUBMITTED_KEY = "submitted draft";
  const LIFETIME_MS = 24 * 60 * 60 * 1000;
  const form = document.getElementById("tag");

  // Submit leads to a tag's page only if the tag was stored, and only then is the draft spent.
  const submittedDraftKey = sessionStorage.getItem(SUBMITTED_KEY);
  sessionStorage.removeItem(SUBMITTED_KEY);
  if (!form) {
    localStorage.removeItem(submittedDraftKey);
    return;
  }

  // Each user has a draft for each address, so a new tag and a correction never share one.
  const address = location.pathname + location.search;
  const draftKey = `${KEY_PREFIX}${form.dataset.user} ${address}`;

  function forgetOldDrafts() {
    for (const key of Object.keys(localStorage)) {
      if (!key.startsWith(KEY_PREFIX)) continue;
      const savedAt = JSON.parse(localStorage.getItem(key)).at;
      if (Date.now() - savedAt > LIFETIME_MS) localStorage.removeItem(key);
    }
  }

  function saveDraft() {
    const values = Object.fromEntries(new FormData(form));
    delete values.csrfmiddlewaretoken;
    localStorage.setItem(draftKey, JSON.stringify({ at: Date.now(), values }));
  }

  function discardDraft() {
    localStorage.removeItem(draftKey);
    location.replace(address);
  }

  function addHiddenInput(name, value) {
    const input = document.createElement("input");
    input.type = "hidden";
    input.name = name;
    input.value = value;
    form.append(input);
  }

  function restoreDraft() {
    const draft = localStorage.getItem(draftKey);
    // A form that the server sent back already holds what was typed.
    if (!draft || "posted" in form.dataset) return;

    let lacksBoxes = false;
    for (const [name, value] of Object.entries(JSON.parse(draft).values)) {
      if (form.elements[name]) {
        form.elements[name].value = value;
      } else if (value) {
        addHiddenInput(name, value);
        lacksBoxes = true;
      }
    }
    document.getElementById("restored").hidden = false;

    if (lacksBoxes) {
      // The draft has more rows or hours than the form shows, so the server draws the form again.
      form.requestSubmit(form.elements.check);
    } else {
      form.dispatchEvent(new Event("input", { bubbles: true }));
    }
  }

  forgetOldDrafts();
  form.addEventListener("input", saveDraft);
  form.addEventListener("submit", (event) => {
    if (event.submitter?.name === "submit") sessionStorage.setItem(SUBMITTED_KEY, draftKey);
  });
  document.getElementById("discard").addEventListener("click", discardDraft);
  // Restoring waits for the page to load, so that htmx is ready to check the restored tag.
  window.addEventListener("load", restoreDraft);
})();
