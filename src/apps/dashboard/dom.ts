// DOM helpers. Text is always inserted as text, so that nothing a user wrote can become markup.

export function element(id: string): HTMLElement {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

export const picker = (id: string): HTMLSelectElement => element(id) as HTMLSelectElement;

/** Sets an element's text. Unchanged text is left alone, so that a screen reader does not announce it again. */
export function setText(id: string, text: string): void {
  if (element(id).textContent !== text) element(id).textContent = text;
}

/** Sets a picker's choices and its value. Unchanged choices are left alone, so that an open list stays open. */
export function setChoices(id: string, choices: readonly string[], chosen: string): void {
  const select = picker(id);
  const all = choices.includes(chosen) ? choices : [...choices, chosen];
  if (JSON.stringify([...select.options].map(({ value }) => value)) !== JSON.stringify(all)) {
    select.replaceChildren(...all.map((choice) => new Option(choice, choice)));
  }
  if (select.value !== chosen) select.value = chosen;
}

/** Makes an element with some properties and children. */
export function create<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Sets an element's children. Unchanged ones are left alone, so that none loses the keyboard's focus. */
export function setChildren(parent: HTMLElement, children: HTMLElement[]): void {
  if (
    children.length === parent.children.length &&
    children.every((child, at) => child === parent.children[at])
  )
    return;
  const focused = document.activeElement;
  parent.replaceChildren(...children);
  if (focused instanceof HTMLElement && parent.contains(focused)) focused.focus();
}

/** Makes the children of a description list. */
export function termsOf(entries: [term: string, description: string][]): HTMLElement[] {
  return entries.flatMap(([term, description]) => [create('dt', {}, term), create('dd', {}, description)]);
}
