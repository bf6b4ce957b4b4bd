// SPDX-License-Identifier: GPL-2.0
/* The files that people write: the daemon's, the pin, a rack, the bridge's, and module firmware. */
#include "bridge/config.h"
#include "daemon/config.h"
#include "daemon/station/pin.h"
#include "sim/rackfile.h"
#include "tests/fuzz/host.h"
#include "tests/fuzz/targets.h"

#include <errno.h>
#include <stdlib.h>

/* A refusal must name the file, and then its line or the cause. */
static void note_verdict(bool sound, const char *path, const char *error)
{
	const char *cause = sound ? "sound" : strstr(error, path);

	require(cause);
	if (!sound)
		cause += strlen(path);
	require(sound || (cause[0] == ':' && cause[1]));
	script_note_reply(cause, strlen(cause));
}

static void read_daemon(struct reader text)
{
	static struct config config;
	const char *path = host_write("ioraild.ini", text);
	unsigned int lines = host_log_lines();
	bool sound = config_load(&config, path);

	require(host_log_lines() == lines + !sound);
	note_verdict(sound, path, host_last_log_line());
	/* Or a reload of the same file would be refused. */
	require(!sound || !config_restarting_key(&config, &config));
}

static void read_pin(struct reader text)
{
	static struct iorail_modules rack;
	static struct pin pin, again;
	const char *path = host_write(PIN_FILE, text);
	char fault[PIN_FAULT_TEXT];
	uint64_t wrong;

	pin_load(host_directory(), &pin);
	require(pin.state != PIN_NONE);
	note_verdict(pin.state == PIN_SET, path, host_last_log_line());
	rack.status.slots = pin.slots;
	memcpy(rack.modules, pin.modules, sizeof(rack.modules));
	require(pin_allows(&pin, &rack, &wrong, fault) == (pin.state == PIN_SET));
	if (pin.state != PIN_SET)
		return;
	require(pin_save(host_directory(), &rack) == 0);
	pin_load(host_directory(), &again);
	require(again.state == PIN_SET && pin_allows(&again, &rack, &wrong, fault));
}

static void read_rack(struct reader text)
{
	const char *path = host_write("rack.ini", text);
	char error[INIFILE_ERROR_BYTES] = "";
	struct rackfile *rack = rackfile_read(path, error);

	note_verdict(rack, path, error);
	free(rack);
}

static void read_bridge(struct reader text)
{
	static struct bridge_config config;
	const char *path = host_write("bridge.ini", text);
	char error[INIFILE_ERROR_BYTES] = "";

	note_verdict(bridge_config_read(path, &config, error), path, error);
}

/* A file that is taken must be the one that packing its image gives, but for the reserved field. */
static void read_firmware(struct reader file)
{
	uint8_t header[IORAIL_FIRMWARE_HEADER_BYTES];
	struct iorail_firmware firmware;
	int error = iorail_firmware_parse(file.at, file.left, &firmware);

	require(!error || error == -ENOEXEC || error == -EBADMSG || error == -ENODATA);
	if (error)
		return;
	script_note_reply("sound", 5);
	require(iorail_firmware_pack(&firmware, file.at + sizeof(header),
				     file.left - sizeof(header), header) == 0);
	require(memcmp(header, file.at, 18) == 0 && memcmp(header + 20, file.at + 20, 8) == 0);
}

static const struct verb verbs[] = {
	{ "daemon", read_daemon, STEP_MAX_BYTES, true },
	{ "pin", read_pin, STEP_MAX_BYTES, true },
	{ "rack", read_rack, STEP_MAX_BYTES, true },
	{ "bridge", read_bridge, STEP_MAX_BYTES, true },
	{ "firmware", read_firmware, 128, false },
	{ .name = NULL },
};

const struct target config_target = {
	.name = "config",
	.sources = "common/inifile common/parse daemon/config daemon/station/config "
		   "daemon/station/network_config daemon/modbus/config daemon/enip/config "
		   "daemon/cclink/config daemon/http/config daemon/net/filter daemon/station/pin.c "
		   "sim/rackfile sim/signals bridge/config",
	.verbs = verbs,
	.begin = host_reset,
};
