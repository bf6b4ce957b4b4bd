/* SPDX-License-Identifier: GPL-2.0 */
/* What clients can change over the network and the station keeps: a coupler's EEPROM. */
#ifndef STATION_SETTINGS_H
#define STATION_SETTINGS_H

#include "daemon/station/labels.h"

#include <linux/iorail_types.h>
#include <stdbool.h>
#include <stdint.h>

/* A new one goes last: redundant couplers of two releases exchange them by number. */
enum setting {
	SETTING_WATCHDOG_MS, /* 0 for none */
	SETTING_AUTO_RECOVERY, /* of the watchdog, by the next request */
	SETTING_MASTER_FAULT_ACTION,
	SETTING_IDLE_TIMEOUT_MS, /* of a Modbus/TCP connection; 0 for none */
	SETTING_HOT_SWAP,
	SETTING_OUTPUT_RIGHTS, /* bit n for enum station_protocol n, of three; bit 3 is spare */
	SETTING_INPUT_MODE, /* 0 to 3, as layout_mode_of() takes them */
	SETTING_OUTPUT_MODE, /* 0 or 1 */
	SETTING_IP_METHOD, /* an enum ip_method */
	SETTING_IP_DYNAMIC, /* ask a server, as with pole 9 on */
	SETTING_IP_ADDRESS, /* these three are in host byte order, and 0 for none */
	SETTING_IP_MASK,
	SETTING_IP_GATEWAY,
	SETTING_INACTIVITY_TIMEOUT_S, /* of an EtherNet/IP session; 0 for none */
	SETTING_INPUT_RUN_IDLE, /* class 1 inputs have that header */
	SETTING_OUTPUT_RUN_IDLE,
	SETTING_OUTPUT_RESET_AT_STOP, /* an idle scanner means the safe state */
	SETTING_QUICK_CONNECT, /* 100 Mbit/s without negotiation */
	SETTING_CLOCK_OFFSET_S, /* from the host's time to the station's, modulo 2^32 */
	SETTING_COUNT,
};

enum ip_method {
	IP_METHOD_BOOTP,
	IP_METHOD_DHCP,
};

#define SETTING_BIT(setting) (UINT64_C(1) << (setting))
#define SETTINGS_ALL (SETTING_BIT(SETTING_COUNT) - 1)
#define SETTINGS_OF_NETWORK                                                                        \
	(SETTING_BIT(SETTING_IP_METHOD) | SETTING_BIT(SETTING_IP_DYNAMIC) |                        \
	 SETTING_BIT(SETTING_IP_ADDRESS) | SETTING_BIT(SETTING_IP_MASK) |                          \
	 SETTING_BIT(SETTING_IP_GATEWAY))

struct setting_spec {
	const char *name; /* in the settings file and the log */
	uint32_t max; /* the least is 0 */
	uint32_t factory; /* where neither configuration nor profile gives a value */
	bool dotted; /* written as an IPv4 address */
	bool at_restart; /* stored at once, but acts from the next start or restart */
};

extern const struct setting_spec setting_specs[SETTING_COUNT];

/* Some settings. One that is not given follows the configuration, the profile or the factory. */
struct setting_values {
	uint64_t given;
	uint32_t values[SETTING_COUNT];
};

static inline void setting_give(struct setting_values *some, enum setting setting, uint32_t value)
{
	some->given |= SETTING_BIT(setting);
	some->values[setting] = value;
}

/* Copies those that @top gives into @base. */
static inline void settings_overlay(struct setting_values *base, const struct setting_values *top)
{
	for (enum setting setting = 0; setting < SETTING_COUNT; setting++) {
		if (top->given & SETTING_BIT(setting))
			setting_give(base, setting, top->values[setting]);
	}
}

/* What makes two modules interchangeable; see struct iorail_module. */
struct module_type {
	uint32_t id;
	uint16_t vendor;
	uint16_t parameter_size;
	struct iorail_data input;
	struct iorail_data output;
};

struct module_type module_type_of(const struct iorail_module *module);
struct iorail_module module_of_type(const struct module_type *type, const char *name);
bool module_is_of_type(const struct iorail_module *module, const struct module_type *type);

enum pairing {
	PAIRING_UNSET, /* as the configuration, or else the rail, has it */
	PAIRING_SINGLE,
	PAIRING_PAIRED,
};

/* All zero for a slot with nothing stored. Kept while it is empty, dropped for another type. */
struct slot_settings {
	struct module_type type;
	bool inactive; /* left out of the images; at restart */
	bool has_parameters;
	bool has_labels;
	uint8_t pairing; /* an enum pairing */
	uint8_t parameters[IORAIL_SERVICE_BYTES];
};

struct settings {
	struct setting_values station;
	struct slot_settings slots[IORAIL_SLOT_ARRAY];
	struct labels labels;
};

/* These touch only the labels that are in use, so that the room for more costs nothing. */
void settings_clear(struct settings *settings);
void settings_copy(struct settings *to, const struct settings *from);

/* One must have begun as a copy of the other, so that their padding is the same. */
bool settings_differ(const struct settings *one, const struct settings *other);

/* Applies @edits to a slot that holds @module. Returns false, part way, if they do not fit. */
bool settings_edit_labels(struct settings *settings, unsigned int slot,
			  const struct iorail_module *module, const struct label_edits *edits);

static inline bool slot_has_settings(const struct slot_settings *slot)
{
	return slot->inactive || slot->has_parameters || slot->has_labels || slot->pairing;
}

/* Drops the settings of those @slots whose module is of another type, and returns which they are.
 */
uint64_t settings_drop_replaced(struct settings *settings, uint64_t slots,
				const struct iorail_module *modules);

#endif
