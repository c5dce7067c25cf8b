// Focus after a click, and autocomplete. Everything else works without a script.
const clicked = sessionStorage.getItem("clicked");
sessionStorage.removeItem("clicked");
for (const control of document.querySelectorAll("[data-control]")) {
  control.addEventListener("click", () => sessionStorage.setItem("clicked", control.dataset.control));
  if (control.dataset.control === clicked) control.focus();
}

const box = document.getElementById("q");
const list = document.getElementById("completions");
let pending;

function show(names) {
  list.replaceChildren(...names.map(option));
  list.hidden = names.length === 0;
  box.setAttribute("aria-expanded", String(!list.hidden));
  box.removeAttribute("aria-activedescendant");
}

function option(name, index) {
  const item = document.createElement("li");
  item.id = `completion-${index}`;
  item.setAttribute("role", "option");
  item.textContent = name;
  // Otherwise the box loses focus, and the list closes before the click.
  item.addEventListener("mousedown", (event) => event.preventDefault());
  item.addEventListener("click", () => {
    box.value = name;
    box.form.requestSubmit();
  });
  return item;
}

function dismiss() {
  pending?.abort();
  show([]);
}

box.addEventListener("input", async () => {
  pending?.abort();
  const { signal } = (pending = new AbortController());
  try {
    const reply = await fetch(`/complete?${new URLSearchParams({ q: box.value })}`, { signal });
    show(reply.ok ? await reply.json() : []);
  } catch {
    if (!signal.aborted) show([]);
  }
});

box.addEventListener("blur", dismiss);

box.addEventListener("keydown", (event) => {
  if (list.hidden || !["ArrowDown", "ArrowUp", "Escape"].includes(event.key)) return;
  event.preventDefault();
  if (event.key === "Escape") return dismiss();
  const current = list.querySelector("[aria-selected]");
  const next = event.key === "ArrowDown"
    ? current?.nextElementSibling ?? list.firstElementChild
    : current?.previousElementSibling ?? list.lastElementChild;
  current?.removeAttribute("aria-selected");
  next.setAttribute("aria-selected", "true");
  box.setAttribute("aria-activedescendant", next.id);
  box.value = next.textContent;
});
