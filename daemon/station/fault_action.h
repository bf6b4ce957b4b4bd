/* SPDX-License-Identifier: GPL-2.0 */
/* From a module's fault action and fault value parameters to the rail's safe state. */
#ifndef STATION_FAULT_ACTION_H
#define STATION_FAULT_ACTION_H

#include <iorail.h>

#define FAULT_ACTION_MAX_CHANNELS (IORAIL_SLOT_BYTES * 8)

/* Returns how many @channels it filled: 0, for all off, if the module's type is not known. */
size_t fault_action_decode(const struct iorail_module *module, const uint8_t *parameters,
			   struct iorail_safe_channel channels[FAULT_ACTION_MAX_CHANNELS]);

#endif
