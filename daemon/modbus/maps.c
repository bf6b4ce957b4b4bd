// SPDX-License-Identifier: GPL-2.0
#include "daemon/modbus/crevis.h"
#include "daemon/modbus/rio9830.h"

static const struct map_block *const crevis_blocks[] = {
	&crevis_images,
	&crevis_identity,
	&crevis_watchdog,
	&crevis_network,
	&crevis_hot_swap_and_rights,
	&crevis_rack,
	&crevis_slots,
	&extension_station,
	&extension_writers,
	&extension_counts,
	NULL,
};

static const struct map_family crevis = {
	.functions = MAP_FUNCTION(1) | MAP_FUNCTION(2) | MAP_FUNCTION(3) | MAP_FUNCTION(4) |
		     MAP_FUNCTION(5) | MAP_FUNCTION(6) | MAP_FUNCTION(8) | MAP_FUNCTION(15) |
		     MAP_FUNCTION(16) | MAP_FUNCTION(23),
	.blocks = crevis_blocks,
	.diagnostics = crevis_diagnostics,
};

static const struct map_block *const rio9830_blocks[] = {
	&rio9830_channels, &rio9830_system, &rio9830_slots, &rio9830_hart, &rio9830_commands, NULL,
};

static const struct map_family rio9830 = {
	.functions = MAP_FUNCTION(1) | MAP_FUNCTION(2) | MAP_FUNCTION(3) | MAP_FUNCTION(4) |
		     MAP_FUNCTION(5) | MAP_FUNCTION(6) | MAP_FUNCTION(15) | MAP_FUNCTION(16),
	.blocks = rio9830_blocks,
};

const struct map maps[] = {
	{ .profile = "native", .family = &crevis, .member = NATIVE },
	{ .profile = "rio3-mbt", .family = &crevis, .member = RIO3 },
	{ .profile = "m9289", .family = &crevis, .member = M9289 },
	{ .profile = "na-9289", .family = &crevis, .member = NA9289 },
	{ .profile = "gl-9089", .family = &crevis, .member = GL9089 },
	{ .profile = "rio-9830", .family = &rio9830, .member = RIO9830 },
	{ .profile = NULL },
};
