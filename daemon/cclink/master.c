// SPDX-License-Identifier: GPL-2.0
#include "daemon/cclink/master.h"

#include <string.h>

static void tell(struct master *master, const char *news, const char *more)
{
	char peer[INET_ADDRSTRLEN];

	node_log(master->node, "master %s: %s%s",
		 node_format_address(ipv4_of_address(&master->writer.peer), peer), news, more);
}

static void show(struct master *master)
{
	enum iorail_pattern pattern = IORAIL_PATTERN_AUTO;

	master->listed.stopped = !master->running;
	master->listed.role = CLIENT_WATCHING;
	if (master->in_control)
		master->listed.role = master->running ? CLIENT_RUNNING_MASTER : CLIENT_IDLE_MASTER;
	if (master->connected)
		pattern = master->running ? IORAIL_PATTERN_GREEN : IORAIL_PATTERN_FLASHING_GREEN;
	station_show(master->node->station, IORAIL_LAMP_LINK, pattern);
}

void master_connect(struct master *master, const union net_address *peer)
{
	*master = (struct master){
		.node = master->node,
		.connected = true,
		.writer = { .protocol = STATION_CCLINK,
			    .service = CCLINK_NAME,
			    .peer = *peer,
			    .session = master },
	};
	station_add_client(master->node->station, &master->listed, &master->writer,
			   CLIENT_WATCHING);
	tell(master, "connected", "");
	show(master);
}

static void let_go(struct master *master, const char *reason)
{
	bool had_control = master->in_control;

	master->in_control = false;
	if (had_control)
		station_session_ended(master->node->station, master);
	tell(master, reason, had_control ? "; outputs are in their safe state" : "");
	show(master);
}

void master_disconnect(struct master *master, const char *reason)
{
	if (!master->connected)
		return;
	master->connected = false;
	station_remove_client(&master->listed);
	let_go(master, reason);
}

void master_review(struct master *master)
{
	if (master->in_control && !station_lets_drive(master->node->station, &master->writer)) {
		master->refusal = STATION_DENIED;
		let_go(master, "its right to the outputs has ended");
	}
}

/* A master cannot be told to ask again, so each of its requests is another try. */
static void seek_control(struct master *master)
{
	static const char *const reasons[] = {
		[STATION_DENIED] = "it has no right to the outputs",
		[STATION_BUSY] = "the outputs are held for another",
		[STATION_FAILED] = "the watchdog has locked the outputs",
	};
	enum station_result result = station_take_control(master->node->station, &master->writer);

	if (result != master->refusal && result == STATION_DONE)
		tell(master, "has the outputs now", "");
	else if (result != master->refusal)
		tell(master, "gets inputs only, as ", reasons[result]);
	master->refusal = result;
	master->in_control = result == STATION_DONE;
	master->outputs_safe = false;
	master->written_epoch = STATION_EPOCH_PAST;
}

static void drive(struct master *master, const struct cyclic_request *request)
{
	const struct node *node = master->node;
	const uint8_t *standing = node->view->data[DIRECTION_OUTPUT];
	size_t size = node->status.layout->images[DIRECTION_OUTPUT].bytes;
	uint8_t image[PROFILE_MAX_BYTES];
	uint64_t slots = 0;

	memcpy(image, standing, size);
	for (enum link_area area = 0; area < LINK_AREA_COUNT; area++) {
		struct bit_range all = { .count = link_area_bytes(area, request->stations) * 8 };

		slots |= node_overlay(node, area, all, request->outputs[area], image);
	}
	/* Most requests repeat the last, and need no commit. */
	if (master->written_epoch == master->writer.epoch && memcmp(image, standing, size) == 0)
		return;
	master->outputs_safe = false;
	if (station_write_slots(node->station, &master->writer, slots, image) == STATION_DONE)
		master->written_epoch = master->writer.epoch;
}

/* A stopped master may go on sending outputs that are on. */
void master_obey(struct master *master, const struct cyclic_request *request, uint64_t epoch)
{
	struct station *station = master->node->station;
	bool fresh = epoch == station_epoch(station);
	bool was_running = master->running, had_control = master->in_control;

	master->writer.epoch = epoch;
	master->running = request->exchanging && request->running;
	/* One that is still connecting is not a stopped one, to outputs that wait for it. */
	if (fresh && !master->in_control &&
	    (request->exchanging || !station_awaits_master(station)))
		seek_control(master);
	if (master->in_control && master->running && fresh)
		drive(master, request);
	if (master->in_control && !master->running && !master->outputs_safe) {
		station_master_stopped(station, master);
		master->outputs_safe = true;
	}

	if (master->running && !was_running)
		tell(master, "running", "");
	if (was_running && !master->running)
		tell(master, request->exchanging ? "stopped" : "connecting again",
		     master->in_control ? "; outputs are in their safe state" : "");
	if (master->running != was_running || master->in_control != had_control)
		show(master);
}
