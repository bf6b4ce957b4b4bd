/* SPDX-License-Identifier: GPL-2.0 */
/* What a backplane driver needs in order to be a rail. */
#ifndef IORAIL_BACKPLANE_H
#define IORAIL_BACKPLANE_H

#include <linux/device.h>

#include "engine/backplane.h"

struct iorail_rail;

/**
 * struct iorail_backplane_ops - how modules are reached; all are required
 * @scan: enumerate and bind the modules. Runs alone, and may sleep.
 * @exchange: move one cycle's data. Runs in the rail's real-time thread. It may
 *	wait for its hardware, but must not allocate or wait for userspace.
 * @service: turn a message into its answer, setting its length and data, or
 *	return an error of IORAIL_IOC_SERVICE. Runs beside @exchange and must not
 *	hold it up. One runs at a time. It may sleep for about a second, but
 *	killably: until its caller has died, that caller's outputs stay live.
 */
struct iorail_backplane_ops {
	void (*scan)(void *context, struct iorail_scan *scan);
	void (*exchange)(void *context, struct iorail_frame *frame);
	int (*service)(void *context, struct iorail_service *message);
};

struct iorail_rail *iorail_register(struct device *parent, const struct iorail_rack *rack,
				    const struct iorail_backplane_ops *ops, void *context);
void iorail_unregister(struct iorail_rail *rail);
int devm_iorail_register(struct device *parent, const struct iorail_rack *rack,
			 const struct iorail_backplane_ops *ops, void *context);
int iorail_rack_from_properties(struct device *dev, struct iorail_rack *rack);
unsigned int iorail_number(const struct iorail_rail *rail);

#endif
