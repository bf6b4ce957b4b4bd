// SPDX-License-Identifier: GPL-2.0
#include "tests/fuzz/plant.h"

#include "common/clock.h"
#include "common/slots.h"
#include "daemon/loop.h"
#include "daemon/station/settings_file.h"
#include "daemon/station/station.h"
#include "tests/fuzz/host.h"
#include "tests/fuzz/racks.h"
#include "tests/fuzz/stand_in_rail.h"

#include <stdio.h>
#include <sys/param.h>

#define MAX_PROFILES 8
#define LEASE_MS 20000
#define WATCHDOG_MS 100

/* Enough for a fault to be noticed, and for what the station then does to reach the terminals. */
#define SETTLING_CYCLES (IORAIL_MISS_LIMIT + 1)

enum option {
	OPTION_EXTENSIONS = 0x01,
	OPTION_WATCHDOG = 0x02,
	OPTION_MASTER_FAULT_ACTION = 0x04,
	OPTION_HOT_SWAP = 0x08,
	OPTION_LOCAL_SLOT = 0x10,
	OPTION_PAIR = 0x20,
	OPTION_ECHO_AND_TRACE = 0x40,
	OPTION_READ_ONLY = 0x80,
};

enum manner {
	MANNER_STALE = 0x10,
	MANNER_BROADCAST = 0x20,
	MANNER_HURRY = 0x40, /* the next step comes before the loop has run */
};

struct state {
	uint8_t terminals[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES];
	uint16_t settings_sum;
};

static struct {
	const struct plant_protocol *protocol;
	struct config config;
	struct event_base *loop;
	struct local_rail *rail;
	struct station *station;
	void *server;
	struct client client;
	bool hurrying;
	bool may_change;
	struct state state; /* after the last step */
} plant;

static const char *profile_name(size_t number)
{
	const char *const *names = plant.protocol->profiles;

	return names ? names[number] : profiles[number].name;
}

/* A process has one target, so each profile's file is read once. */
static const struct config *config_of(unsigned int choice)
{
	static struct config configs[MAX_PROFILES];
	struct config *config;
	size_t count = 1;
	char text[PATH_MAX];

	while (profile_name(count))
		count++;
	config = &configs[choice % count];
	if (!config->station.profile) {
		snprintf(text, sizeof(text),
			 "[station]\nprofile = %s\nrail = %s\nstate_dir = %s\nlease_ms = %u\n"
			 "write_from = 192.0.2.8/30\n%s",
			 profile_name(choice % count), STAND_IN_RAIL_PATH, host_directory(),
			 LEASE_MS, plant.protocol->configuration);
		require(config_load(config, host_write("ioraild.ini", reader_of_text(text))));
	}
	return config;
}

static void choose_options(struct config *config, unsigned int options)
{
	struct station_config *station = &config->station;

	station->extensions = options & OPTION_EXTENSIONS;
	station->read_only = options & OPTION_READ_ONLY;
	station->local_slots = options & OPTION_LOCAL_SLOT ? IORAIL_SLOT_BIT(2) : 0;
	station->pairs = options & OPTION_PAIR ? IORAIL_SLOT_BIT(1) : 0;
	config->modbus.rtu.echo = config->modbus.trace = options & OPTION_ECHO_AND_TRACE;
	if (options & OPTION_WATCHDOG)
		setting_give(&station->defaults, SETTING_WATCHDOG_MS, WATCHDOG_MS);
	if (options & OPTION_MASTER_FAULT_ACTION)
		setting_give(&station->defaults, SETTING_MASTER_FAULT_ACTION, 1);
	if (options & OPTION_HOT_SWAP)
		setting_give(&station->defaults, SETTING_HOT_SWAP, 1);
}

void plant_run(uint64_t nanoseconds)
{
	host_pass_time(nanoseconds);
	require(event_base_loop(plant.loop, EVLOOP_NONBLOCK) == 0);
}

static void take_state(struct state *state)
{
	const struct rack *rack = plant.rail->rack;
	struct station_status status;

	station_status(plant.station, &status);
	state->settings_sum = status.settings_sum;
	for_each_slot(slot, rack->file->occupied)
		memcpy(state->terminals[slot], rack->terminals[slot].values, IORAIL_SLOT_BYTES);
}

static void settle(unsigned int cycles)
{
	while (cycles--) {
		plant_run(0);
		stand_in_rail_cycle();
	}
}

void plant_after_step(void)
{
	struct state before;

	if (!plant.station || plant.hurrying)
		return;
	settle(1);
	before = plant.state;
	take_state(&plant.state);
	if (!plant.may_change) {
		require(memcmp(before.terminals, plant.state.terminals, sizeof(before.terminals)) ==
			0);
		require(before.settings_sum == plant.state.settings_sum);
	}
	plant.may_change = false;
}

void plant_allow_change(unsigned int client)
{
	plant.may_change |= client != STRANGER;
}

void net_exchanged(const struct transaction *exchange)
{
	if (plant.protocol->judge(exchange) && !plant.config.station.read_only)
		plant_allow_change(exchange->client);
}

void net_connection_ended(unsigned int client)
{
	plant_allow_change(client);
}

/* Whatever was stored must be read at the next start, or an output's safe state could be lost. */
static void stop(void)
{
	static struct settings settings;

	if (!plant.station)
		return;
	station_let_go(plant.station);
	plant.protocol->service->stop(plant.server);
	station_free(plant.station);
	plant.station = NULL;
	if (settings_stamp(host_directory()))
		require(settings_peek(host_directory(), &settings) == SETTINGS_SOUND);
}

static void start(struct reader choices)
{
	const struct plant_protocol *protocol = plant.protocol;

	stop();
	plant.config = *config_of(take8(&choices));
	choose_options(&plant.config, take8(&choices));
	plant.rail = stand_in_rail_start(racks_fresh(take8(&choices)));
	plant.station = station_new(plant.loop, &plant.config.station);
	require(plant.station);
	plant.server = protocol->service->start(plant.loop, plant.station,
						(char *)&plant.config + protocol->section);
	require(plant.server);
	settle(1);
	take_state(&plant.state);
}

struct station *plant_station(void)
{
	if (!plant.station)
		start(reader_of(NULL, 0));
	return plant.station;
}

void *plant_server(void)
{
	return plant.server;
}

struct client plant_client(void)
{
	plant_station();
	return plant.client;
}

void plant_begin(const struct plant_protocol *protocol)
{
	host_reset();
	memset(&plant, 0, sizeof(plant));
	plant.protocol = protocol;
	plant.loop = loop_new();
	require(plant.loop);
}

void plant_end(void)
{
	stop();
	event_base_free(plant.loop);
}

static void choose_client(struct reader bytes)
{
	unsigned int choice = take8(&bytes);

	plant.client = (struct client){ choice % CLIENT_COUNT, choice & MANNER_STALE,
					choice & MANNER_BROADCAST };
	plant.hurrying = choice & MANNER_HURRY;
}

static void hang_up(struct reader bytes)
{
	(void)bytes;
	net_hang_up(plant_client());
}

static void wait_for(struct reader bytes)
{
	uint64_t milliseconds = (uint64_t)take8(&bytes) << 8;

	plant_station();
	plant_run((milliseconds | take8(&bytes)) * NS_PER_MS);
	settle(2);
	plant.may_change = true;
}

/* Returns 0 unless the rack was built with a module there. */
static unsigned int take_slot(struct reader *bytes)
{
	unsigned int slot = take8(bytes) % IORAIL_SLOT_ARRAY;

	plant_station();
	return plant.rail->rack->file->occupied & IORAIL_SLOT_BIT(slot) ? slot : 0;
}

static void pull(struct reader bytes)
{
	unsigned int slot = take_slot(&bytes);

	if (!slot)
		return;
	if (plant.rail->rack->occupied & IORAIL_SLOT_BIT(slot))
		rack_unplug(plant.rail->rack, slot);
	else
		rack_replug(plant.rail->rack, slot);
	settle(SETTLING_CYCLES);
	plant.may_change = true;
}

static void set_input(struct reader bytes)
{
	unsigned int slot = take_slot(&bytes);
	struct module *module = &plant.rail->rack->modules[slot];

	if (bytes.left)
		memcpy(module->inputs, bytes.at, MIN(bytes.left, module->identity.input.size));
}

const struct verb plant_verbs[] = {
	{ "station", start, 3, false },
	{ "client", choose_client, 1, false },
	{ "hangup", hang_up, 1, false },
	{ "wait", wait_for, 2, false },
	{ "pull", pull, 1, false },
	{ "input", set_input, 9, false },
	{ .name = NULL },
};
