// SPDX-License-Identifier: LGPL-2.1-or-later
/* A firmware update from end to end. */
#include <errno.h>
#include <sys/param.h>
#include <unistd.h>

#include "transport.h"

#define PATIENCE_NS (UINT64_C(1000000000) * IORAIL_FLASH_PATIENCE_S)
#define PAUSE_US 10000

struct update {
	struct iorail *rail;
	unsigned int slot;
	iorail_flash_observer observer;
	void *context;
	struct iorail_flash_progress progress;
};

static int report(const struct update *update)
{
	return !update->observer || update->observer(update->context, &update->progress) ?
		       0 :
		       -ECANCELED;
}

static int begin(struct update *update, enum iorail_flash_phase phase)
{
	update->progress.phase = phase;
	return report(update);
}

static int pause_before(const struct update *update, uint64_t deadline_ns)
{
	if (iorail_now_ns() > deadline_ns)
		return -ETIMEDOUT;
	usleep(PAUSE_US);
	return report(update);
}

/* Returns the slot's state once its module has been identified and set up, or an error. */
static int await_module(const struct update *update)
{
	uint64_t deadline_ns = iorail_now_ns() + PATIENCE_NS;
	struct iorail_slot data;
	int err;

	do {
		err = iorail_read_slot(update->rail, update->slot, &data);
		if (!err && data.state != IORAIL_SLOT_STARTING)
			return (int)data.state;
	} while (!err && !(err = pause_before(update, deadline_ns)));
	return err;
}

/* The rail may be identifying it once more, which the module can outlast. */
static bool is_worth_repeating(const struct update *update, int err)
{
	return err == -ETIMEDOUT ||
	       (err == -EHOSTDOWN && await_module(update) == IORAIL_SLOT_BOOTLOADER);
}

/* The pause lets other programs' messages past a module that is slow. */
static int send_patiently(const struct update *update, uint32_t code, uint32_t offset,
			  const void *data, size_t size)
{
	uint64_t deadline_ns = iorail_now_ns() + PATIENCE_NS;
	int err;

	do {
		err = iorail_send(update->rail, update->slot, code, offset, data, size);
	} while (is_worth_repeating(update, err) && !(err = pause_before(update, deadline_ns)));
	return err;
}

/* A module may restart before its answer gets through, so it is its state that counts. */
static int change_program(const struct update *update, uint32_t code, uint32_t flags)
{
	int err = iorail_send(update->rail, update->slot, code, flags, NULL, 0);

	return err && err != -ETIMEDOUT ? err : await_module(update);
}

static int enter_bootloader(const struct update *update, unsigned int flags)
{
	int state = await_module(update);

	if (state == IORAIL_SLOT_OK)
		state = change_program(update, IORAIL_ENTER_BOOTLOADER,
				       flags & IORAIL_FLASH_FORCE ? IORAIL_ENTER_FORCE : 0);
	if (state < 0)
		return state;
	return state == IORAIL_SLOT_BOOTLOADER ? 0 : -EHOSTDOWN;
}

static int write_image(struct update *update, const uint8_t *file)
{
	struct iorail_flash_progress *progress = &update->progress;
	const uint8_t *image = file + IORAIL_FIRMWARE_HEADER_BYTES;
	int err = send_patiently(update, IORAIL_ERASE_FIRMWARE, 0, file,
				 IORAIL_FIRMWARE_HEADER_BYTES);

	if (!err)
		err = begin(update, IORAIL_FLASH_WRITING);
	while (!err && progress->written < progress->size) {
		uint32_t size = MIN(progress->size - progress->written, IORAIL_SERVICE_BYTES);

		err = send_patiently(update, IORAIL_WRITE_FIRMWARE, progress->written,
				     image + progress->written, size);
		if (err)
			break;
		progress->written += size;
		err = report(update);
	}
	return err;
}

static int start_firmware(const struct update *update)
{
	int state = change_program(update, IORAIL_START_FIRMWARE, 0);

	if (state == -EREMOTEIO) {
		/* So that the caller finds the slot as it stays. */
		await_module(update);
		return -EILSEQ;
	}
	if (state < 0)
		return state;
	if (state == IORAIL_SLOT_BOOTLOADER || state == IORAIL_SLOT_WRONG)
		return -ENOTRECOVERABLE;
	return state == IORAIL_SLOT_OK ? 0 : -EHOSTDOWN;
}

static int check_fit(const struct update *update, const struct iorail_firmware *firmware)
{
	struct iorail *rail = update->rail;
	struct iorail_module module;
	struct iorail_status status;
	int err = iorail_copy_image(rail, &module, &rail->image->modules[update->slot],
				    sizeof(module));

	if (!err)
		err = iorail_read_status(rail, &status);
	if (err)
		return err;
	if (status.topology != rail->topology)
		return -ESTALE;
	if (!(status.slots & IORAIL_SLOT_BIT(update->slot)))
		return -ENXIO;
	if (!module.firmware_size)
		return -EOPNOTSUPP;
	if (firmware->id != module.id || firmware->vendor != module.vendor)
		return -EMEDIUMTYPE;
	return firmware->size > module.firmware_size ? -ENOSPC : 0;
}

int iorail_flash(struct iorail *rail, unsigned int slot, const void *file, size_t size,
		 unsigned int flags, iorail_flash_observer observer, void *context)
{
	struct update update = { rail, slot, observer, context, { 0 } };
	struct iorail_firmware firmware;
	int err;

	if (!iorail_is_slot(slot) || flags & ~IORAIL_FLASH_FORCE)
		return -EINVAL;
	err = iorail_firmware_parse(file, size, &firmware);
	if (err)
		return err;
	update.progress.size = firmware.size;

	err = check_fit(&update, &firmware) ?: begin(&update, IORAIL_FLASH_ENTERING);
	if (!err)
		err = enter_bootloader(&update, flags) ?: write_image(&update, file);
	if (!err)
		err = begin(&update, IORAIL_FLASH_STARTING) ?: start_firmware(&update);
	return err;
}
