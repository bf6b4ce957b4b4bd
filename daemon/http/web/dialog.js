// SPDX-License-Identifier: GPL-2.0
// Modal dialogs: a question, the reasons to think twice, and the station's answer if it refuses.

import { fill, h, redraw } from "./dom.js";
import { reason } from "./format.js";
import { subscribe } from "./state.js";
import { notice } from "./widgets.js";

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {Child[]} body
 * @property {string} [action] the button's label; without it there is only "Close"
 * @property {boolean} [movesOutputs]
 * @property {() => void} [update] follows the state and what is typed
 * @property {() => Caution[]} [cautions]
 * @property {() => Promise<unknown>} [submit] throws, or gives false, to keep the dialog open
 */

/** @param {Question} question @param {() => void} close */
function dialogButtons({ action, movesOutputs }, close) {
	const cancel = h("button", { type: "button", onclick: close }, action ? "Cancel" : "Close");
	const confirm = h("button", {
		class: movesOutputs ? "primary hazard" : "primary",
		hidden: !action,
		// The second half of a double tap on whatever opened the dialog is no confirmation.
		onclick: (/** @type {MouseEvent} */ event) => event.detail > 1 && event.preventDefault(),
	}, action);
	return { cancel, confirm };
}

/**
 * Resolves as it closes, with whether it was carried out.
 * @param {Question} question
 */
export function ask(question) {
	const dialog = h("dialog", { "aria-label": question.title });
	const { cancel, confirm } = dialogButtons(question, () => dialog.close());
	const cautions = h("div", { class: "stack", "aria-live": "polite" });
	const failure = h("div", { class: "stack", role: "alert" });
	let busy = false;

	function update() {
		const found = question.cautions?.() ?? [];
		question.update?.();
		redraw(cautions, found, () => found.map(({ tone, text }) => notice(tone, text)));
		confirm.disabled = found.some(({ tone }) => tone === "error");
		confirm.setAttribute("aria-busy", String(busy));
	}

	/** @param {Event} event */
	async function submit(event) {
		event.preventDefault();
		update();
		if (busy || confirm.disabled)
			return;
		busy = true;
		fill(failure);
		update();
		try {
			if (await question.submit?.() !== false)
				dialog.close("done");
		} catch (error) {
			fill(failure, notice("error", reason(error)));
			// Closing does not recall a request, so its failure must still be seen.
			if (!dialog.open)
				ask({ title: question.title, body: [failure] });
		}
		busy = false;
		update();
	}

	dialog.append(h("form", { class: "stack", onsubmit: submit, oninput: update },
		h("h2", {}, question.title), ...question.body, cautions, failure,
		h("div", { class: "buttons" }, cancel, confirm)));
	const unsubscribe = subscribe(update);
	update();
	document.body.append(dialog);
	dialog.showModal();
	// With nothing to type, a second Enter must not confirm.
	(dialog.querySelector("input") ?? cancel).focus();

	return new Promise((resolve) => dialog.addEventListener("close", () => {
		unsubscribe();
		dialog.remove();
		resolve(dialog.returnValue === "done");
	}));
}
