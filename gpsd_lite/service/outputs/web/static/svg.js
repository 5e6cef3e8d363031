// What the plots share. Each is drawn afresh in the pixels its element has, so text keeps its size on any screen.

export const RADIANS = Math.PI / 180;

export function disc(svg, margin) {
  const [x, y] = [svg.clientWidth / 2, svg.clientHeight / 2];
  return { x, y, radius: Math.max(1, Math.min(x, y) - margin) };
}

export function rings(x, y, radius, shares) {
  return [
    shape("path", { class: "grid", d: `M${x - radius} ${y}h${2 * radius}M${x} ${y - radius}v${2 * radius}` }),
    ...shares.map((share) => shape("circle", { class: "grid", cx: x, cy: y, r: share * radius })),
  ];
}

export function label(x, y, text, anchor = "") {
  return shape("text", { x, y, class: anchor }, text);
}

export function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
