// SPDX-License-Identifier: GPL-2.0
// Building elements. Strings only ever become text nodes, so no name can turn into markup.

/** @typedef {Record<string, string | number | boolean | null | undefined | Function>} Attributes */

/**
 * @template {Element} T
 * @param {T} element
 * @param {Attributes} attributes `onNAME` is a listener; false and null leave one out
 * @param {Child[]} children
 */
function furnish(element, attributes, children) {
	for (const [name, value] of Object.entries(attributes)) {
		if (typeof value === "function")
			element.addEventListener(name.slice(2), (event) => value(event));
		else if (value !== false && value !== null && value !== undefined)
			element.setAttribute(name, value === true ? "" : String(value));
	}
	fill(element, ...children);
	return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function h(tag, attributes = {}, ...children) {
	return furnish(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {Child[]} children */
export function svg(tag, attributes = {}, ...children) {
	const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
	return furnish(element, attributes, children);
}

/**
 * Replaces the children.
 * @param {Element} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
	element.replaceChildren(...children.flatMap((child) => child || []));
}

/**
 * Leaves equal text alone, and with it a selection.
 * @param {Node} node
 * @param {string} text
 */
export function setText(node, text) {
	if (node.textContent !== text)
		node.textContent = text;
}

/** @type {WeakMap<Element, string>} */
const drawn = new WeakMap();

/**
 * Fills `element` anew only if `data` has changed, so that focus and selection last.
 * @template T
 * @param {Element} element
 * @param {T} data
 * @param {(data: T) => Child[]} draw
 */
export function redraw(element, data, draw) {
	const text = JSON.stringify([data]);
	if (drawn.get(element) === text)
		return;
	drawn.set(element, text);

	const focused = element.contains(document.activeElement) && document.activeElement;
	const key = focused && focused.getAttribute("data-key");
	fill(element, ...draw(data));
	const heir = key && element.querySelector(`[data-key="${CSS.escape(key)}"]`);
	if (heir instanceof HTMLElement)
		heir.focus({ preventScroll: true });
}

/**
 * A part whose own parts are built anew whenever `source` gives something else.
 * @template T
 * @param {HTMLElement} element
 * @param {() => T} source
 * @param {(data: T) => Part[]} build
 * @returns {Part}
 */
export function rebuilt(element, source, build) {
	/** @type {Part[]} */
	let parts = [];
	return {
		element,
		update() {
			redraw(element, source(), (data) => {
				parts = build(data);
				return parts.map((part) => part.element);
			});
			parts.forEach((part) => part.update());
		},
	};
}

/**
 * A part that is drawn anew whenever `source` gives something else.
 * @template T
 * @param {HTMLElement} element
 * @param {() => T} source
 * @param {(data: T) => Child[]} draw
 * @returns {Part}
 */
export function redrawn(element, source, draw) {
	return { element, update: () => redraw(element, source(), draw) };
}

/**
 * Appends parts, and plain children, to `element`.
 * @param {HTMLElement} element
 * @param {(Part | Child)[]} members
 * @returns {Part}
 */
export function group(element, ...members) {
	/** @type {Part[]} */
	const parts = [];
	for (const member of members) {
		if (typeof member === "string" || member instanceof Node) {
			element.append(member);
		} else if (member) {
			element.append(member.element);
			parts.push(member);
		}
	}
	return { element, update: () => parts.forEach((part) => part.update()) };
}
