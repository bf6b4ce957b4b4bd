// SPDX-License-Identifier: GPL-2.0
// The password, and the tokens that scripts use in its place.

import { request } from "./api.js";
import { ask } from "./dialog.js";
import { h, redrawn } from "./dom.js";
import { day } from "./format.js";
import { askToChange, passwordInput } from "./login.js";
import { Resource } from "./resource.js";
import { changed, state } from "./state.js";
import { button, card, hint, labelled, table, textInput, toast } from "./widgets.js";

let tokenChanges = 0;

function changePassword() {
	const current = passwordInput("current", "current-password");
	const password = passwordInput("password", "new-password");
	const again = passwordInput("again", "new-password");
	return askToChange({
		title: "Change the password",
		body: [labelled("Current password", current),
			labelled("New password, at least 8 characters", password),
			labelled("New password again", again),
			hint("Everyone else is logged out. Tokens stay valid.")],
		action: "Change password",
		async submit() {
			if (password.value !== again.value)
				throw new Error("The two new passwords differ.");
			await request("PUT", "/password", { current: current.value, password: password.value });
			toast("The password is changed.");
		},
	});
}

function makeToken() {
	const name = textInput("name");
	return askToChange({
		title: "New token",
		body: [labelled("Name", name), hint("A script with this token can change all that you can.")],
		action: "Make token",
		async submit() {
			/** @type {Token} */
			const made = await request("POST", "/tokens", { name: name.value.trim() });
			tokenChanges++;
			changed();
			ask({
				title: `Token ${made.name}`,
				body: [h("code", { class: "secret" }, made.token),
					hint("Copy it now: it is shown only once.")],
			});
		},
	});
}

/** @param {string} name */
function revokeToken(name) {
	return askToChange({
		title: `Revoke the token ${name}?`,
		body: [h("p", {}, "Scripts that use it are refused from now on.")],
		action: "Revoke",
		async submit() {
			await request("DELETE", `/tokens/${encodeURIComponent(name)}`);
			tokenChanges++;
			changed();
		},
	});
}

export function accessCard() {
	/** @type {Resource<{ tokens: Token[] }>} */
	const resource = new Resource("/tokens");
	const source = () => state.session?.authenticated && resource.follow(tokenChanges)?.tokens || [];
	return card("Access",
		redrawn(h("div", { class: "stack" }), source, (tokens) => [
			tokens.length > 0 && table(["Token", "Made", ""], tokens.map(({ name, created }) =>
				[name, day(new Date(created)), button("Revoke…", () => revokeToken(name), name)])),
		]),
		h("div", { class: "buttons" },
			button("Change password…", changePassword), button("New token…", makeToken)));
}
