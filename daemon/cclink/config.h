/* SPDX-License-Identifier: GPL-2.0 */
/* The [cclink] section of the configuration. */
#ifndef CCLINK_CONFIG_H
#define CCLINK_CONFIG_H

#include "common/inifile.h"
#include "common/net_address.h"

#define CCLINK_MODEL_OF_PROFILE UINT32_MAX

struct cclink_config {
	union net_address address; /* with no port; all is off without it */
	uint32_t stations; /* 0 for the fewest that hold the rack */
	uint32_t slmp_port;
	uint32_t max_connections; /* of SLMP over TCP */
	uint32_t vendor_code;
	uint32_t model_code;
};

extern const struct inifile_key cclink_keys[];

void cclink_config_init(struct cclink_config *config);

#endif
