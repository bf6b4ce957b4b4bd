// SPDX-License-Identifier: GPL-2.0
// Lets a test drive st-ethernet-ip: scanner.js OWN_ADDRESS ADAPTER_ADDRESS
// Each line of input is a JSON array, a command and its arguments. Each gets a line of JSON back.
"use strict";

const { once } = require("events");
const readline = require("readline");
const { Browser, Controller, IO } = require("st-ethernet-ip");

const [own, adapter] = process.argv.slice(2);
if (!adapter)
	throw new Error("usage: scanner.js OWN_ADDRESS ADAPTER_ADDRESS");

let controller, scanner, io;

const commands = {
	// The broadcast leaves by the interface that has our own address.
	async discover() {
		const browser = new Browser(0, own, true, 200);
		const [device] = await once(browser, "New Device");
		browser.stop();
		return device;
	},

	async connect(class3) {
		controller = new Controller(class3);
		controller.timeout_sp = 60000;
		await controller.connect(adapter, Buffer.alloc(0), false);
	},

	async get(...attribute) {
		return (await controller.getAttributeSingle(...attribute)).toString("hex");
	},

	async set(classId, instance, attribute, hex) {
		await controller.setAttributeSingle(classId, instance, attribute, Buffer.from(hex, "hex"));
	},

	async disconnect() {
		await controller.disconnect();
	},

	open(outputBytes, inputBytes, rpiMs) {
		scanner = scanner ?? new IO.Scanner(2222, own);
		io = scanner.addConnection({
			configInstance: { assembly: 100, size: 0 },
			outputInstance: { assembly: 2, size: outputBytes },
			inputInstance: { assembly: 1, size: inputBytes },
		}, rpiMs, adapter);
		// It would give up after four intervals, which a loaded machine can miss.
		io._checkStatus = () => {};
	},

	outputs(hex) {
		io.outputData = Buffer.from(hex, "hex");
	},

	inputs() {
		return io.inputData.toString("hex");
	},

	async close() {
		await io.tcpController.disconnect();
	},
};

async function main() {
	for await (const line of readline.createInterface({ input: process.stdin })) {
		const [command, ...parameters] = JSON.parse(line);
		try {
			console.log(JSON.stringify({ value: await commands[command](...parameters) }));
		} catch (error) {
			console.log(JSON.stringify({ error: error.generalStatusCode ?? String(error) }));
		}
	}
	process.exit(0); // the client's timers never end
}

main();
