/** Helpers for the page's elements. */
export function byId(id: string): HTMLElement {
  const element = document.getElementById(id);
  if (!element) throw new Error(`The page has no #${id}.`);
  return element;
}

/** Strings become text, never markup. */
export function create<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

export function clamp(value: number, least: number, greatest: number): number {
  return Math.min(greatest, Math.max(least, value));
}

/** `label` is for a button whose text is only a symbol. */
export function button(text: string, onPress: () => void, label?: string): HTMLButtonElement {
  const element = create('button', text);
  if (label) element.setAttribute('aria-label', label);
  element.addEventListener('click', onPress);
  return element;
}

export function fillTable(
  id: string,
  headings: readonly string[],
  rows: readonly string[][],
): void {
  const rowOf = (tag: 'th' | 'td', cells: readonly string[]): HTMLElement =>
    create('tr', ...cells.map((cell) => create(tag, cell)));
  byId(id).replaceChildren(
    create('thead', rowOf('th', headings)),
    create('tbody', ...rows.map((row) => rowOf('td', row))),
  );
}

/** One item of a key: a mark, whose `shape` is a class of page.css, and what it means. */
export function keyItem(shape: string, colour: string, meaning: string): HTMLElement {
  const mark = Object.assign(create('i'), { className: shape });
  mark.style.color = colour;
  return create('span', mark, meaning);
}
