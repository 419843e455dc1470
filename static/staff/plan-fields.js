// Shows only the size, price and option fields that the chosen plan asks for. The server checks them anyway.
document.addEventListener("DOMContentLoaded", () => {
  const plan = document.querySelector("[data-plan-fields]");
  if (!plan) return;
  const asked = JSON.parse(plan.dataset.planFields);
  const names = new Set(Object.values(asked).flat());

  const update = () => {
    for (const name of names) {
      const input = plan.form.elements[name];
      input.disabled = !asked[plan.value]?.includes(name);
      input.closest(".form-row").classList.toggle("staff-hidden", input.disabled);
    }
  };
  plan.addEventListener("change", update);
  update();
});
