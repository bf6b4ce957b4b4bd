// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/backup.h"

#include "common/slots.h"
#include "daemon/station/network_ipv4.h"

#include <ctype.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static json_t *encode_pin(const struct pin *pin)
{
	json_t *array = json_array();

	for_each_slot(slot, pin->slots) {
		struct module_type type = module_type_of(&pin->modules[slot]);

		if (json_array_append_new(array, json_pack("{si ss so}", "slot", slot, "name",
							   pin->modules[slot].name, "module",
							   document_encode_type(&type)))) {
			json_decref(array);
			return NULL;
		}
	}
	return array;
}

char *backup_encode(const struct profile *profile, const struct settings *settings,
		    const struct pin *pin)
{
	json_t *root = json_pack("{ss}", "profile", profile->name);

	if (json_object_update_new(root, document_encode_settings(settings)) ||
	    json_object_set_new(root, "pin", encode_pin(pin))) {
		json_decref(root);
		return NULL;
	}
	return document_seal(root);
}

static bool is_module_name(const char *name)
{
	size_t length = 0;

	while (isprint((unsigned char)name[length]))
		length++;
	return !name[length] && length < IORAIL_NAME_BYTES;
}

static bool decode_pinned_slot(json_t *object, struct pin *pin)
{
	struct module_type type;
	const char *name;
	json_int_t slot;
	json_t *module;

	if (json_unpack(object, "{sI ss so !}", "slot", &slot, "name", &name, "module", &module) ||
	    slot < 1 || slot > IORAIL_MAX_SLOT || pin->slots >> slot || !is_module_name(name) ||
	    !document_decode_type(module, &type) || !type.id || type.id == UINT32_MAX)
		return false;
	pin->state = PIN_SET;
	pin->slots |= IORAIL_SLOT_BIT(slot);
	pin->modules[slot] = module_of_type(&type, name);
	return true;
}

static bool decode_pin(json_t *array, struct pin *pin)
{
	memset(pin, 0, sizeof(*pin));
	for (size_t i = 0; i < json_array_size(array); i++) {
		if (!decode_pinned_slot(json_array_get(array, i), pin))
			return false;
	}
	return json_is_array(array);
}

static bool has_possible_address(const struct setting_values *station)
{
	uint32_t address = station->values[SETTING_IP_ADDRESS];
	uint32_t mask = station->values[SETTING_IP_MASK];
	uint32_t gateway = station->values[SETTING_IP_GATEWAY];

	return (!mask || ipv4_is_mask(mask)) && (!gateway || ipv4_is_unicast(gateway)) &&
	       (!address || (mask ? ipv4_is_host(address, mask) : ipv4_is_unicast(address)));
}

static bool decode_root(json_t *root, struct backup *backup, char *reason)
{
	const char *profile = json_string_value(json_object_get(root, "profile"));

	if (!profile)
		return document_refuse(reason, "it names no profile, so it is no backup");
	backup->profile = profile_find(profile);
	if (!backup->profile)
		return document_refuse(reason, "its profile '%s' is unknown", profile);
	if (!decode_pin(json_object_get(root, "pin"), &backup->pin))
		return document_refuse(reason, "its pin describes no possible rack");
	json_object_del(root, "profile");
	json_object_del(root, "pin");
	if (!document_decode_settings(root, &backup->settings, reason))
		return false;
	return has_possible_address(&backup->settings.station) ||
	       document_refuse(reason, "its IP address, mask or gateway cannot be");
}

/* An editor or a script may have laid it out anew. Written our way, it has its checksum again. */
static bool decode_reformatted(const char *text, size_t length, struct backup *backup)
{
	json_t *given = json_loadb(text, length, JSON_REJECT_DUPLICATES, NULL), *ours = NULL;
	char reason[SETTINGS_REASON_BYTES], *rewritten = NULL;
	bool sound;

	if (given && decode_root(given, backup, reason))
		rewritten = backup_encode(backup->profile, &backup->settings, &backup->pin);
	if (rewritten)
		ours = json_loads(rewritten, 0, NULL);
	sound = json_equal(json_object_get(given, "crc32"), json_object_get(ours, "crc32"));
	json_decref(given);
	json_decref(ours);
	free(rewritten);
	return sound;
}

bool backup_decode(const char *text, size_t length, struct backup *backup,
		   char reason[SETTINGS_REASON_BYTES])
{
	json_t *root;
	enum document_verdict verdict = document_open(text, length, &root, reason);
	bool sound = verdict == DOCUMENT_SOUND && decode_root(root, backup, reason);

	if (verdict == DOCUMENT_DAMAGED && length)
		sound = decode_reformatted(text, length, backup) ||
			document_refuse(reason,
					"its checksum does not match, so it was edited, cut "
					"short or saved in another encoding");
	json_decref(root);
	return sound;
}

bool backup_fits(const struct backup *backup, const struct iorail_modules *rack,
		 char reason[PIN_FAULT_TEXT])
{
	uint64_t wrong;

	if (!pin_allows(&backup->pin, rack, &wrong, reason))
		return false;
	for_each_slot(slot, rack->status.slots) {
		const struct slot_settings *stored = &backup->settings.slots[slot];

		if (!slot_has_settings(stored) ||
		    module_is_of_type(&rack->modules[slot], &stored->type))
			continue;
		snprintf(reason, PIN_FAULT_TEXT,
			 "slot %u holds a module of type 0x%04x, and its settings are for 0x%04x",
			 slot, rack->modules[slot].id, stored->type.id);
		return false;
	}
	return true;
}
