// Fits the page into Airflow's UI. Everything can be read and done without it.
"use strict";
const root = document.documentElement;
const framed = window.parent !== window;
root.classList.toggle("framed", framed);

// Airflow keeps the chosen appearance under this key: light, dark or system.
const followTheme = () => { root.dataset.theme = localStorage.getItem("theme") ?? "system"; };
followTheme();
addEventListener("storage", followTheme);

// A link to one of Airflow's own views goes to its router, or Airflow would open inside itself.
addEventListener("click", (event) => {
  const link = event.target.closest("a[data-airflow]");
  if (framed && link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    parent.history.pushState(null, "", link.href);
    parent.dispatchEvent(new PopStateEvent("popstate"));
  }
});

// Puts what was typed into this page's address, so that Back and a new login return to it.
addEventListener("submit", ({ target }) => {
  const address = new URL(location.href);
  for (const field of target.querySelectorAll("[type=text], [type=date], select")) {
    address.searchParams.set(field.name, field.value);
  }
  history.replaceState(null, "", address);
});

// Says that files are too large before they are sent.
addEventListener("change", ({ target }) => {
  if (target.dataset.maxBytes) {
    const limit = Number(target.dataset.maxBytes);
    const tooLarge = [...target.files].reduce((bytes, file) => bytes + file.size, 0) > limit;
    target.setCustomValidity(tooLarge ? `The upload is larger than ${limit / 2 ** 20} MB.` : "");
    target.reportValidity();
  }
});
