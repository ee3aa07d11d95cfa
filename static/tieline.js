// The little that htmx and CSS cannot do. No page needs it to work.

// A Print button opens the browser's dialog.
document.addEventListener("click", (event) => {
  if (event.target.matches("[data-print]")) window.print();
});

// The box in a table's head ticks or clears every row.
document.addEventListener("click", (event) => {
  const headBox = event.target;
  if (!headBox.matches("[data-tick-all]")) return;
  for (const rowBox of headBox.closest("table").querySelectorAll("[name=ticked]")) {
    rowBox.checked = headBox.checked;
  }
});

// A form with data-confirm asks that question before it is sent.
document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !window.confirm(question)) event.preventDefault();
});

// A board that has silently stopped refreshing would look like a quiet hour, so a failed refresh
// shows a warning until one succeeds.
function showOfflineWarning() {
  document.getElementById("offline").hidden = false;
}

function hideOfflineWarning() {
  document.getElementById("offline").hidden = true;
}

document.addEventListener("htmx:sendError", showOfflineWarning);
document.addEventListener("htmx:responseError", showOfflineWarning);
document.addEventListener("htmx:afterSwap", hideOfflineWarning);
