/* SPDX-License-Identifier: GPL-2.0 */
/* The couplers that a station can present itself as. */
#ifndef STATION_PROFILE_H
#define STATION_PROFILE_H

#include "daemon/station/settings.h"

/* The largest packed image of any profile: 0x0800 registers, where the outputs begin. */
#define PROFILE_MAX_BYTES 4096

/* How the rack stands. Only in the first are the images served. */
enum condition {
	CONDITION_RUNNING,
	CONDITION_STARTING,
	CONDITION_NO_RAIL,
	CONDITION_NO_MODULE,
	CONDITION_INVALID_ID,
	CONDITION_TOO_MANY_MODULES,
	CONDITION_TOO_MUCH_DATA,
	CONDITION_VENDOR_MISMATCH,
	CONDITION_COMMUNICATION_LOST,
	CONDITION_CONFIGURATION_CHANGED,
	CONDITION_NOT_AS_PINNED,
	CONDITION_COUNT,
};

struct identity {
	uint16_t vendor;
	uint16_t device_type;
	uint16_t product_code;
	uint16_t model_number; /* 0x9289 for an M9289 */
	const char *product_name;
	const char *vendor_name;
};

/* How a family of couplers tells the state of its backplane. Patterns are enum iorail_pattern. */
struct bus_signs {
	struct {
		uint8_t code;
		uint8_t ios_pattern;
	} conditions[CONDITION_COUNT];
	/* While it runs with a faulty slot: */
	uint8_t slot_error_code;
	uint8_t slot_error_pattern;
};

/* Whose EtherNet/IP objects a profile has. They are bits, so that a table's row can name several.
 */
enum cip_model {
	CIP_MODEL_NONE = 0, /* it lacks the protocol */
	CIP_MODEL_NATIVE = 1 << 0,
	CIP_MODEL_RIO3 = 1 << 1,
	CIP_MODEL_M9289 = 1 << 2,
	CIP_MODEL_GL9089 = 1 << 3,
};

/* The manuals' IAP mode. */
struct recovery_signs {
	uint32_t address; /* the fixed one, in host byte order; 0 if there is no such mode */
	bool has_last_address; /* for DIP value 255; or else that takes the fixed one too */
	uint8_t pattern; /* of MOD */
};

struct profile {
	const char *name;
	unsigned int max_slot;
	unsigned int max_bytes; /* of the packed inputs, and of the packed outputs */
	unsigned int supply_ma; /* that it has for its modules; 0 if that depends on the board */
	enum cip_model cip_model;
	struct identity identity;
	const struct bus_signs *bus;
	struct recovery_signs recovery;
	const char *cclink_name; /* its SLMP type name; NULL if it lacks CC-Link */
	uint8_t watchdog_pattern; /* of MOD, after the watchdog has tripped */
	uint8_t checksum_pattern; /* of MOD, with a damaged settings file */
	bool link_lamp_is_cyclic; /* LINK shows the CC-Link master, not the cable */
	bool extensions; /* has ours without being asked */
	bool image_modes; /* and inactive slots; without them, stored ones are ignored */
	bool node_switch; /* poles 1 to 4 of the DIP switch are a node number */
	struct setting_values defaults;
};

/* The first is the default. A row without a name ends the table. */
extern const struct profile profiles[];

/* Looks a name up in any letter case. Returns NULL if there is no such profile. */
const struct profile *profile_find(const char *name);

#endif
