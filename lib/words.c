// SPDX-License-Identifier: LGPL-2.1-or-later
/* States and errors in words. */
#include <errno.h>
#include <string.h>

#include "iorail.h"

#define NAME_IN(names, index)                                                                      \
	((index) < sizeof(names) / sizeof((names)[0]) ? (names)[index] : "unknown")

const char *iorail_state_name(uint32_t state)
{
	static const char *const names[] = {
		[IORAIL_SCANNING] = "scanning",
		[IORAIL_RUNNING] = "running",
		[IORAIL_NO_MODULE] = "no-module",
		[IORAIL_INVALID_ID] = "invalid-id",
		[IORAIL_TOO_MANY_MODULES] = "too-many-modules",
		[IORAIL_TOO_MUCH_DATA] = "too-much-data",
		[IORAIL_VENDOR_MISMATCH] = "vendor-mismatch",
		[IORAIL_COMMUNICATION_LOST] = "communication-lost",
		[IORAIL_CONFIGURATION_CHANGED] = "configuration-changed",
		[IORAIL_GONE] = "gone",
	};

	return NAME_IN(names, state);
}

const char *iorail_slot_state_name(uint32_t state)
{
	static const char *const names[] = {
		[IORAIL_SLOT_EMPTY] = "empty",		 [IORAIL_SLOT_OK] = "ok",
		[IORAIL_SLOT_STOPPED] = "stopped",	 [IORAIL_SLOT_INVALID] = "invalid",
		[IORAIL_SLOT_SILENT] = "silent",	 [IORAIL_SLOT_MISSING] = "missing",
		[IORAIL_SLOT_STARTING] = "starting",	 [IORAIL_SLOT_WRONG] = "wrong",
		[IORAIL_SLOT_UNEXPECTED] = "unexpected", [IORAIL_SLOT_BOOTLOADER] = "bootloader",
	};

	return NAME_IN(names, state);
}

const char *iorail_role_name(uint32_t flags)
{
	if (!(flags & IORAIL_SLOT_PAIRED))
		return "single";
	return flags & IORAIL_SLOT_ACTIVE ? "active" : "standby";
}

const char *iorail_data_type_name(uint32_t type)
{
	static const char *const names[] = {
		[IORAIL_DATA_NONE] = "none",
		[IORAIL_DATA_BIT] = "bit",
		[IORAIL_DATA_BYTE] = "byte",
		[IORAIL_DATA_WORD] = "word",
	};

	return NAME_IN(names, type);
}

const char *iorail_lamp_name(uint32_t lamp)
{
	static const char *const names[] = {
		[IORAIL_LAMP_MOD] = "mod",
		[IORAIL_LAMP_IOS] = "ios",
		[IORAIL_LAMP_LINK] = "link",
		[IORAIL_LAMP_ACTIVE] = "active",
		[IORAIL_LAMP_FIELD_POWER] = "field-power",
	};

	return NAME_IN(names, lamp);
}

const char *iorail_pattern_name(uint32_t pattern)
{
	static const char *const names[] = {
		[IORAIL_PATTERN_AUTO] = "auto",
		[IORAIL_PATTERN_OFF] = "off",
		[IORAIL_PATTERN_GREEN] = "green",
		[IORAIL_PATTERN_RED] = "red",
		[IORAIL_PATTERN_FLASHING_GREEN] = "flashing-green",
		[IORAIL_PATTERN_FLASHING_RED] = "flashing-red",
		[IORAIL_PATTERN_GREEN_RED] = "green-red",
		[IORAIL_PATTERN_FLICKERING_GREEN] = "flickering-green",
	};

	return NAME_IN(names, pattern);
}

const char *iorail_flash_phase_name(uint32_t phase)
{
	static const char *const names[] = {
		[IORAIL_FLASH_ENTERING] = "entering",
		[IORAIL_FLASH_WRITING] = "writing",
		[IORAIL_FLASH_STARTING] = "starting",
	};

	return NAME_IN(names, phase);
}

const char *iorail_strerror(int error)
{
	static const struct {
		int number;
		const char *text;
	} meanings[] = {
		{ ENODEV, "the rail is gone" },
		{ EBADF, "the rail is not open for writing" },
		{ ERANGE, "a time, offset or length is out of range" },
		{ ESTALE, "the rail has been scanned again" },
		{ ENETDOWN, "the rail is not running" },
		{ ENXIO, "the slot is empty" },
		{ EBUSY, "another program has the slot" },
		{ EPERM, "the slot is not claimed" },
		{ ECANCELED, "the slot is in its safe state" },
		{ EHOSTDOWN, "the module is not exchanging data" },
		{ ETIMEDOUT, "the module did not answer" },
		{ EOPNOTSUPP, "the module has no such service" },
		{ EREMOTEIO, "the module refused" },
		{ EMEDIUMTYPE, "the modules are not of one type" },
		{ ENOTCONN, "the slot is not paired" },
		{ EUSERS, "too many programs have the device open" },
		{ ENOTTY, "it is neither a rail nor a simulator's socket" },
		{ EPROTO, "the rail speaks another version of the interface" },
	};
	int number = error < 0 ? (int)-(unsigned int)error : error;

	for (size_t i = 0; i < sizeof(meanings) / sizeof(meanings[0]); i++)
		if (meanings[i].number == number)
			return meanings[i].text;
	return strerror(number);
}
