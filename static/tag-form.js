// Fast entry on the tag form: fill a range, paste from Excel, and move by keys.

(() => {
  const form = document.getElementById("tag");
  const fill = document.getElementById("fill");
  const [hoursBox, mwBox] = fill.querySelectorAll("input");

  // The hours are redrawn when the trade date changes, so they are looked up each time.
  const hours = () => [...form.querySelectorAll("[data-hour]")];
  const boxesOf = (hour) => [...(hour?.querySelectorAll("input") ?? [])];
  const checkAgain = () => form.dispatchEvent(new Event("input", { bubbles: true }));
  const say = (text) => (fill.querySelector("[role=status]").textContent = text);

  function goTo(box) {
    box?.focus();
    box?.select();
  }

  // "7-9, 12" gives those hours. A range follows the clock, so 1-3 includes autumn's HE25.
  function hoursNamed(text) {
    const every = hours();
    const place = (name) => every.findIndex((hour) => hour.dataset.hour === String(Number(name)));
    const named = [];
    for (const range of text.replace(/he/gi, "").replace(/\s*-\s*/g, "-").match(/[^\s,]+/g) ?? []) {
      const [first, last = first] = range.split("-").map(place);
      if (first < 0 || last < first) return [];
      named.push(...every.slice(first, last + 1));
    }
    return named;
  }

  function fillHours() {
    const named = hoursNamed(hoursBox.value);
    say(named.length ? "" : "Name hours of this trade date, such as 7-22.");
    for (const hour of named) {
      const [energy, transmission] = boxesOf(hour);
      energy.value = mwBox.value.trim();
      transmission.value = "";
    }
    checkAgain();
  }

  fill.hidden = false;
  fill.querySelector("button").addEventListener("click", fillHours);
  fill.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.target.matches("button")) return;
    event.preventDefault();
    const named = hoursNamed(hoursBox.value);
    if (event.target === mwBox || !named.length) fillHours();
    else goTo(named.length === 1 ? boxesOf(named[0])[0] : mwBox);
  });

  document.addEventListener("keydown", (event) => {
    if (event.altKey && event.code === "KeyH") {
      event.preventDefault();
      goTo(hoursBox);
    }
  });

  form.addEventListener("keydown", (event) => {
    const box = event.target;
    const hour = box.closest("[data-hour]");
    if (!hour || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return;
    const row = boxesOf(hour).indexOf(box);
    const next = boxesOf(hour.nextElementSibling)[row];
    const target = {
      Enter: next ?? box,
      ArrowRight: box.selectionEnd === box.value.length && next,
      ArrowLeft: box.selectionStart === 0 && boxesOf(hour.previousElementSibling)[row],
      ArrowUp: boxesOf(hour)[0],
      ArrowDown: boxesOf(hour)[1],
    }[event.key];
    if (target) {
      event.preventDefault();
      goTo(target);
    }
  });

  // Each list of values is for one row of boxes. Excel may hold the hours across or down.
  function pasteHours(box, rows) {
    const isDown = rows.length > 2 || rows.every((row) => row.length === 1);
    const lists = isDown ? rows[0].map((_, column) => rows.map((row) => row[column] ?? "")) : rows;
    const hour = box.closest("[data-hour]");
    const firstRow = boxesOf(hour).indexOf(box);
    const following = hours().slice(hours().indexOf(hour));
    if (lists[0].length > following.length || firstRow + lists.length > 2) {
      const room = `${following.length} hours and ${2 - firstRow} rows`;
      return say(`Nothing was pasted: from there, the form has room for only ${room}.`);
    }
    say("");
    lists.forEach((values, row) =>
      values.forEach((value, n) => (boxesOf(following[n])[firstRow + row].value = value.trim())),
    );
  }

  // The path's cells are pasted as they are, as a stray space there is a mistake to be shown.
  function pasteCells(box, rows) {
    let row = box.closest("tr");
    const firstColumn = [...row.querySelectorAll("input")].indexOf(box);
    for (const values of rows) {
      const boxes = [...(row?.querySelectorAll("input") ?? [])].slice(firstColumn);
      boxes.slice(0, values.length).forEach((cell, n) => (cell.value = values[n]));
      row = row?.nextElementSibling;
    }
  }

  form.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text").replace(/\r?\n$/, "");
    const box = event.target;
    if (!/[\t\n]/.test(text) || !box.closest("[data-hour], tr")) return;
    event.preventDefault();
    const rows = text.split(/\r?\n/).map((line) => line.split("\t"));
    (box.closest("[data-hour]") ? pasteHours : pasteCells)(box, rows);
    checkAgain();
  });

  // Each check says which cells are faulty, and what each hour is awarded.
  function showMarks() {
    const { faulty, awards } = JSON.parse(document.getElementById("marks").textContent);
    for (const box of form.querySelectorAll("td input, [data-hour] input")) {
      if (box.name in faulty) box.setAttribute("aria-invalid", "true");
      else box.removeAttribute("aria-invalid");
      const hint = box.parentElement.querySelector(".hint");
      if (hint) hint.textContent = faulty[box.name] ?? "";
    }
    for (const hour of hours()) {
      const { text = "", status = "" } = awards[hour.dataset.hour] ?? {};
      Object.assign(hour.querySelector("small"), { textContent: text, className: status });
    }
  }

  showMarks();
  document.addEventListener("htmx:afterSettle", showMarks);
})();
