/* SPDX-License-Identifier: GPL-2.0 */
/* A modelled module's flash, under the bootloader of firmware/. No image is ever run. */
#ifndef SIM_BOOTLOADER_H
#define SIM_BOOTLOADER_H

#include <linux/iorail_types.h>

#include "firmware/iorail_boot.h"

#define MODULE_FIRMWARE_BYTES (256 * 1024)

struct module;

enum flash_condition {
	FLASH_SOUND,
	FLASH_STALLED, /* stays busy after the first block */
	FLASH_WORN, /* loses a bit */
};

/* What outlasts a loss of power. */
struct flash {
	enum flash_condition condition;
	bool erased;
	struct iorail_boot_image image; /* all 0 for the one that it was made with */
	uint8_t block[IORAIL_SERVICE_BYTES]; /* the last; no other is ever read back */
};

/*
 * Takes IORAIL_ENTER_BOOTLOADER, and every message for a module in its bootloader. Returns as
 * rack_serve() does. The module's flags then say which program it is to restart in.
 */
int bootloader_serve(struct module *module, struct iorail_service *service);

#endif
