// SPDX-License-Identifier: GPL-2.0
// Logging in, which every change asks for first.

import { adoptSession, refreshSession, request } from "./api.js";
import { ask } from "./dialog.js";
import { h } from "./dom.js";
import { reason } from "./format.js";
import { state } from "./state.js";
import { hint, labelled, notice } from "./widgets.js";

export function howToSetPassword() {
	return h("span", {}, "No password has been set. Run ", h("code", {}, "iorailctl passwd"),
		" on the station to set one.");
}

/** @param {string} name @param {string} autocomplete */
export function passwordInput(name, autocomplete) {
	return h("input", { type: "password", name, autocomplete, required: true });
}

/** Resolves with whether the user is logged in, after asking if need be. */
export async function logIn() {
	if (state.session?.authenticated)
		return true;
	// A password may have been set since, or another tab may have logged in.
	const session = await refreshSession().catch(() => state.session);
	if (session?.authenticated)
		return true;
	if (session && !session.password_set)
		return ask({ title: "This page is read-only", body: [h("p", {}, howToSetPassword())] });

	const password = passwordInput("password", "current-password");
	return ask({
		title: "Log in",
		body: [labelled("Password", password),
			hint("Forgotten it? ", h("code", {}, "iorailctl passwd"), " on the station sets a new one.")],
		action: "Log in",
		async submit() {
			password.select();
			adoptSession(await request("POST", "/session", { password: password.value }));
		},
	});
}

export async function logOut() {
	try {
		await request("DELETE", "/session");
		await refreshSession();
	} catch (error) {
		if ((await refreshSession().catch(() => state.session))?.authenticated)
			ask({ title: "You are still logged in", body: [notice("error", reason(error))] });
	}
}

/**
 * Like ask(), for a change.
 * @param {import("./dialog.js").Question} question
 */
export async function askToChange(question) {
	return await logIn() && ask({
		...question,
		async submit() {
			if (state.session?.authenticated)
				return question.submit?.();
			// The machine may have moved on while the password was typed: ask again.
			await logIn();
			return false;
		},
	});
}
