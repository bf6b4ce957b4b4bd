/* SPDX-License-Identifier: GPL-2.0 */
/* A rack as ioraild lays it out. Calls return 0, or an exit status after saying why. */
#ifndef CLI_STATION_RACK_H
#define CLI_STATION_RACK_H

#include "cli/command.h"
#include "cli/view.h"
#include "daemon/station/config.h"
#include "daemon/station/pin.h"

struct station_rack {
	struct station_config station;
	struct settings stored;
	struct setting_values settings; /* all of them */
	struct pin pin;
	struct view view; /* its rack is the pinned one, if there is a pin */
	struct layout layout;
};

/* Follows the options and, with --config, the state directory. Afterwards, close the view. */
int station_rack_set_up(struct station_rack *self, const struct invocation *call);

/* Opens the rail, and lays its rack out as the settings then are. */
int station_rack_read(struct station_rack *self);

#endif
