/* SPDX-License-Identifier: GPL-2.0 */
/* What the cyclic, node search and SLMP frames say of the station. */
#ifndef CCLINK_IDENTITY_H
#define CCLINK_IDENTITY_H

#include <stdint.h>

struct cclink_identity {
	const char *type_name;
	uint32_t model;
	uint16_t vendor;
	uint16_t version;
};

#endif
