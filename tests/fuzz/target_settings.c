// SPDX-License-Identifier: GPL-2.0
/* The settings as a document, as the two files in the state directory, and as a backup. */
#include "daemon/http/bodies.h"
#include "daemon/station/backup.h"
#include "daemon/station/settings_file.h"
#include "tests/fuzz/host.h"
#include "tests/fuzz/seal.h"
#include "tests/fuzz/targets.h"

#include <stdlib.h>

#define LEFT_OVER 0xa5

static struct settings settings, again;
static uint8_t room[SEALED_MAX_BYTES];

static void require_same(char *one, char *other)
{
	require(one && other && strcmp(one, other) == 0);
	free(one);
	free(other);
}

static void note_verdict(bool sound, const char *reason)
{
	require(sound || *reason);
	script_note_reply(sound ? "sound" : reason, strlen(sound ? "sound" : reason));
}

/* What was read must be written so that it reads the same again. */
static void read_document(struct reader members)
{
	struct reader sealed = seal(members, room);
	char *text = (char *)exact_copy(sealed), reason[SETTINGS_REASON_BYTES] = "";
	enum document_verdict verdict = settings_decode(text, sealed.left, &settings, reason);

	free(text);
	note_verdict(verdict == DOCUMENT_SOUND, reason);
	require(verdict != DOCUMENT_DAMAGED);
	if (verdict != DOCUMENT_SOUND) {
		require(!settings.station.given && !settings.labels.count);
		return;
	}
	text = settings_encode(&settings);
	require(text && settings_decode(text, strlen(text), &again, reason) == DOCUMENT_SOUND);
	require(settings_sum(&settings) == settings_sum(&again));
	require_same(text, settings_encode(&again));
}

/* A backup that was taken must also be one that the station can store, pin and all. */
static void check_backup(const struct backup *backup)
{
	static struct backup copy;
	static struct iorail_modules rack;
	char *text = backup_encode(backup->profile, &backup->settings, &backup->pin);
	char reason[SETTINGS_REASON_BYTES], fault[PIN_FAULT_TEXT];
	uint64_t wrong;

	require(text && backup_decode(text, strlen(text), &copy, reason));
	require_same(text, backup_encode(copy.profile, &copy.settings, &copy.pin));
	if (backup->pin.state != PIN_SET)
		return;
	rack.status.slots = backup->pin.slots;
	memcpy(rack.modules, backup->pin.modules, sizeof(rack.modules));
	backup_fits(backup, &rack, fault);
	require(pin_save(host_directory(), &rack) == 0);
	pin_load(host_directory(), &copy.pin);
	require(copy.pin.state == PIN_SET && pin_allows(&copy.pin, &rack, &wrong, fault));
}

static void read_upload(struct reader bytes)
{
	static struct backup backup;
	char *text = (char *)exact_copy(bytes), reason[SETTINGS_REASON_BYTES] = "";
	bool sound = backup_decode(text, body_plain_text(text, bytes.left), &backup, reason);

	free(text);
	note_verdict(sound, reason);
	if (sound)
		check_backup(&backup);
}

static void read_backup(struct reader members)
{
	read_upload(seal(members, room));
}

static void write_main(struct reader members)
{
	host_write("settings.json", seal(members, room));
}

static void write_spare(struct reader members)
{
	host_write("settings.good.json", seal(members, room));
}

static void damage(struct reader bytes)
{
	host_write("settings.json", bytes);
}

/* So that settings which nothing has set cannot pass for empty ones. */
static __attribute__((noinline)) void soil_stack(void)
{
	uint8_t stack[3 * sizeof(struct settings)];

	memset(stack, LEFT_OVER, sizeof(stack));
	__asm__ volatile("" : : "r"(stack) : "memory");
}

/* As a start does. What it then saves is what the next start must find. */
static void load(struct reader bytes)
{
	enum settings_found found;

	(void)bytes;
	soil_stack();
	found = settings_peek(host_directory(), &again);
	require(settings_load(host_directory(), &settings) == found);
	require(settings.labels.count <= LABELS_MAX);
	require_same(settings_encode(&settings), settings_encode(&again));
	note_verdict(found == SETTINGS_SOUND, found == SETTINGS_DAMAGED ? "damaged" : "unusable");
	require((settings_save(host_directory(), &settings) == 0) == (found != SETTINGS_UNUSABLE));
	if (found == SETTINGS_UNUSABLE)
		return;
	require(settings_peek(host_directory(), &again) == SETTINGS_SOUND);
	require_same(settings_encode(&settings), settings_encode(&again));
}

static const struct verb verbs[] = {
	{ "document", read_document, STEP_MAX_BYTES, true },
	{ "backup", read_backup, STEP_MAX_BYTES, true },
	{ "upload", read_upload, STEP_MAX_BYTES, true }, /* a backup, with its own checksum */
	{ "main", write_main, STEP_MAX_BYTES, true },
	{ "spare", write_spare, STEP_MAX_BYTES, true },
	{ "damage", damage, STEP_MAX_BYTES, true },
	{ "load", load, 1, false },
	{ .name = NULL },
};

const struct target settings_target = {
	.name = "settings",
	.sources = "daemon/station/settings daemon/station/backup daemon/station/labels "
		   "daemon/station/shape",
	.verbs = verbs,
	.begin = host_reset,
};
