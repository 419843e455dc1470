// Prices the terms form's sample bill again whenever staff pause. The server does the arithmetic.
{
  const terms = document.getElementById("terms-form");
  const sample = document.getElementById("sample-form");
  const total = document.getElementById("sample-total");
  let timer;
  let request;

  function showInputs(inputs) {
    const old = sample.querySelector("[data-inputs]");
    if (!inputs || inputs.dataset.inputs === old.dataset.inputs) return;
    const focused = old.contains(document.activeElement) && document.activeElement.id;
    for (const input of inputs.querySelectorAll("input")) {
      const typed = sample.elements[input.name];
      if (typed) Object.assign(input, { value: typed.value, checked: typed.checked });
    }
    inputs.querySelector("details").open = old.querySelector("details")?.open;
    old.replaceWith(inputs);
    if (focused) document.getElementById(focused)?.focus();
  }

  async function price() {
    request = new AbortController();
    const { signal } = request;
    const body = new URLSearchParams([...new FormData(terms), ...new FormData(sample)]);
    // With the form's key, a request that met the saving of the form would be taken for a second saving.
    body.delete("reference");
    const page = document.createElement("template");
    try {
      const response = await fetch("?sample", { method: "POST", body, signal, redirect: "error" });
      if (response.ok) page.innerHTML = await response.text();
    } catch {
      if (signal.aborted) return;
    }
    const result =
      page.content.querySelector("[data-result]") ?? sample.querySelector("template").content.firstElementChild.cloneNode(true);
    showInputs(page.content.querySelector("[data-inputs]"));
    if ("lacksFigure" in result.dataset) sample.querySelector("details").open = true;
    sample.querySelector("[data-result]").replaceWith(result);
    total.textContent = result.dataset.total;
    sample.ariaBusy = "false";
  }

  function priceSoon() {
    request?.abort();
    clearTimeout(timer);
    sample.ariaBusy = "true";
    timer = setTimeout(price, 400);
  }

  for (const each of [terms, sample]) each.addEventListener("input", priceSoon);
  sample.addEventListener("submit", (event) => event.preventDefault());
  price();
}
