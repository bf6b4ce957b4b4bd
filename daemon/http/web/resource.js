// SPDX-License-Identifier: GPL-2.0
// Documents that the stream does not carry, fetched again as they age.

import { request } from "./api.js";
import { reason } from "./format.js";
import { changed, state } from "./state.js";

const RETRY_MS = 2000;
const MAX_AGE_MS = 3000;

/** @template T */
export class Resource {
	/** @param {string} path */
	constructor(path) {
		this.path = path;
		/** @type {T | null} */
		this.value = null;
		this.error = "";
		/** @type {unknown} */
		this.version = null;
		this.busy = false;
		this.askedAt = -Infinity;
	}

	/**
	 * Gives the last value, and fetches a new one if `version` is new and not null.
	 * @param {unknown} version
	 */
	follow(version) {
		const due = this.error ? performance.now() - this.askedAt > RETRY_MS :
			version !== this.version;
		if (due && version !== null && !this.busy)
			this.fetch(version);
		return this.value;
	}

	/**
	 * For what changes all the time: null unless it is recent.
	 * @param {number} intervalMs
	 */
	poll(intervalMs) {
		this.follow(state.live && Math.floor(performance.now() / intervalMs));
		const recent = performance.now() - this.askedAt < MAX_AGE_MS;
		return state.live && recent ? this.value : null;
	}

	/** @param {unknown} version */
	async fetch(version) {
		const askedAt = performance.now();
		this.busy = true;
		try {
			this.value = await request("GET", this.path);
			this.error = "";
		} catch (error) {
			this.value = null;
			this.error = reason(error);
		}
		Object.assign(this, { version, askedAt, busy: false });
		changed();
	}
}
