// SPDX-License-Identifier: GPL-2.0
/* iorailctl flash and iorailctl pack */
#include "cli/output.h"
#include "cli/view.h"
#include "common/revision.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* One more than any file may have, so that the library sees that it is too long. */
#define READ_BYTES (IORAIL_FIRMWARE_HEADER_BYTES + IORAIL_FIRMWARE_MAX_BYTES + 1)
#define PERCENT_STEP 10

struct file {
	uint8_t *bytes;
	size_t size;
};

struct meter {
	bool json;
	bool begun;
	uint32_t phase;
	unsigned int percent;
};

/* The caller frees the bytes, whether or not this fails. */
static int read_file(const char *path, struct file *file)
{
	FILE *stream = fopen(path, "re");
	int error = stream ? 0 : errno;

	if (stream) {
		file->bytes = allocate(READ_BYTES);
		file->size = fread(file->bytes, 1, READ_BYTES, stream);
		error = ferror(stream) ? errno : 0;
		fclose(stream);
	}
	return error ? failure("cannot read %s: %s", path, strerror(error)) : 0;
}

static void print_firmware(const char *outcome, const struct iorail_firmware *firmware, bool json)
{
	char revision[REVISION_TEXT_BYTES];

	revision_format(firmware->revision, revision);
	if (json)
		print_json(json_pack("{ss sI si ss sI sI}", "phase", "done", "id",
				     (json_int_t)firmware->id, "vendor", firmware->vendor,
				     "revision", revision, "size", (json_int_t)firmware->size,
				     "crc", (json_int_t)firmware->crc));
	else
		printf("%s revision %s for id 0x%04x of vendor 0x%04x: %u bytes, CRC-32 %08x\n",
		       outcome, revision, firmware->id, firmware->vendor, firmware->size,
		       firmware->crc);
}

static bool show_progress(void *context, const struct iorail_flash_progress *progress)
{
	unsigned int percent = progress->written * 100 / progress->size;
	const char *phase = iorail_flash_phase_name(progress->phase);
	struct meter *meter = context;

	if (meter->begun && progress->phase == meter->phase &&
	    percent / PERCENT_STEP == meter->percent / PERCENT_STEP)
		return true;
	*meter = (struct meter){ meter->json, true, progress->phase, percent };
	if (meter->json)
		print_json(json_pack("{ss sI sI}", "phase", phase, "written",
				     (json_int_t)progress->written, "size",
				     (json_int_t)progress->size));
	else if (progress->phase == IORAIL_FLASH_WRITING)
		printf("%s %3u %%\n", phase, percent);
	else
		printf("%s the %s\n", phase,
		       progress->phase == IORAIL_FLASH_ENTERING ? "bootloader" : "new firmware");
	fflush(stdout);
	return true;
}

static int explain(struct view *view, unsigned int slot, const struct iorail_firmware *firmware,
		   int error)
{
	const struct iorail_module *module = &view->rack.modules[slot];
	const struct iorail_slot *data = &view->now.slots[slot];
	const char *cause = iorail_flash_strerror(error);

	if (view_refresh(view))
		return EXIT_FAILURE;
	if (error == -EMEDIUMTYPE)
		return failure("slot %u: %s: id 0x%04x of vendor 0x%04x, not 0x%04x of 0x%04x",
			       slot, cause, firmware->id, firmware->vendor, module->id,
			       module->vendor);
	if (error == -ENOSPC)
		return failure("slot %u: %s of %u bytes", slot, cause, module->firmware_size);
	if (error == -EBUSY)
		return failure("slot %u: %s; %s--force turns them off for the update", slot, cause,
			       data->flags & IORAIL_SLOT_ACTIVE ? "switch over first, or " : "");
	if (error != -EALREADY && data->state == IORAIL_SLOT_BOOTLOADER)
		return failure("slot %u: %s; it is in its bootloader, so flash it again", slot,
			       cause);
	return failure("slot %u: %s; the slot is %s", slot, cause,
		       iorail_slot_state_name(data->state));
}

static int flash(const struct invocation *call, unsigned int slot, const struct file *file)
{
	struct meter meter = { .json = call->json };
	struct iorail_firmware firmware;
	struct view view;
	int status, error = iorail_firmware_parse(file->bytes, file->size, &firmware);

	if (error)
		return failure("%s: %s", call->operands[1], iorail_flash_strerror(error));
	status = view_open(&view, call->rail_path, IORAIL_OPEN_WRITE);
	if (!status)
		status = require_module(&view, slot);
	if (!status) {
		error = iorail_flash(view.rail, slot, file->bytes, file->size,
				     option(call, "force") ? IORAIL_FLASH_FORCE : 0, show_progress,
				     &meter);
		status = error ? explain(&view, slot, &firmware, error) : 0;
	}
	if (!status)
		print_firmware("flashed", &firmware, call->json);
	view_close(&view);
	return status;
}

static int run_flash(const struct invocation *call)
{
	struct file file = { 0 };
	struct target target;
	int status = parse_target(call->operands[0], strlen(call->operands[0]), &target);

	if (!status && target.channel != WHOLE_SLOT)
		status = usage_error("'%s': firmware belongs to a whole slot", call->operands[0]);
	if (!status)
		status = read_file(call->operands[1], &file) ?: flash(call, target.slot, &file);
	free(file.bytes);
	return status;
}

static int parse_description(const struct invocation *call, struct iorail_firmware *firmware)
{
	uint32_t vendor = 0;
	const struct number_option numbers[] = {
		{ "id", 1, UINT32_MAX - 1, &firmware->id },
		{ "vendor", 0, UINT16_MAX, &vendor },
		{ 0 },
	};
	int status = parse_number_options(call, numbers);

	if (status)
		return status;
	if (!option(call, "id") || !option(call, "vendor") || !option(call, "revision"))
		return usage_error("give --id, --vendor and --revision");
	if (!revision_parse(option(call, "revision"), &firmware->revision))
		return usage_error("--revision: expected MAJOR.MINOR, each 0 to 255, not '%s'",
				   option(call, "revision"));
	firmware->vendor = (uint16_t)vendor;
	return 0;
}

static int write_packed(const struct invocation *call, struct iorail_firmware *firmware,
			const struct file *image)
{
	const char *path = call->operands[1];
	uint8_t header[IORAIL_FIRMWARE_HEADER_BYTES];
	int error = iorail_firmware_pack(firmware, image->bytes, image->size, header);
	FILE *stream;

	if (error)
		return failure("%s: %s", call->operands[0], iorail_flash_strerror(error));
	stream = fopen(path, "wxe");
	if (!stream)
		return failure("cannot make %s: %s", path, strerror(errno));
	if (!fwrite(header, sizeof(header), 1, stream) ||
	    !fwrite(image->bytes, image->size, 1, stream))
		error = errno;
	if (fclose(stream) && !error)
		error = errno;
	if (error) {
		unlink(path);
		return failure("cannot write %s: %s", path, strerror(error));
	}
	print_firmware("packed", firmware, call->json);
	return 0;
}

static int run_pack(const struct invocation *call)
{
	struct iorail_firmware firmware = { 0 };
	struct file image = { 0 };
	int status = parse_description(call, &firmware);

	if (!status)
		status = read_file(call->operands[0], &image) ?:
								write_packed(call, &firmware, &image);
	free(image.bytes);
	return status;
}

static const struct option_spec flash_options[] = {
	{ "force", NULL, "go on although the slot's outputs are in use", 0 },
	{ 0 },
};

const struct command flash_command = {
	.name = "flash",
	.operands = "SLOT FILE",
	.summary = "update a module's firmware",
	.help = "Check FILE, write it to the module and start it, while the other slots run on.\n"
		"Meanwhile the slot's outputs are OFF and its inputs are not live, unless it is\n"
		"the standby of a pair. After an interruption, run the same command again.\n",
	.min_operands = 2,
	.max_operands = 2,
	.options = flash_options,
	.run = run_flash,
};

static const struct option_spec pack_options[] = {
	{ "id", "N", "the type of module that it is for", 0 },
	{ "vendor", "N", "that module's vendor", 0 },
	{ "revision", "X.Y", "the revision of the image", 0 },
	{ 0 },
};

const struct command pack_command = {
	.name = "pack",
	.operands = "IMAGE FILE",
	.summary = "make a firmware file from a module's raw image",
	.help = "Write FILE, which must be new, for 'iorailctl flash': IMAGE, of up to 1 MiB,\n"
		"after a header with the module's type, the revision, the length and a CRC.\n",
	.min_operands = 2,
	.max_operands = 2,
	.options = pack_options,
	.run = run_pack,
};
