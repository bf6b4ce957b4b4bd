// SPDX-License-Identifier: GPL-2.0
#include "cli/station_rack.h"

#include "cli/output.h"
#include "cli/station_options.h"
#include "common/slots.h"
#include "daemon/station/settings_file.h"

#include <string.h>

/* A fault of a running rail moves no address, but a failed scan leaves nothing to address. */
static int require_rack(const struct view *view)
{
	uint32_t first = view->now.slots[next_slot(view->rack.status.slots, 0)].state;

	if (require_running(view) && (first == IORAIL_SLOT_EMPTY || first == IORAIL_SLOT_STOPPED ||
				      first == IORAIL_SLOT_INVALID))
		return EXIT_FAILURE;
	return 0;
}

/* Whatever is on the rail, the addresses are those of the pinned rack. */
static void take_pinned_rack(struct station_rack *self)
{
	struct iorail_modules *rack = &self->view.rack;
	char fault[PIN_FAULT_TEXT];
	uint64_t wrong;

	if (!require_running(&self->view) && !pin_allows(&self->pin, rack, &wrong, fault))
		log_line("%s; these are the addresses of the pinned rack", fault);
	rack->status.slots = self->pin.slots;
	memcpy(rack->modules, self->pin.modules, sizeof(rack->modules));
}

static int lay_out(struct station_rack *self)
{
	const struct iorail_modules *rack = &self->view.rack;
	struct layout_mode mode;

	if (self->pin.state == PIN_SET)
		take_pinned_rack(self);
	else if (require_rack(&self->view))
		return EXIT_FAILURE;
	settings_drop_replaced(&self->stored, rack->status.slots, rack->modules);
	mode = layout_mode_of(self->station.profile, &self->settings, self->stored.slots);
	if (layout_compile(&self->layout, self->station.profile, &mode, rack->status.slots,
			   rack->modules))
		return failure("%s; remove modules or choose another profile",
			       self->layout.fault_text);
	return 0;
}

static int read_state(struct station_rack *self)
{
	if (settings_peek(self->station.state_dir, &self->stored) == SETTINGS_UNUSABLE)
		return EXIT_FAILURE;
	pin_load(self->station.state_dir, &self->pin);
	if (self->pin.state == PIN_DAMAGED)
		return failure("the pin cannot be read, so ioraild serves no addresses; "
			       "run 'iorailctl pin' again");
	return 0;
}

int station_rack_set_up(struct station_rack *self, const struct invocation *call)
{
	int status;

	*self = (struct station_rack){ .pin.state = PIN_NONE };
	status = parse_station_options(call, &self->station);
	if (!status && station_file(call))
		status = read_state(self);
	if (!status)
		self->settings = station_config_resolve(&self->station, &self->stored.station);
	return status;
}

int station_rack_read(struct station_rack *self)
{
	return view_open(&self->view, self->station.rail, 0) ?: lay_out(self);
}
