// Where the user is. It is all in the URL's fragment, so it can be bookmarked and needs no server.

export function here() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

export function linkTo(place) {
  return `#${query(place)}`;
}

/** Without the entries that are empty. */
export function query(entries) {
  return new URLSearchParams(Object.entries(entries).filter(([, value]) => value)).toString();
}
