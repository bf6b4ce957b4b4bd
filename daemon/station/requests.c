// SPDX-License-Identifier: GPL-2.0
/*
 * The queue before the worker. A request is judged when its turn comes, against the settings that
 * those before it have left, and takes effect when its job has succeeded.
 */
#include "common/catalogue.h"
#include "common/rseries_parameters.h"
#include "common/slots.h"
#include "daemon/loop.h"
#include "daemon/station/backup.h"
#include "daemon/station/internal.h"
#include "daemon/worker.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define SETTINGS_OF_ADDRESS                                                                        \
	(SETTING_BIT(SETTING_IP_ADDRESS) | SETTING_BIT(SETTING_IP_MASK) |                          \
	 SETTING_BIT(SETTING_IP_GATEWAY))

static struct waiting_request *waiting(struct station *station, unsigned int place)
{
	return &station->requests.ring[(station->requests.first + place) % STATION_MAX_REQUESTS];
}

static bool only_reads(const struct station_request *request)
{
	return request->kind == STATION_READ_PARAMETERS || request->kind == STATION_READ_MEMORY;
}

enum station_result station_submit(struct station *station, const struct station_writer *writer,
				   const struct station_request *request, station_done *done,
				   void *context)
{
	if (!only_reads(request) && !station_permits(station, writer))
		return STATION_DENIED;
	if (station->requests.count == STATION_MAX_REQUESTS)
		return STATION_BUSY;
	*waiting(station, station->requests.count++) = (struct waiting_request){
		.request = *request,
		.writer = *writer,
		.layout_serial = station->layout_serial,
		.done = done,
		.context = context,
	};
	event_active(station->next_job, 0, 0);
	return STATION_PENDING;
}

void station_abandon(struct station *station, const void *context)
{
	for (unsigned int place = 0; place < station->requests.count; place++) {
		if (waiting(station, place)->context == context)
			waiting(station, place)->done = NULL;
	}
}

void requests_drop(struct station *station)
{
	while (station->requests.count)
		free(waiting(station, --station->requests.count)->request.payload);
}

static bool knows_rack(const struct station *station, const struct waiting_request *entry)
{
	return entry->layout_serial == station->layout_serial && station->laid_out &&
	       station->rack.as_pinned;
}

/* Modules keep their parameters, so those with known defaults are given them. */
static void forget_slots(const struct station *station, struct settings *next)
{
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		const struct iorail_module *module = &station->rack.scan.modules[slot];
		struct slot_settings *stored = &next->slots[slot];
		const struct rseries_type *rseries = rseries_type_of(module);
		struct parameter_layout layout;
		bool reset = stored->has_parameters && module_is_of_type(module, &stored->type) &&
			     (rseries || catalogue_parameters(module, &layout));

		memset(stored, 0, sizeof(*stored));
		if (reset) {
			stored->type = module_type_of(module);
			stored->has_parameters = true;
		}
		if (reset && rseries)
			rseries_defaults(rseries, stored->parameters);
	}
	next->labels.count = 0;
}

/* After a boot the host may have no mask or gateway to go with a stored address. */
static void complete_address(const struct network_status *network, struct setting_values *stored)
{
	struct setting_values whole = { .given = 0 };

	if (!network->address)
		return;
	setting_give(&whole, SETTING_IP_MASK, network->mask);
	setting_give(&whole, SETTING_IP_GATEWAY, network->gateway);
	settings_overlay(&whole, stored);
	*stored = whole;
}

static enum station_result plan_settings(const struct station *station,
					 const struct station_request *request,
					 struct settings *next)
{
	const struct setting_values *changes = &request->changes;
	struct setting_values resolved;

	for (enum setting setting = 0; setting < SETTING_COUNT; setting++) {
		if (changes->given & SETTING_BIT(setting) &&
		    changes->values[setting] > setting_specs[setting].max)
			return STATION_INVALID;
		if (request->forgotten & SETTING_BIT(setting))
			next->station.values[setting] = 0;
	}
	next->station.given &= ~request->forgotten;
	settings_overlay(&next->station, changes);
	if (request->forget_slots)
		forget_slots(station, next);
	if (!(changes->given & SETTINGS_OF_ADDRESS))
		return STATION_PENDING;

	resolved = station_config_resolve(station->config, &next->station);
	if (!network_accepts(station->network, changes, &resolved))
		return STATION_INVALID;
	if (!network_status(station->network)->managed) {
		log_line("cannot set an address: the configuration names no [network] interface");
		return STATION_FAILED;
	}
	if (changes->given & SETTING_BIT(SETTING_IP_ADDRESS))
		complete_address(network_status(station->network), &next->station);
	return STATION_PENDING;
}

static enum station_result plan_inactive(const struct station *station,
					 const struct station_request *request,
					 struct settings *next)
{
	const struct iorail_modules *scan = &station->rack.scan;

	if (request->inactive & request->slots & ~scan->status.slots)
		return STATION_INVALID;
	for_each_slot(slot, request->slots) {
		struct slot_settings *stored = &next->slots[slot];

		stored->inactive = request->inactive & IORAIL_SLOT_BIT(slot);
		if (stored->inactive)
			stored->type = module_type_of(&scan->modules[slot]);
		else if (!slot_has_settings(stored))
			memset(stored, 0, sizeof(*stored));
	}
	return STATION_PENDING;
}

static enum station_result check_service(const struct station *station,
					 const struct station_request *request)
{
	const struct iorail_modules *scan = &station->rack.scan;
	size_t limit;

	if (request->slot > IORAIL_MAX_SLOT ||
	    !(scan->status.slots & IORAIL_SLOT_BIT(request->slot)) ||
	    request->size > IORAIL_SERVICE_BYTES)
		return STATION_INVALID;
	limit = scan->modules[request->slot].parameter_size;
	if (request->kind == STATION_WRITE_PARAMETERS &&
	    (!request->size || request->offset > limit || request->size > limit - request->offset))
		return STATION_INVALID;
	return STATION_PENDING;
}

/* Returns STATION_PENDING if there is a job to do. */
static enum station_result plan(struct station *station, const struct waiting_request *entry)
{
	const struct station_request *request = &entry->request;

	if (request->kind == STATION_SET)
		return plan_settings(station, request, &station->job.settings);
	if (request->kind == STATION_RESTORE)
		return station->master ? STATION_BUSY : STATION_PENDING;
	if (!knows_rack(station, entry))
		return STATION_FAILED;
	if (request->kind == STATION_SET_INACTIVE)
		return plan_inactive(station, request, &station->job.settings);
	if (request->kind == STATION_SET_PAIRED)
		return pairs_plan(station, request, &station->job.settings);
	return check_service(station, request);
}

static void start_job(struct station *station, enum job_kind kind)
{
	struct job *job = &station->job;

	job->kind = kind;
	job->rail = station->rail;
	job->paired = station->image.paired;
	job->answering = station->summary.ok_slots;
	job->state_dir = station->config->state_dir;
	job->couplers = station->config->redundant ? &station->redundancy.couplers : NULL;
	job->term = station->redundancy.term;
	memcpy(job->modules, station->rack.scan.modules, sizeof(job->modules));
	job->unsaved = settings_differ(&job->settings, &station->stored) ||
		       station->disk_is_behind ||
		       (station->settings_damaged && kind == JOB_REQUEST);
	worker_start(station->worker);
}

/* The station's own work comes first. It answers nobody, so it may begin from within any call. */
void requests_run(struct station *station)
{
	struct job *job = &station->job;

	if (worker_is_busy(station->worker))
		return;
	if (station->rescan_due) {
		start_job(station, JOB_RESCAN);
	} else if (setup_prepare(station, job)) {
		settings_copy(&job->settings, &station->stored);
		start_job(station, JOB_SET_UP);
	} else if (station->save_due && !stands_by(station)) {
		station->save_due = false;
		settings_copy(&job->settings, &station->stored);
		settings_overlay(&job->settings.station, &station->leased);
		station->leased.given = 0;
		start_job(station, JOB_SAVE);
	} else if (station->requests.count) {
		event_active(station->next_job, 0, 0);
	}
}

static void answer(struct station *station, enum station_result result)
{
	const struct station_request *request = &station->job.request;
	struct waiting_request *entry = waiting(station, 0);
	bool has_data = result == STATION_DONE &&
			(only_reads(request) || request->kind == STATION_MODULE_COMMAND);

	station->requests.first = (station->requests.first + 1) % STATION_MAX_REQUESTS;
	station->requests.count--;
	free(entry->request.payload);
	if (entry->done)
		entry->done(entry->context, result, request->data, has_data ? request->size : 0);
}

static void on_next_job(int fd, short what, void *context)
{
	struct station *station = context;
	struct waiting_request *entry = waiting(station, 0);
	enum station_result result = STATION_FAILED;

	(void)fd;
	(void)what;
	/* After a stall, the other coupler may be the one that keeps the settings. */
	station_view(station);
	if (worker_is_busy(station->worker) || !station->requests.count)
		return;
	settings_copy(&station->job.settings, &station->stored);
	station->job.request = entry->request;
	if (stands_by(station) && !only_reads(&entry->request))
		result = STATION_BUSY;
	else if (entry->done)
		result = plan(station, entry);
	if (result == STATION_PENDING) {
		start_job(station, JOB_REQUEST);
		return;
	}
	answer(station, result);
	requests_run(station);
}

static void log_changes(const struct station *station, const struct waiting_request *entry)
{
	const struct setting_values *changes = &entry->request.changes;
	char peer[NET_ADDRESS_TEXT] = "";

	if (net_address_is_set(&entry->writer.peer))
		net_address_format(&entry->writer.peer, peer);
	for (enum setting setting = 0; setting < SETTING_COUNT; setting++) {
		if (changes->given & ~SETTINGS_OF_ADDRESS & SETTING_BIT(setting) &&
		    changes->values[setting] != station->settings.values[setting])
			log_line("%s set to %" PRIu32 " over %s %s", setting_specs[setting].name,
				 changes->values[setting], entry->writer.service, peer);
	}
}

static void take_saved(struct station *station)
{
	if (station->job.unsaved) {
		station->disk_is_behind = false;
		station->settings_damaged &= station->job.kind != JOB_REQUEST;
	}
	settings_copy(&station->stored, &station->job.settings);
	station_adopt_settings(station);
}

static void apply_settings(struct station *station, const struct waiting_request *entry)
{
	const struct station_request *request = &entry->request;
	uint64_t touched = request->changes.given | request->forgotten;

	log_changes(station, entry);
	take_saved(station);
	if (touched & SETTING_BIT(SETTING_WATCHDOG_MS))
		watchdog_reset(station);
	if (touched & SETTING_BIT(SETTING_HOT_SWAP))
		follow_hot_swap(station);
	if (request->changes.given & SETTING_BIT(SETTING_IP_ADDRESS)) {
		station->leased.given = 0; /* or one that came meanwhile would be saved over it */
		if (!station_is_recovering(station))
			network_move(station->network, &station->settings);
	}
	if (request->forget_slots)
		station->setup.due |= station->setup.done;
	station->pairs_due |= request->forget_slots;
}

/* The pin is taken now: its watch might tell of it only after the restart's scan. */
static void apply_backup(struct station *station, const struct backup *backup)
{
	take_saved(station);
	station->pin = backup->pin;
	station->leased.given = 0;
}

/* Those of an output module stay the ones that its safe state was made from. */
static void note_parameters(struct station *station, const struct station_request *answer)
{
	uint8_t *known = station->setup.parameters[answer->slot];

	if ((station->rack.scan.modules[answer->slot].output.size && !station->config->read_only) ||
	    memcmp(known, answer->data, answer->size) == 0)
		return;
	memcpy(known, answer->data, answer->size);
	station->revision++;
}

static void apply(struct station *station, const struct waiting_request *entry)
{
	const struct station_request *request = &entry->request;
	const struct job *job = &station->job;
	bool done = job->result == STATION_DONE;

	if (done)
		chronicle_request(station, entry);
	if (done && request->kind == STATION_SET)
		apply_settings(station, entry);
	else if (done && request->kind == STATION_RESTORE)
		apply_backup(station, request->payload);
	else if (done && request->kind == STATION_READ_PARAMETERS && knows_rack(station, entry))
		note_parameters(station, &job->request);
	else if (done &&
		 (request->kind == STATION_SET_INACTIVE || request->kind == STATION_SET_LABELS ||
		  request->kind == STATION_SET_PAIRED || request->kind == STATION_WRITE_PARAMETERS))
		take_saved(station);

	if (request->kind == STATION_SET_PAIRED && knows_rack(station, entry))
		pairs_finish(station, request, done);
	if (request->kind == STATION_WRITE_PARAMETERS && knows_rack(station, entry)) {
		if (done)
			setup_learn(station, request->slot, job->parameters[request->slot]);
		else /* it may have reached the module all the same */
			station->setup.due |= IORAIL_SLOT_BIT(request->slot);
	}
	if (done && request->restart)
		station_restart(station, &entry->writer);
}

static void work(void *context)
{
	struct station *station = context;

	job_run(&station->job);
}

static void on_job_finished(void *context)
{
	struct station *station = context;
	const struct job *job = &station->job;

	iorail_close(station->retired_rail);
	station->retired_rail = NULL;
	switch (job->kind) {
	case JOB_RESCAN:
		station->rescan_due = false;
		follow_forget_layout(station);
		break;
	case JOB_SET_UP:
		setup_finish(station, job);
		break;
	case JOB_SAVE:
		take_saved(station);
		station->disk_is_behind = job->result != STATION_DONE;
		break;
	case JOB_REQUEST:
		apply(station, waiting(station, 0));
		/* The answer says that new fault actions are in force. Failing that, the rail has
		 * gone. */
		if (station->rail && follow_layout_is_current(station))
			setup_guard_outputs(station);
		answer(station, job->result);
		break;
	}
	station_reconcile(station);
}

bool requests_init(struct station *station)
{
	station->next_job = event_new(station->loop, -1, 0, on_next_job, station);
	station->worker = worker_new(station->loop, work, on_job_finished, station);
	return station->next_job && station->worker;
}
