// SPDX-License-Identifier: GPL-2.0
// What the page knows of the station. live.js and api.js keep it, and the views read it.

export const state = {
	/** @type {Session | null} */
	session: null,
	/** @type {Live | null} The last message of the stream; null once that is not to be trusted. */
	live: null,
	/** @type {Map<number, SlotValues>} */
	values: new Map(),
	/** @type {Rack | null} */
	rack: null,
	/** Moves only when `rack` says something else. */
	rackVersion: 0,
	/** @type {Station | null} For its lasting parts only. */
	station: null,
	/** @type {{ since: Date, cause: string } | null} */
	outage: null,
	/** Counts the streams, since the station's own numbers begin again with its daemon. */
	stream: 0,
};

/** @type {Set<() => void>} */
const listeners = new Set();
let scheduled = false;

/**
 * Returns what undoes it.
 * @param {() => void} listener
 */
export function subscribe(listener) {
	listeners.add(listener);
	return () => listeners.delete(listener);
}

function tellListeners() {
	scheduled = false;
	listeners.forEach((listener) => listener());
}

/** Tells the listeners before the next frame is painted; a hidden page has no frames. */
export function changed() {
	if (document.hidden)
		queueMicrotask(tellListeners);
	else if (!scheduled)
		requestAnimationFrame(tellListeners);
	scheduled = true;
}

export function mayRead() {
	return Boolean(state.session?.reading_open || state.session?.authenticated);
}

/** @param {number} number */
export function findSlot(number) {
	return state.rack?.slots.find((slot) => slot.slot === number);
}

/** Differs whenever descriptions and settings may; null with no connection. */
export function revision() {
	return state.live && `${state.stream}.${state.live.revision}`;
}

/**
 * The only way to a slot's values: null with no connection, or if they are those of another scan.
 * @param {Slot} slot
 */
export function valuesOf(slot) {
	return state.live?.layout === slot.layout && state.values.get(slot.slot) || null;
}
