// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/job.h"

#include "common/log.h"
#include "common/slots.h"
#include "daemon/station/settings_file.h"

#include <errno.h>
#include <string.h>

static enum station_result result_of(int error)
{
	if (error >= 0)
		return STATION_DONE;
	if (error == -EBUSY)
		return STATION_BUSY;
	return error == -ERANGE || error == -EREMOTEIO ? STATION_INVALID : STATION_FAILED;
}

/* Settings that a master writes again and again do not wear the disk. */
static enum station_result save(const struct job *job)
{
	if (job->unsaved && settings_save(job->state_dir, &job->settings) != 0)
		return STATION_FAILED;
	return STATION_DONE;
}

static int set_up(struct job *job, unsigned int slot)
{
	const struct slot_settings *stored = &job->settings.slots[slot];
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
	error = iorail_read_parameters(job->rail, slot, parameters, size);
	return error == -EOPNOTSUPP ? 0 : error;
}

/* The module comes first, since it may refuse. If the disk then does, the module is put back. */
static enum station_result write_parameters(struct job *job)
{
	const struct station_request *request = &job->request;
	unsigned int slot = request->slot;
	struct slot_settings *stored = &job->settings.slots[slot];
	size_t size = job->modules[slot].parameter_size;
	uint8_t *parameters = job->parameters[slot];
	uint8_t old[IORAIL_SERVICE_BYTES] = { 0 };
	int error = iorail_read_parameters(job->rail, slot, old, size);

	if (error)
		return result_of(error);
	memcpy(parameters, old, sizeof(old));
	memcpy(parameters + request->offset, request->data, request->size);
	error = iorail_write_parameters(job->rail, slot, parameters, size);
	if (error)
		return result_of(error);

	job->unsaved |=
		!stored->has_parameters || memcmp(stored->parameters, parameters, size) != 0;
	stored->type = module_type_of(&job->modules[slot]);
	stored->has_parameters = true;
	memcpy(stored->parameters, parameters, sizeof(stored->parameters));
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
	int size = iorail_module_command(job->rail, request->slot, request->offset, request->data,
					 request->size, answer);

	request->size = size > 0 ? (size_t)size : 0;
	memcpy(request->data, answer, sizeof(answer));
	return result_of(size);
}

static enum station_result carry_out(struct job *job)
{
	struct station_request *request = &job->request;

	switch (request->kind) {
	case STATION_SET:
	case STATION_SET_INACTIVE:
		return save(job);
	case STATION_READ_PARAMETERS:
		request->size = job->modules[request->slot].parameter_size;
		return result_of(iorail_read_parameters(job->rail, request->slot, request->data,
							request->size));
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
