// The little that htmx and CSS cannot do. No page needs it to work.

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-print]")) window.print();
  if (target.matches("[data-tick-all]")) {
    for (const box of target.closest("table").querySelectorAll("[name=ticked]")) {
      box.checked = target.checked;
    }
  }
});

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !window.confirm(question)) event.preventDefault();
});

// A board that has silently stopped refreshing would look like a quiet hour.
document.addEventListener("htmx:afterRequest", ({ detail }) => {
  const wasReplaced = detail.xhr.status === 0 && detail.error === undefined && !detail.failed;
  if (!wasReplaced) document.getElementById("offline").hidden = Boolean(detail.successful);
});
document.addEventListener("htmx:sendError", () => {
  document.getElementById("offline").hidden = false;
});
