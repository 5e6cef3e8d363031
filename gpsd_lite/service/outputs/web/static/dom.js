// Making and updating nodes, and putting numbers into words. Whatever comes from the daemon is added as text.

export const byId = (id) => document.getElementById(id);
export const words = (code) => code.replaceAll("_", " ");
export const tidy = (value, digits = 3) => String(Number(value.toPrecision(digits)));
/** The text for a value that may be unknown. */
export const ifKnown = (value, format) => (value === undefined ? undefined : format(value));

export function distance(metres) {
  if (metres >= 1000) return `${tidy(metres / 1000)} km`;
  return metres < 0.995 ? `${tidy(metres * 100, 2)} cm` : `${tidy(metres, metres < 100 ? 2 : 3)} m`;
}

export function duration(seconds) {
  const [size, unit] = [[86400, "days"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit}`;
}

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

/** Gives an element these children, but keeps the nodes it has where it can, and so the focus, a tap and a selection. */
export function show(id, ...children) {
  update(byId(id), element("div", "", ...children));
}

function update(node, model) {
  const wanted = [...model.childNodes];
  wanted.forEach((child, index) => {
    const old = node.childNodes[index];
    if (!old) node.append(child);
    else if (old.nodeName !== child.nodeName || old.dataset?.key !== child.dataset?.key) old.replaceWith(child);
    else if (old.nodeType === Node.TEXT_NODE) updateText(old, child.data);
    else {
      if (old.className !== child.className) old.className = child.className;
      if (old.style.cssText !== child.style.cssText) old.style.cssText = child.style.cssText;
      update(old, child);
    }
  });
  while (node.childNodes.length > wanted.length) node.lastChild.remove();
}

/** Unchanged text is left alone, or a screen reader would announce it every second. Selected coordinates wait. */
function updateText(node, text) {
  const selection = getSelection();
  const held = node.parentNode.matches(".coordinate") && !selection.isCollapsed && selection.containsNode(node, true);
  if (node.data !== text && !held) node.data = text;
}

/** Rows of name, value and class. One whose value is unknown is left out. */
export function showRows(id, rows) {
  show(id, ...rows.filter(([, value]) => value !== undefined).map(([name, value, className]) => {
    const row = element("div", "", element("dt", "", name), element("dd", className ?? "", String(value)));
    row.dataset.key = name;
    return row;
  }));
}
