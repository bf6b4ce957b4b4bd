// SPDX-License-Identifier: GPL-2.0
/* The --kernel host: provides the rack's modules to the loaded driver. */
#include <errno.h>
#include <iorail-provider.h>
#include <linux/iorail_user.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/slots.h"
#include "sim/host.h"
#include "sim/terminals.h"

#define REPORTS_PER_TIMEOUT 10
#define MIN_WAVEFORM_US 1000
#define START_TIMEOUT_NS (5 * NS_PER_S)
#define START_POLL_US 2000

/* More than the kernel queues. It keeps a rail that is faster than we are from holding us. */
#define MAX_REQUESTS_AT_ONCE (IORAIL_USER_QUEUE_BYTES / IORAIL_SLOT_BYTES)

struct kernel_host {
	struct host host; /* first, so that its pointer is also ours */
	char path[32];
	struct event_base *base;
	struct rack *rack;
	struct iorail_provider *provider;
	struct iorail *rail;
	struct event *requested;
	struct event *report_due;
	uint32_t plugged[IORAIL_SLOT_ARRAY]; /* the serial numbers of the kernel's modules */
	struct iorail_field field;
	struct iorail_request request;
	struct iorail_snapshot snapshot;
};

/* Gives up if @result is an error, and returns whether it is not. */
static bool succeeded(struct kernel_host *self, int result, const char *action)
{
	if (result >= 0)
		return true;
	if (!self->host.failed)
		log_line("cannot %s: %s", action, iorail_strerror(result));
	self->host.failed = true;
	event_base_loopbreak(self->base);
	return false;
}

static void report(struct kernel_host *self)
{
	struct iorail_field *field = &self->field;
	struct rack *rack = self->rack;

	rack_sample(rack, monotonic_ns());
	field->slots = rack->occupied;
	field->silent = 0;
	field->flags = (rack->field_power ? IORAIL_FIELD_POWER : 0) |
		       (rack->supplies[0] ? IORAIL_FIELD_SUPPLY_A : 0) |
		       (rack->supplies[1] ? IORAIL_FIELD_SUPPLY_B : 0) |
		       (rack->link_down ? IORAIL_FIELD_LINK_DOWN : 0);
	field->switches = rack->switches;
	for_each_slot(slot, rack->occupied) {
		if (rack->modules[slot].silent)
			field->silent |= IORAIL_SLOT_BIT(slot);
		field->diagnostics[slot] = rack_read_inputs(rack, slot, field->inputs[slot]);
	}
	succeeded(self, iorail_provider_report(self->provider, field), "report the inputs");
}

static bool schedule_reports(struct kernel_host *self)
{
	const struct rackfile *file = self->rack->file;
	uint32_t period_us = file->timeout_ms * 1000 / REPORTS_PER_TIMEOUT;
	struct timeval period;

	if (rack_is_moving(self->rack))
		period_us = MIN(period_us, MAX(file->rail.cycle_us, MIN_WAVEFORM_US));
	period = (struct timeval){ period_us / 1000000, period_us % 1000000 };
	return event_add(self->report_due, &period) == 0;
}

static void changed(struct host *host)
{
	struct kernel_host *self = (struct kernel_host *)host;

	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		const struct iorail_module *module = &self->rack->modules[slot].identity;

		if (self->plugged[slot] == module->serial)
			continue;
		if (self->plugged[slot])
			succeeded(self, iorail_provider_unplug(self->provider, slot),
				  "unplug a module");
		if (module->serial)
			succeeded(self, iorail_provider_plug(self->provider, slot, module),
				  "plug a module");
		self->plugged[slot] = module->serial;
	}
	report(self);
	if (self->report_due && !schedule_reports(self))
		succeeded(self, -ENOMEM, "wait for the rail");
}

/* A model's inputs follow its outputs and its parameters. */
static bool has_model(const struct rack *rack, uint64_t slots)
{
	for_each_slot(slot, slots) {
		if (rack->modules[slot].model.type)
			return true;
	}
	return false;
}

static void take_outputs(struct rack *rack, const struct iorail_request *request)
{
	for_each_slot(slot, request->slots) {
		if (request->overflow)
			rack->histories[slot].overflowed = true;
		rack_drive(rack, slot, request->outputs[slot]);
	}
	terminals_set_standby(rack, request->standby);
	terminals_settle(rack, (struct moment){ request->cycle, request->time_ns });
}

/* Returns whether the module has restarted. */
static bool follow_restart(struct kernel_host *self, unsigned int slot)
{
	struct module *module = &self->rack->modules[slot];

	if (!module->restarted)
		return false;
	module->restarted = false;
	return succeeded(self, iorail_provider_restart(self->provider, slot, &module->identity),
			 "restart a module");
}

/* Returns whether there were outputs among them. */
static bool take_requests(struct kernel_host *self)
{
	struct iorail_request *request = &self->request;
	bool outputs = false;

	for (unsigned int i = 0; i < MAX_REQUESTS_AT_ONCE; i++) {
		int result = iorail_provider_next(self->provider, request);

		if (!result || !succeeded(self, result, "take the rail's requests"))
			break;
		if (request->type == IORAIL_REQUEST_OUTPUTS) {
			take_outputs(self->rack, request);
			outputs = true;
		} else if (request->type == IORAIL_REQUEST_SERVICE) {
			result = rack_serve(self->rack, &request->service);
			if (!result &&
			    (follow_restart(self, request->service.slot) ||
			     has_model(self->rack, IORAIL_SLOT_BIT(request->service.slot))))
				report(self);
			result = iorail_provider_answer(self->provider, request, result);
			succeeded(self, result == -ESTALE ? 0 : result, "answer a service message");
		}
	}
	return outputs;
}

static void on_requested(int fd, short what, void *argument)
{
	struct kernel_host *self = argument;
	uint64_t standby = self->rack->standby;

	(void)fd;
	(void)what;
	if (take_requests(self) && (self->rack->file->wired || self->rack->standby != standby ||
				    has_model(self->rack, self->rack->occupied)))
		report(self);
}

static void read_view(struct kernel_host *self, struct rail_view *view)
{
	succeeded(self, iorail_read_snapshot(self->rail, IORAIL_ALL_SLOTS, &self->snapshot),
		  "read the rail");
	*view = (struct rail_view){ .status = self->snapshot.status };
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		if (self->snapshot.slots[slot].state == IORAIL_SLOT_STARTING)
			view->starting |= IORAIL_SLOT_BIT(slot);
	}
}

static void on_report_due(int fd, short what, void *argument)
{
	(void)fd;
	(void)what;
	report(argument);
}

static void catch_up(struct host *host, struct rail_view *view)
{
	read_view((struct kernel_host *)host, view);
	on_requested(-1, 0, host);
}

static void stop(struct host *host)
{
	struct kernel_host *self = (struct kernel_host *)host;

	if (self->requested)
		event_free(self->requested);
	if (self->report_due)
		event_free(self->report_due);
	iorail_close(self->rail);
	if (self->provider && iorail_provider_destroy(self->provider) == 0) {
		while (iorail_provider_next(self->provider, &self->request) > 0) {
			if (self->request.type == IORAIL_REQUEST_OUTPUTS)
				take_outputs(self->rack, &self->request);
		}
	}
	iorail_provider_close(self->provider);
	free(self);
}

static bool create_rail(struct kernel_host *self)
{
	const struct rackfile *file = self->rack->file;
	int result = iorail_provider_open(&self->provider);

	if (result) {
		log_line("cannot open /dev/iorail-user: %s; load the driver and get access to it, "
			 "or use --socket",
			 strerror(-result));
		return false;
	}
	changed(&self->host);
	if (self->host.failed)
		return false;
	result = iorail_provider_create(self->provider, &file->rail, file->timeout_ms);
	snprintf(self->path, sizeof(self->path), "/dev/iorail%d", result);
	return succeeded(self, result, "create the rail");
}

/* The device appears before udev has opened it to its group. */
static bool open_rail(struct kernel_host *self)
{
	uint64_t deadline = monotonic_ns() + START_TIMEOUT_NS;
	int result;

	for (;;) {
		result = iorail_open(self->path, 0, &self->rail);
		if ((result != -ENOENT && result != -EACCES) || monotonic_ns() > deadline)
			break;
		report(self);
		usleep(START_POLL_US);
	}
	return succeeded(self, result, "open the new rail");
}

static bool start_events(struct kernel_host *self)
{
	self->requested = event_new(self->base, iorail_provider_fd(self->provider),
				    EV_READ | EV_PERSIST, on_requested, self);
	self->report_due = event_new(self->base, -1, EV_PERSIST, on_report_due, self);
	if (self->requested && self->report_due && event_add(self->requested, NULL) == 0 &&
	    schedule_reports(self))
		return true;
	return succeeded(self, -ENOMEM, "wait for the rail");
}

struct host *kernel_host_start(struct event_base *base, struct rack *rack)
{
	static const struct host_ops ops = { changed, catch_up, stop };
	struct kernel_host *self = calloc(1, sizeof(*self));

	if (!self) {
		log_line("cannot start the rail: %s", strerror(ENOMEM));
		return NULL;
	}
	/* A cycle may be under way. */
	self->host = (struct host){ .ops = &ops, .path = self->path, .lag = 1 };
	self->base = base;
	self->rack = rack;
	if (create_rail(self) && open_rail(self) && start_events(self))
		return &self->host;
	stop(&self->host);
	return NULL;
}
