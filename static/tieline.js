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
const offline = (isShown) => () => {
  document.getElementById("offline").hidden = !isShown;
};
document.addEventListener("htmx:sendError", offline(true));
document.addEventListener("htmx:responseError", offline(true));
document.addEventListener("htmx:afterSwap", offline(false));
