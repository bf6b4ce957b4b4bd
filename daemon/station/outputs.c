// SPDX-License-Identifier: GPL-2.0
/* Who may drive the outputs, and what becomes of them when their master goes. */
#include "common/slots.h"
#include "daemon/station/internal.h"

bool station_permits(const struct station *station, const struct station_writer *writer)
{
	return station_config_permits(station->config, &writer->peer);
}

bool station_lets_drive(const struct station *station, const struct station_writer *writer)
{
	return station_permits(station, writer) &&
	       (writer->protocol > STATION_CCLINK ||
		station->settings.values[SETTING_OUTPUT_RIGHTS] & 1U << writer->protocol);
}

void outputs_forget_drivers(struct station *station, uint64_t slots)
{
	for_each_slot(slot, slots)
		station->drivers[slot] = (struct station_writer){ .session = NULL };
	station->driven_over_network &= slots != IORAIL_ALL_SLOTS;
}

void outputs_go_safe(struct station *station)
{
	int error = station->owned ? iorail_go_safe(station->rail, station->owned) : 0;

	/* Giving up the rail is the other way to its safe state. */
	if (error)
		follow_lose_rail(station, error);
	station->image.armed = 0;
	station->redundancy.orphans = 0;
	station->interrupted = true;
	outputs_forget_drivers(station, IORAIL_ALL_SLOTS);
	station_reconcile(station);
}

static bool held_by_another(const struct station *station, const struct station_writer *writer)
{
	return stands_by(station) || station_is_recovering(station) ||
	       (station->master && station->master != writer->session);
}

static void record(struct station *station, const struct station_writer *writer, uint64_t slots)
{
	bool drives = station_lets_drive(station, writer);
	struct last_write write = {
		.service = writer->service,
		.protocol = writer->protocol,
		.peer = writer->peer,
	};

	clock_gettime(CLOCK_REALTIME, &write.time);
	for_each_slot(slot, slots) {
		station->last_writes[slot] = write;
		/* Setting one output by hand must not disarm the master fault action. */
		if (drives && writer->protocol != STATION_HTTP) {
			station->drivers[slot] = *writer;
			station->redundancy.orphans &= ~IORAIL_SLOT_BIT(slot);
		}
	}
	station->driven_over_network |= drives && net_address_is_set(&writer->peer);
}

static enum station_result commit(struct station *station, const struct station_writer *writer,
				  uint64_t slots, struct bit_range range, const uint8_t *values)
{
	if (image_commit(&station->image, station->rail, slots, range, values) != 0) {
		station_reconcile(station);
		return STATION_FAILED;
	}
	/* The commit renewed the lease. The earlier time cannot hide a stall since then. */
	station->renewed_ns = station->viewed_ns;
	record(station, writer, image_whole_pairs(&station->image, slots));
	return STATION_DONE;
}

static enum station_result write_range(struct station *station, const struct station_writer *writer,
				       uint64_t among, struct bit_range range,
				       const uint8_t *values)
{
	const struct image *image = &station->image;
	const struct setup *setup = &station->setup;
	uint64_t slots = among & layout_slots_in(&image->layout.images[DIRECTION_OUTPUT], range);
	uint64_t others = image_whole_pairs(image, station->config->local_slots) |
			  (image->claimed & ~station->owned);
	uint64_t ready = setup->done & ~setup->unguarded & station->owned;

	if (!image->view.live || writer->epoch != station->epoch || watchdog_locks_outputs(station))
		return STATION_FAILED;
	if (station->master && station->master == writer->session)
		slots &= ~(others | setup->taken);
	if (held_by_another(station, writer) || station->output_mode != OUTPUTS_NORMAL ||
	    slots & (others | setup->taken))
		return STATION_BUSY;
	if (!slots)
		return STATION_DONE;
	/* A module that is not set up is passed over like one that is pulled, and is flagged. */
	if (!(slots & ready) || slots & setup->done & ~ready)
		return STATION_FAILED;
	return commit(station, writer, slots & ready, range, values);
}

enum station_result station_write(struct station *station, const struct station_writer *writer,
				  struct bit_range range, const uint8_t *values)
{
	if (!station_lets_drive(station, writer))
		return STATION_DENIED;
	return write_range(station, writer, IORAIL_ALL_SLOTS, range, values);
}

enum station_result station_write_slots(struct station *station,
					const struct station_writer *writer, uint64_t slots,
					const uint8_t *image)
{
	const struct bit_range all = { .count = station->image.view.words[DIRECTION_OUTPUT] * 16 };

	if (!station_lets_drive(station, writer))
		return STATION_DENIED;
	return write_range(station, writer, slots, all, image);
}

enum station_result station_write_slot(struct station *station, const struct station_writer *writer,
				       unsigned int slot, struct bit_range range,
				       const uint8_t *values)
{
	struct bit_range place = station->image.layout.images[DIRECTION_OUTPUT].places[slot];

	if (!station_permits(station, writer))
		return STATION_DENIED;
	if (!station->image.view.live)
		return STATION_FAILED;
	if (range.first >= place.count)
		return STATION_INVALID;
	/* What lies past the last channel is padding here, but another slot's in a compressed
	 * image. */
	if (range.count > place.count - range.first)
		range.count = place.count - range.first;
	range.first += place.first;
	return write_range(station, writer, IORAIL_SLOT_BIT(slot), range, values);
}

const struct last_write *station_last_write(const struct station *station, unsigned int slot)
{
	return &station->last_writes[slot];
}

enum station_result station_take_control(struct station *station,
					 const struct station_writer *writer)
{
	if (!station_lets_drive(station, writer))
		return STATION_DENIED;
	if (held_by_another(station, writer) || station->output_mode != OUTPUTS_NORMAL)
		return STATION_BUSY;
	if (watchdog_locks_outputs(station))
		return STATION_FAILED;
	/* A trip that stood would freeze this master's outputs once auto recovery is turned off. */
	watchdog_recover(station, writer);
	station->master = writer->session;
	station->master_writer = *writer;
	watchdog_rewind(station);
	return STATION_DONE;
}

void station_master_stopped(struct station *station, const void *session)
{
	if (session && session == station->master)
		outputs_go_safe(station);
}

static void note_master_lost(struct station *station, const char *how)
{
	journal_add(station->journal, JOURNAL_FAULT, SEVERITY_WARNING, 0,
		    "%s: outputs went to their safe state", how);
}

void station_session_ended(struct station *station, const void *session)
{
	uint64_t driven = 0;

	if (!session)
		return;
	if (session == station->master) {
		station->master = NULL;
		outputs_go_safe(station);
		note_master_lost(station, "The cyclic master has gone");
		return;
	}
	for_each_slot(slot, station->owned) {
		if (station->drivers[slot].session == session) {
			station->drivers[slot].session = NULL;
			driven |= IORAIL_SLOT_BIT(slot);
		}
	}
	if (driven && station->latched.values[SETTING_MASTER_FAULT_ACTION] && !station->master) {
		log_line("the master's connection has ended: outputs are in their safe state");
		outputs_go_safe(station);
		note_master_lost(station, "The master's connection has ended");
	}
}

void station_protocol_stopped(struct station *station, enum station_protocol protocol)
{
	bool had_master = station->master_writer.protocol == protocol;

	/* A station that has let go of its rail leaves the outputs to its heir. */
	if (had_master && station->rail)
		station_session_ended(station, station->master);
	else if (had_master)
		station->master = NULL;
	for_each_slot(slot, station->owned) {
		if (station->drivers[slot].protocol == protocol)
			station_session_ended(station, station->drivers[slot].session);
	}
}

bool station_shuts_out_driver(const struct station *station, const struct station_config *next)
{
	for_each_slot(slot, station->owned) {
		if (!station_config_permits(next, &station->drivers[slot].peer))
			return true;
	}
	return station->master && !station_config_permits(next, &station->master_writer.peer);
}

void outputs_link_lost(struct station *station)
{
	if (!station->latched.values[SETTING_MASTER_FAULT_ACTION] || !station->driven_over_network)
		return;
	log_line("the link is down: outputs are in their safe state");
	outputs_go_safe(station);
	note_master_lost(station, "The link is down");
}

static enum station_result clear_outputs(struct station *station,
					 const struct station_writer *writer)
{
	static const uint8_t zeroes[PROFILE_MAX_BYTES];
	const struct image_view *view = station_view(station);
	const struct bit_range all = { .count = view->words[DIRECTION_OUTPUT] * 16 };

	if (!view->live)
		return STATION_FAILED;
	if (!station->image.armed)
		return STATION_DONE;
	return commit(station, writer, station->image.armed, all, zeroes);
}

enum station_result station_set_output_mode(struct station *station,
					    const struct station_writer *writer,
					    enum output_mode mode)
{
	static const char *const texts[] = {
		[OUTPUTS_NORMAL] = "follow their master again",
		[OUTPUTS_CLEARED] = "are held off",
		[OUTPUTS_SAFE] = "are held in their safe state",
	};
	enum station_result result = STATION_DONE;

	if (!station_permits(station, writer))
		return STATION_DENIED;
	if (held_by_another(station, writer))
		return STATION_BUSY;
	if (mode == OUTPUTS_CLEARED)
		result = clear_outputs(station, writer);
	if (mode == OUTPUTS_SAFE)
		outputs_go_safe(station);
	if (result != STATION_DONE || mode == station->output_mode)
		return result;
	log_line("outputs %s, as asked over %s", texts[mode], writer->service);
	station->output_mode = mode;
	redundancy_post(station);
	return STATION_DONE;
}
