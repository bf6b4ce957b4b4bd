// SPDX-License-Identifier: GPL-2.0
// From a slot's bytes to what a channel or a slot shows.

import { UNKNOWN, hex, words } from "./format.js";
import { valuesOf } from "./state.js";

/** @type {Direction[]} */
export const DIRECTIONS = ["inputs", "outputs"];

/** @param {Slot} slot @param {Direction} direction @returns {Point[]} */
export function pointsOf(slot, direction) {
	const side = slot[direction];
	return side?.channels.map((channel) => ({ slot, direction, side, channel })) ?? [];
}

/** @param {Slot} slot */
export function allPoints(slot) {
	return DIRECTIONS.flatMap((direction) => pointsOf(slot, direction));
}

/**
 * Such as "Output 3".
 * @param {Point} point
 */
export function pointNumber({ direction, side, channel }) {
	const noun = direction === "inputs" ? "Input" : "Output";
	return `${noun}${side.kind === "bytes" ? " byte" : ""} ${channel.channel}`;
}

/** @param {Point} point */
export function pointTitle(point) {
	return pointNumber(point) + (point.channel.name && ` · ${point.channel.name}`);
}

/**
 * Such as "DI", "AO" or, for plain bytes, "IN".
 * @param {Slot} slot
 * @param {Direction} direction
 */
export function sideTag(slot, direction) {
	const tags = { digital: ["DI", "DO"], analog: ["AI", "AO"], bytes: ["IN", "OUT"] };
	const side = slot[direction];
	return side ? tags[side.kind][DIRECTIONS.indexOf(direction)] : "";
}

/** @param {string} data in hexadecimal */
export function bytesOf(data) {
	return (data.match(/../g) ?? []).map((digits) => parseInt(digits, 16));
}

/** @param {Point} point @param {string | null | undefined} data its side's, in hexadecimal */
export function decode({ side, channel }, data) {
	if (!data || data.length < 2 * side.size)
		return null;
	const first = channel.channel * side.bits;
	const start = 2 * Math.floor(first / 8);
	const bytes = bytesOf(data.slice(start, start + 2 * Math.ceil(side.bits / 8)));
	if (side.bits === 1)
		return (bytes[0] >> (first % 8)) & 1;

	const raw = bytes.reduceRight((sum, byte) => sum * 256 + byte, 0);
	const signed = channel.scale && Math.min(channel.scale.raw_low, channel.scale.raw_high) < 0;
	return signed && raw >= 2 ** (side.bits - 1) ? raw - 2 ** side.bits : raw;
}

/**
 * The raw value, or null unless it is live.
 * @param {Point} point
 */
export function read(point) {
	return decode(point, valuesOf(point.slot)?.[point.direction]);
}

/** @param {Point} point */
export function rawRange({ side, channel: { scale } }) {
	return scale ? [scale.raw_low, scale.raw_high] : [0, 2 ** side.bits - 1];
}

/**
 * Where `raw` lies in the channel's range, from 0 to 1.
 * @param {Point} point
 * @param {number} raw
 */
export function fraction(point, raw) {
	const [low, high] = rawRange(point);
	return (raw - low) / (high - low);
}

/**
 * In the channel's unit.
 * @param {Point} point
 * @param {number | null} raw
 */
export function valueText(point, raw) {
	const { scale, unit } = point.channel;
	if (raw === null)
		return UNKNOWN;
	if (point.side.kind === "digital")
		return raw ? "On" : "Off";
	if (point.side.kind === "bytes")
		return `0x${hex(raw, 2)}`;
	if (!scale)
		return String(raw);

	// As many decimals as one raw step resolves.
	const step = (scale.high - scale.low) / (scale.raw_high - scale.raw_low);
	const decimals = Math.min(Math.max(Math.ceil(-Math.log10(Math.abs(step))), 0), 4);
	const value = Number((scale.low + (raw - scale.raw_low) * step).toFixed(decimals));
	return `${value.toFixed(decimals)} ${unit}`.trim();
}

/** @param {Slot} slot @returns {Caution} */
export function slotHealth(slot) {
	const values = valuesOf(slot);
	if (!values)
		return { tone: "unknown", text: "No data" };
	if (values.state !== "ok") {
		const waiting = ["starting", "stopped", "empty"].includes(values.state) && !values.error;
		return { tone: waiting ? "unknown" : "error", text: words(values.state) };
	}
	if (values.error)
		return { tone: "error", text: "Fault" };
	if (values.broken_wire)
		return { tone: "warning", text: "Broken wire" };
	if (values.alarm)
		return { tone: "warning", text: "Alarm" };
	if (!slot.active)
		return { tone: "unknown", text: "Inactive" };
	if (!values.live)
		return { tone: "unknown", text: "Stopped" };
	return values.safe ? { tone: "warning", text: "Safe state" } : { tone: "ok", text: "OK" };
}
