// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/job.h"

#include "common/catalogue.h"
#include "common/log.h"
#include "common/rseries_parameters.h"
#include "common/slots.h"
#include "daemon/station/backup.h"
#include "daemon/station/settings_file.h"
#include "daemon/station/state_dir.h"

#include <errno.h>
#include <string.h>

static enum station_result result_of(int error)
{
	if (error >= 0)
		return STATION_DONE;
	if (error == -EBUSY)
		return STATION_BUSY;
	return error == -ERANGE || error == -EREMOTEIO || error == -ENOTCONN ? STATION_INVALID :
									       STATION_FAILED;
}

/* Settings that a master writes again and again do not wear the disk. */
static enum station_result save(const struct job *job)
{
	int error;

	if (!job->unsaved)
		return STATION_DONE;
	if (job->couplers && !couplers_begin_save(job->couplers, job->term))
		return STATION_FAILED;
	error = settings_save(job->state_dir, &job->settings);
	if (job->couplers)
		couplers_end_save(job->couplers);
	return error ? STATION_FAILED : STATION_DONE;
}

/* The other member of its pair, or 0. */
static unsigned int partner_of(const struct job *job, unsigned int slot)
{
	return job->paired & IORAIL_SLOT_BIT(slot) ? IORAIL_PARTNER(slot) : 0;
}

/* Whom to ask about a slot's parameters: a pair has one set, and the rail sees to that. */
static unsigned int spokesman(const struct job *job, unsigned int slot)
{
	return job->answering & IORAIL_SLOT_BIT(slot) ? slot : partner_of(job, slot) ?: slot;
}

/* The lower member's stored parameters are the pair's or, if it has none, the other's. */
static const struct slot_settings *stored_for(const struct job *job, unsigned int slot)
{
	const struct slot_settings *slots = job->settings.slots;
	unsigned int lower = slot % 2 ? slot : slot - 1;

	if (!partner_of(job, slot))
		return &slots[slot];
	return slots[lower].has_parameters ? &slots[lower] : &slots[lower + 1];
}

static int set_up(struct job *job, unsigned int slot)
{
	const struct slot_settings *stored = stored_for(job, slot);
	unsigned int partner = partner_of(job, slot);
	size_t size = job->modules[slot].parameter_size;
	uint8_t *parameters = job->parameters[slot];
	int error;

	memset(parameters, 0, IORAIL_SERVICE_BYTES);
	if (!size)
		return 0;
	if (stored->has_parameters) {
		memcpy(parameters, stored->parameters, size);
		return iorail_write_parameters(job->rail, slot, parameters, size);
	}
	/* With none stored, the lower's stand. Writing them has the rail keep them for both. */
	error = iorail_read_parameters(job->rail,
				       partner && partner < slot ? spokesman(job, partner) : slot,
				       parameters, size);
	if (!error && partner)
		error = iorail_write_parameters(job->rail, slot, parameters, size);
	return error == -EOPNOTSUPP ? 0 : error;
}

static void store_parameters(struct job *job, unsigned int slot, const uint8_t *parameters)
{
	struct slot_settings *stored = &job->settings.slots[slot];

	job->unsaved |= !stored->has_parameters || memcmp(stored->parameters, parameters,
							  job->modules[slot].parameter_size) != 0;
	stored->type = module_type_of(&job->modules[slot]);
	stored->has_parameters = true;
	memcpy(stored->parameters, parameters, sizeof(stored->parameters));
}

/* The module comes first, since it may refuse. If the disk then does, the module is put back. */
static enum station_result write_parameters(struct job *job)
{
	const struct station_request *request = &job->request;
	unsigned int slot = spokesman(job, request->slot);
	unsigned int partner = partner_of(job, slot);
	size_t size = job->modules[slot].parameter_size;
	uint8_t *parameters = job->parameters[request->slot];
	uint8_t old[IORAIL_SERVICE_BYTES] = { 0 };
	int error = iorail_read_parameters(job->rail, slot, old, size);

	if (error)
		return result_of(error);
	memcpy(parameters, old, sizeof(old));
	for (size_t i = 0; i < request->size; i++)
		parameters[request->offset + i] = (old[request->offset + i] & request->kept[i]) |
						  (request->data[i] & ~request->kept[i]);
	error = iorail_write_parameters(job->rail, slot, parameters, size);
	if (error)
		return result_of(error);

	store_parameters(job, slot, parameters);
	if (partner) {
		/* So that it has them before the answer. If this fails, the rail keeps trying. */
		iorail_write_parameters(job->rail, partner, parameters, size);
		store_parameters(job, partner, parameters);
	}
	if (save(job) == STATION_DONE)
		return STATION_DONE;
	error = iorail_write_parameters(job->rail, slot, old, size);
	if (error)
		log_line("slot %u: cannot put its old parameters back: %s", slot,
			 iorail_strerror(error));
	return STATION_FAILED;
}

static enum station_result send_command(struct job *job)
{
	struct station_request *request = &job->request;
	uint8_t answer[IORAIL_SERVICE_BYTES] = { 0 };
	unsigned int slot = request->whole_pair ? spokesman(job, request->slot) : request->slot;
	unsigned int partner = request->whole_pair ? partner_of(job, slot) : 0;
	int size = iorail_module_command(job->rail, slot, request->offset, request->data,
					 request->size, answer);

	if (size >= 0 && partner && job->answering & IORAIL_SLOT_BIT(partner))
		size = iorail_module_command(job->rail, partner, request->offset, request->data,
					     request->size, answer);
	request->size = size > 0 ? (size_t)size : 0;
	memcpy(request->data, answer, sizeof(answer));
	return result_of(size);
}

static enum station_result set_labels(struct job *job)
{
	unsigned int slot = job->request.slot;
	struct settings before;

	settings_copy(&before, &job->settings);
	if (!settings_edit_labels(&job->settings, slot, &job->modules[slot], job->request.payload))
		return STATION_INVALID;
	job->unsaved |= settings_differ(&before, &job->settings);
	return save(job);
}

/* A module keeps what it was given since the backup, unless it is given its defaults. */
static void reset_later_parameters(struct job *job, const struct settings *before)
{
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		const struct iorail_module *module = &job->modules[slot];
		struct slot_settings *stored = &job->settings.slots[slot];
		const struct rseries_type *rseries = rseries_type_of(module);
		struct parameter_layout layout;

		if (!before->slots[slot].has_parameters || stored->has_parameters ||
		    !module_is_of_type(module, &before->slots[slot].type) ||
		    (slot_has_settings(stored) && !module_is_of_type(module, &stored->type)) ||
		    (!rseries && !catalogue_parameters(module, &layout)))
			continue;
		if (rseries)
			rseries_defaults(rseries, stored->parameters);
		stored->type = module_type_of(module);
		stored->has_parameters = true;
	}
}

static int replace_pin(const char *state_dir, const struct pin *pin)
{
	struct iorail_modules rack = { .status.slots = pin->slots };
	int error;

	memcpy(rack.modules, pin->modules, sizeof(rack.modules));
	if (pin->state == PIN_SET)
		return pin_save(state_dir, &rack);
	error = state_dir_remove(state_dir, PIN_FILE);
	return error == -ENOENT ? 0 : error;
}

/* The pin comes last, as the station acts on it the moment that it is there. */
static enum station_result restore(struct job *job)
{
	const struct backup *backup = job->request.payload;
	struct setting_values *station = &job->settings.station;
	struct setting_values kept = *station;
	struct settings before;
	int error;

	settings_copy(&before, &job->settings);
	settings_copy(&job->settings, &backup->settings);
	kept.given &= job->request.kept_settings;
	station->given &= ~job->request.kept_settings;
	settings_overlay(station, &kept);
	reset_later_parameters(job, &before);
	job->unsaved = true;
	if (save(job) != STATION_DONE)
		return STATION_FAILED;
	error = replace_pin(job->state_dir, &backup->pin);
	if (!error)
		return STATION_DONE;
	log_line("cannot restore the pin in %s: %s", job->state_dir, strerror(-error));
	settings_copy(&job->settings, &before);
	save(job);
	return STATION_FAILED;
}

static enum station_result carry_out(struct job *job)
{
	struct station_request *request = &job->request;

	switch (request->kind) {
	case STATION_SET:
	case STATION_SET_INACTIVE:
	case STATION_SET_PAIRED:
		return save(job);
	case STATION_SWITCH_OVER:
		return result_of(iorail_switch_over(job->rail, request->slot));
	case STATION_READ_PARAMETERS:
		request->size = job->modules[request->slot].parameter_size;
		return result_of(iorail_read_parameters(job->rail, spokesman(job, request->slot),
							request->data, request->size));
	case STATION_WRITE_PARAMETERS:
		return write_parameters(job);
	case STATION_READ_MEMORY:
		return result_of(iorail_read_memory(job->rail, request->slot, request->offset,
						    request->data, request->size));
	case STATION_WRITE_MEMORY:
		return result_of(iorail_write_memory(job->rail, request->slot, request->offset,
						     request->data, request->size));
	case STATION_MODULE_COMMAND:
		return send_command(job);
	case STATION_SET_LABELS:
		return set_labels(job);
	case STATION_RESTORE:
		return restore(job);
	}
	return STATION_INVALID;
}

void job_run(struct job *job)
{
	switch (job->kind) {
	case JOB_RESCAN:
		job->result = job->rail ? result_of(iorail_rescan(job->rail)) : STATION_FAILED;
		break;
	case JOB_SET_UP:
		for_each_slot(slot, job->slots)
			job->slot_errors[slot] = set_up(job, slot);
		break;
	case JOB_SAVE:
		job->result = save(job);
		break;
	case JOB_REQUEST:
		job->result = carry_out(job);
		break;
	}
}
