// SPDX-License-Identifier: GPL-2.0
// Requests to the station.

import { changed, state } from "./state.js";

export const API = "/api/v1";
const READ_TIMEOUT_MS = 10000;
const CHANGE_TIMEOUT_MS = 40000;

export class Refusal extends Error {
	/** @param {string} code @param {string} message */
	constructor(code, message) {
		super(message);
		this.code = code;
	}
}

/**
 * Throws an error whose message is meant to be shown.
 * @param {string} method
 * @param {string} path
 * @param {object} [body] sent as JSON, or as it is if a Blob; a File is sent as binary
 * @returns {Promise<any>}
 */
export async function request(method, path, body) {
	const reading = method === "GET";
	const binary = body instanceof File;
	const type = binary ? "application/octet-stream" : "application/json";
	const headers = new Headers(body ? { "Content-Type": type } : {});
	if (!reading && state.session?.csrf_token)
		headers.set("X-CSRF-Token", state.session.csrf_token);

	const abort = new AbortController();
	// An upload takes as long as the link needs, and the station ends one that stalls.
	const timer = binary ? 0 :
		setTimeout(() => abort.abort(), reading ? READ_TIMEOUT_MS : CHANGE_TIMEOUT_MS);
	let response, answer;
	try {
		response = await fetch(API + path, {
			method, headers, signal: abort.signal,
			body: body instanceof Blob ? body : JSON.stringify(body),
		});
		answer = response.status === 204 ? null : await response.json();
	} catch {
		throw new Error(reading ? "The station does not answer." :
			"The station did not answer. Check whether the change was made.");
	} finally {
		clearTimeout(timer);
	}

	if (response.ok)
		return answer;
	// The login has ended, or another tab has replaced it.
	if (path !== "/session" && (response.status === 401 || answer.error === "csrf"))
		await refreshSession();
	throw new Refusal(answer.error, answer.message);
}

let expiry = 0;

/** @param {Session} session */
export function adoptSession(session) {
	state.session = session;
	clearTimeout(expiry);
	if (session.expires_in_s !== null) {
		const delay = (Math.min(session.expires_in_s, 3600) + 1) * 1000;
		// If that fails, so has the stream, which asks again as it reconnects.
		expiry = setTimeout(() => refreshSession().catch(() => null), delay);
	}
	changed();
	return session;
}

/** @returns {Promise<Session>} */
export async function refreshSession() {
	return adoptSession(await request("GET", "/session"));
}
