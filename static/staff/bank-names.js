// Shows the bank's and the branch's name under their codes, as they are typed.
document.addEventListener("DOMContentLoaded", () => {
  const bank = document.querySelector("[data-names-url]");
  if (!bank) return;
  const inputs = [bank, bank.form.elements.branch_code];
  const outputs = inputs.map((input) => {
    const output = Object.assign(document.createElement("output"), { className: "staff-bank-name" });
    input.after(output);
    return output;
  });
  const query = () => new URLSearchParams(inputs.map((input) => [input.name, input.value])).toString();

  const update = async () => {
    const asked = query();
    const names = await fetch(`${bank.dataset.namesUrl}?${asked}`)
      .then((response) => response.json())
      .catch(() => ({}));
    if (asked === query()) inputs.forEach((input, at) => (outputs[at].value = names[input.name] ?? ""));
  };
  inputs.forEach((input) => input.addEventListener("input", update));
  if (bank.value) update();
});
