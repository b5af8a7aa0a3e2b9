// The address's fragment is #/VIEW/PATH. JSON's escapes carry the lone
// surrogates that encodeURIComponent refuses.

export function href(view, path = "") {
  const escaped = JSON.stringify(path).slice(1, -1);
  return `#/${view}/${escaped.split("/").map(encodeURIComponent).join("/")}`;
}

export function currentRoute() {
  const [, view, ...path] = location.hash.split("/");
  try {
    return { view, path: JSON.parse(`"${decodeURIComponent(path.join("/"))}"`) };
  } catch {
    return { view, path: "" };
  }
}
