// Copies text, also over plain http beyond loopback, where browsers offer no clipboard API.

/** False if the browser refuses. The text is then left selected, for Ctrl-C. */
export async function copyTextOf(element) {
  try {
    await navigator.clipboard.writeText(element.textContent);
    return true;
  } catch {
    getSelection().selectAllChildren(element);
    return document.execCommand("copy");
  }
}
