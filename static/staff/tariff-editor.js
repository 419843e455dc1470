// Adds and removes rows of the terms form, and hides what the current choices leave out.
const form = document.getElementById("terms-form");
let edited = false;

function showWhatApplies() {
  for (const part of form.querySelectorAll("[data-when]")) {
    part.hidden = form.elements[part.dataset.when].value !== part.dataset.is;
  }
  for (const rows of form.querySelectorAll("[data-rows]")) {
    const full = rows.querySelector("[data-list]").children.length >= Number(rows.dataset.most);
    addButton(rows).disabled = full;
  }
}

function addButton(rows) {
  return rows.querySelector(":scope > .terms-row-buttons > [data-add]");
}

function addRow(rows) {
  const prefix = rows.dataset.rows;
  let number = 0;
  while (rows.querySelector(`input[value="${prefix}-${number}"]`)) number += 1;
  const markup = rows.querySelector(":scope > template").innerHTML;
  const list = rows.querySelector("[data-list]");
  list.insertAdjacentHTML("beforeend", markup.replaceAll(`${prefix}-new`, `${prefix}-${number}`));
  // A second time band makes every band's name and hours matter.
  for (const fold of list.querySelectorAll("details")) fold.open = true;
  list.lastElementChild.querySelector("input:not([type=hidden]), select, textarea").focus();
}

form.addEventListener("click", ({ target }) => {
  const rows = target.closest("[data-rows]");
  if (target.matches("[data-add]")) {
    addRow(rows);
  } else if (target.matches("[data-remove]")) {
    target.closest("[data-row]").remove();
    addButton(rows).disabled = false;
    addButton(rows).focus();
  } else {
    return;
  }
  edited = true;
  showWhatApplies();
});
form.addEventListener("change", () => {
  edited = true;
  showWhatApplies();
});
form.addEventListener("submit", () => (edited = false));
window.addEventListener("beforeunload", (event) => edited && event.preventDefault());

showWhatApplies();
form.querySelector(".terms-error")?.scrollIntoView({ block: "center" });
