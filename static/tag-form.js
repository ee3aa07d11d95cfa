// Fast entry on the tag form: fill a range of hours, paste from Excel, and move by keys.
// Each hour of the profile is an element with data-hour, which holds two boxes: the energy in its
// first row and the transmission in its second.

(() => {
  const ENERGY_ROW = 0;
  const TRANSMISSION_ROW = 1;
  const ROW_COUNT = 2;

  const form = document.getElementById("tag");
  const fillRow = document.getElementById("fill");
  const hoursBox = document.getElementById("fill-hours");
  const mwBox = document.getElementById("fill-mw");

  // The hours are redrawn when the trade date changes, so they are looked up each time.
  function allHours() {
    return Array.from(form.querySelectorAll("[data-hour]"));
  }

  // There is no element before the first hour or after the last, and so there are no boxes.
  function boxesIn(element) {
    return element ? Array.from(element.querySelectorAll("input")) : [];
  }

  // Setting a value from a script fires no event, and both the check and the draft wait for one.
  function announceChange() {
    form.dispatchEvent(new Event("input", { bubbles: true }));
  }

  function showMessage(text) {
    fillRow.querySelector("[role=status]").textContent = text;
  }

  function goTo(box) {
    box.focus();
    box.select();
  }

  // ---- Filling a range of hours ----

  // Text such as "7-9, HE12" gives those hours, and text that is wrong anywhere gives none.
  // A range follows the clock, so 1-3 includes the repeated hour of autumn, HE25.
  function hoursNamed(text) {
    const hours = allHours();
    const indexOf = (name) => hours.findIndex((hour) => hour.dataset.hour === String(Number(name)));
    const tidied = text.replace(/he/gi, "").replace(/\s*-\s*/g, "-");
    const ranges = tidied.match(/[^\s,]+/g) ?? [];

    const named = [];
    for (const range of ranges) {
      const [first, last = first] = range.split("-").map(indexOf);
      if (first < 0 || last < first) return [];
      named.push(...hours.slice(first, last + 1));
    }
    return named;
  }

  function fillHours() {
    const hours = hoursNamed(hoursBox.value);
    showMessage(hours.length ? "" : "Name hours of this trade date, such as 7-22.");
    for (const hour of hours) {
      const boxes = boxesIn(hour);
      boxes[ENERGY_ROW].value = mwBox.value.trim();
      boxes[TRANSMISSION_ROW].value = "";
    }
    announceChange();
  }

  // Enter after one hour jumps to that hour. After several, it moves on to ask for their MW.
  function handleEnterInFillRow(event) {
    if (event.key !== "Enter" || event.target.matches("button")) return;
    event.preventDefault();
    const hours = hoursNamed(hoursBox.value);
    if (event.target === mwBox || hours.length === 0) {
      fillHours();
    } else if (hours.length === 1) {
      goTo(boxesIn(hours[0])[ENERGY_ROW]);
    } else {
      goTo(mwBox);
    }
  }

  // ---- Moving by keys ----

  function handleAltH(event) {
    if (event.altKey && event.code === "KeyH") {
      event.preventDefault();
      goTo(hoursBox);
    }
  }

  // The box that a key leads to, if any. Left and right leave a box only from the end of its text.
  function boxReachedBy(key, box, hour) {
    const row = boxesIn(hour).indexOf(box);
    const previousBox = boxesIn(hour.previousElementSibling)[row];
    const nextBox = boxesIn(hour.nextElementSibling)[row];
    switch (key) {
      case "Enter":
        return nextBox ?? box; // In the last hour it stays, or Enter would send the form.
      case "ArrowRight":
        return box.selectionEnd === box.value.length ? nextBox : null;
      case "ArrowLeft":
        return box.selectionStart === 0 ? previousBox : null;
      case "ArrowUp":
        return boxesIn(hour)[ENERGY_ROW];
      case "ArrowDown":
        return boxesIn(hour)[TRANSMISSION_ROW];
      default:
        return null;
    }
  }

  function handleKeyInProfile(event) {
    const hour = event.target.closest("[data-hour]");
    const hasModifier = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey;
    if (!hour || hasModifier) return;
    const destination = boxReachedBy(event.key, event.target, hour);
    if (destination) {
      event.preventDefault();
      goTo(destination);
    }
  }

  // ---- Pasting from Excel ----

  function transposed(rows) {
    return rows[0].map((_, column) => rows.map((row) => row[column] ?? ""));
  }

  // Excel may hold the hours across or down. Either way, they become a list for each row of boxes.
  function pasteHours(box, pastedRows) {
    const isOneColumn = pastedRows.every((row) => row.length === 1);
    const hoursRunDown = pastedRows.length > ROW_COUNT || isOneColumn;
    const valueRows = hoursRunDown ? transposed(pastedRows) : pastedRows;

    const firstHour = box.closest("[data-hour]");
    const firstRow = boxesIn(firstHour).indexOf(box);
    const hoursLeft = allHours().slice(allHours().indexOf(firstHour));
    const rowsLeft = ROW_COUNT - firstRow;
    if (valueRows[0].length > hoursLeft.length || valueRows.length > rowsLeft) {
      const room = `${hoursLeft.length} hours and ${rowsLeft} rows`;
      showMessage(`Nothing was pasted: from there, the form has room for only ${room}.`);
      return;
    }

    showMessage("");
    for (const [rowOffset, values] of valueRows.entries()) {
      for (const [hourOffset, value] of values.entries()) {
        boxesIn(hoursLeft[hourOffset])[firstRow + rowOffset].value = value.trim();
      }
    }
  }

  // The path's cells are pasted as they are, as a stray space there is a mistake to be shown.
  function pasteCells(box, pastedRows) {
    let tableRow = box.closest("tr");
    const firstColumn = boxesIn(tableRow).indexOf(box);
    for (const values of pastedRows) {
      const boxes = boxesIn(tableRow).slice(firstColumn, firstColumn + values.length);
      for (const [offset, cellBox] of boxes.entries()) {
        cellBox.value = values[offset];
      }
      tableRow = tableRow?.nextElementSibling;
    }
  }

  // Excel puts tabs between cells, and a newline after every row. One cell pastes as usual.
  function handlePaste(event) {
    const box = event.target;
    const text = event.clipboardData.getData("text").replace(/\r?\n$/, "");
    const hasSeveralCells = /[\t\n]/.test(text);
    if (!hasSeveralCells || !box.closest("[data-hour], tr")) return;

    event.preventDefault();
    const pastedRows = text.split(/\r?\n/).map((line) => line.split("\t"));
    if (box.closest("[data-hour]")) {
      pasteHours(box, pastedRows);
    } else {
      pasteCells(box, pastedRows);
    }
    announceChange();
  }

  // ---- Showing the result of each check ----

  function markFaultyBoxes(hintsByName) {
    for (const box of form.querySelectorAll("td input, [data-hour] input")) {
      if (box.name in hintsByName) {
        box.setAttribute("aria-invalid", "true");
      } else {
        box.removeAttribute("aria-invalid");
      }
      const hint = box.parentElement.querySelector(".hint");
      if (hint) hint.textContent = hintsByName[box.name] ?? "";
    }
  }

  function showAwards(awardsByHour) {
    for (const hour of allHours()) {
      const award = awardsByHour[hour.dataset.hour];
      const caption = hour.querySelector("[data-award]");
      caption.textContent = award?.text ?? "";
      caption.className = award?.status ?? "";
    }
  }

  // Each verdict from the server carries these marks as JSON.
  function showMarks() {
    const marks = JSON.parse(document.getElementById("marks").textContent);
    markFaultyBoxes(marks.faulty);
    showAwards(marks.awards);
  }

  fillRow.hidden = false;
  fillRow.querySelector("button").addEventListener("click", fillHours);
  fillRow.addEventListener("keydown", handleEnterInFillRow);
  form.addEventListener("keydown", handleKeyInProfile);
  form.addEventListener("paste", handlePaste);
  document.addEventListener("keydown", handleAltH);
  document.addEventListener("htmx:afterSettle", showMarks);
  showMarks();
})();
