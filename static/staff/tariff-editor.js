// Adds and removes rows of the terms form, and hides what the current choices leave out.
const form = document.getElementById("terms-form");
let edited = false;

function showWhatApplies() {
  for (const part of form.querySelectorAll("[data-when]")) {
    part.hidden = !part.dataset.is.split(" ").includes(form.elements[part.dataset.when].value);
  }
  for (const rows of form.querySelectorAll("[data-rows]")) {
    const full = rows.querySelector("[data-list]").children.length >= Number(rows.dataset.most);
    addButton(rows).disabled = full;
  }
  for (const cell of form.querySelectorAll("[data-column]")) {
    const switches = [...cell.closest("[data-rows]").querySelectorAll("[data-rare]:checked")];
    cell.hidden = !switches.some((box) => box.dataset.rare === cell.dataset.column);
  }
  offerSeasons();
}

// A season that is chosen stays on offer, so that renaming its code changes no price unseen.
function offerSeasons() {
  const named = new Map();
  for (const { value: row } of form.querySelectorAll("[name=terms-seasons]")) {
    const code = form.elements[`${row}-code`].value.normalize("NFKC").trim().toLowerCase();
    if (code) named.set(code, form.elements[`${row}-rule-name-ja`].value || code);
  }
  for (const select of form.querySelectorAll("[data-seasons]")) {
    const fixed = select.dataset.seasons.split(" ");
    for (const option of [...select.options]) {
      if (!fixed.includes(option.value) && !named.has(option.value) && !option.selected) option.remove();
    }
    for (const [code, name] of named) {
      const option = [...select.options].find(({ value }) => value === code) ?? select.appendChild(new Option("", code));
      option.text = name;
    }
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
  form.dispatchEvent(new Event("input"));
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
