// The search reads a leading "-" as "without this word", so "--by-date" would find nothing.
document.addEventListener("input", ({ target }) => {
  if (target.matches(".md-search__input")) {
    const words = target.value.replace(/(^|\s)-+(?=\w)/g, "$1");
    if (words !== target.value) target.value = words;
  }
}, true);
