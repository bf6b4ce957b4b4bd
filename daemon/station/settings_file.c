// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/settings_file.h"

#include "common/log.h"
#include "common/textfile.h"
#include "daemon/station/state_dir.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAIN_NAME "settings.json"
#define SPARE_NAME "settings.good.json"
#define ASIDE_NAME "settings.damaged-%u.json"
#define MAX_ASIDE 3

enum copy_state {
	COPY_ABSENT,
	COPY_SOUND,
	COPY_DAMAGED,
	COPY_FOREIGN,
	COPY_UNREADABLE,
};

/* One of the two files, as it was found. */
struct copy {
	char path[PATH_MAX];
	enum copy_state state;
	char reason[SETTINGS_REASON_BYTES];
	int error; /* if it may not be replaced */
	char *text;
	struct settings settings;
};

struct store {
	const char *state_dir;
	struct copy main, spare;
};

static enum copy_state state_after(int error)
{
	switch (-error) {
	case ENOENT:
	case ENOTDIR:
		return COPY_ABSENT;
	case EFBIG:
	case EILSEQ:
	case EIO:
	case EBADMSG: /* this and the next are a file system's own failed checks */
	case EUCLEAN:
		return COPY_DAMAGED;
	default:
		return COPY_UNREADABLE;
	}
}

static void read_copy(struct copy *copy, const char *state_dir, const char *name)
{
	static const enum copy_state states[] = {
		[DOCUMENT_SOUND] = COPY_SOUND,
		[DOCUMENT_DAMAGED] = COPY_DAMAGED,
		[DOCUMENT_FOREIGN] = COPY_FOREIGN,
	};
	int error = state_dir_path(copy->path, state_dir, name);
	size_t length = 0;

	copy->error = 0;
	copy->text = NULL;
	settings_clear(&copy->settings);
	if (!error)
		error = textfile_read_sealed(copy->path, SETTINGS_DOCUMENT_MAX_BYTES, &copy->text,
					     &length);
	if (error) {
		copy->state = state_after(error);
		snprintf(copy->reason, sizeof(copy->reason), "%s", strerror(-error));
	} else {
		copy->state =
			states[settings_decode(copy->text, length, &copy->settings, copy->reason)];
	}

	if (copy->state == COPY_UNREADABLE) {
		copy->error = error;
		log_line("cannot read %s: %s", copy->path, copy->reason);
	} else if (copy->state == COPY_FOREIGN) {
		copy->error = -EPROTO;
		log_line("%s is from a later release: %s; install that release, or remove the file",
			 copy->path, copy->reason);
	} else if (copy->state == COPY_DAMAGED) {
		log_line("%s is damaged: %s", copy->path, copy->reason);
	}
}

/* Returns 0, or a negative errno if the files must be left alone. Call close_store() either way. */
static int open_store(struct store *store, const char *state_dir)
{
	store->state_dir = state_dir;
	read_copy(&store->main, state_dir, MAIN_NAME);
	read_copy(&store->spare, state_dir, SPARE_NAME);
	return store->main.error ? store->main.error : store->spare.error;
}

static void close_store(struct store *store)
{
	free(store->main.text);
	free(store->spare.text);
}

/* A spare without a main file also counts as damage, so that a restart does not hide the fault. */
static enum settings_found choose(const struct store *store, struct settings *settings)
{
	if (store->main.state == COPY_SOUND ||
	    (store->main.state == COPY_ABSENT && store->spare.state == COPY_ABSENT)) {
		settings_copy(settings, &store->main.settings);
		return SETTINGS_SOUND;
	}
	if (store->main.state == COPY_ABSENT)
		log_line("%s is missing", store->main.path);
	if (store->spare.state == COPY_SOUND)
		log_line("using the last good settings, from %s", store->spare.path);
	else
		log_line("there are no good settings to fall back on; using the defaults");
	settings_copy(settings, &store->spare.settings);
	return SETTINGS_DAMAGED;
}

static int aside_path(char path[PATH_MAX], const struct store *store, unsigned int number)
{
	char name[NAME_MAX + 1];

	snprintf(name, sizeof(name), ASIDE_NAME, number);
	return state_dir_path(path, store->state_dir, name);
}

/* The newest is number 1, and the oldest makes way. */
static void set_aside(const struct store *store)
{
	char from[PATH_MAX], to[PATH_MAX];

	for (unsigned int number = MAX_ASIDE; number > 1; number--) {
		if (!aside_path(from, store, number - 1) && !aside_path(to, store, number))
			rename(from, to);
	}
	if (aside_path(to, store, 1) || rename(store->main.path, to))
		log_line("cannot set %s aside: %s", store->main.path, strerror(errno));
	else
		log_line("the damaged file is kept as %s", to);
}

/* The main file is on disk by now, so a failure here loses nothing. */
static void update_spare(const struct store *store, const char *text)
{
	int error;

	if (store->spare.state == COPY_SOUND && strcmp(store->spare.text, text) == 0)
		return;
	error = state_dir_replace(store->state_dir, SPARE_NAME, text);
	if (error)
		log_line("cannot bring %s up to date: %s", store->spare.path, strerror(-error));
}

static enum settings_found find(const char *state_dir, struct settings *settings, bool mend)
{
	enum settings_found found = SETTINGS_UNUSABLE;
	struct store store;

	settings_clear(settings);
	if (!open_store(&store, state_dir)) {
		found = choose(&store, settings);
		if (mend && store.main.state == COPY_DAMAGED)
			set_aside(&store);
		if (mend && store.main.state == COPY_SOUND)
			update_spare(&store, store.main.text);
	}
	close_store(&store);
	return found;
}

enum settings_found settings_load(const char *state_dir, struct settings *settings)
{
	return find(state_dir, settings, true);
}

enum settings_found settings_peek(const char *state_dir, struct settings *settings)
{
	return find(state_dir, settings, false);
}

/* Each save makes a new file, though perhaps within the same tick of the file system's clock. */
uint64_t settings_stamp(const char *state_dir)
{
	return state_dir_stamp(state_dir, MAIN_NAME);
}

/* If only the last sync failed, @text is in place; but settings that were refused must not act. */
static void take_back(const struct store *store, const char *text)
{
	char *now = NULL;
	size_t length;

	if (!textfile_read_sealed(store->main.path, SETTINGS_DOCUMENT_MAX_BYTES, &now, &length) &&
	    strcmp(now, text) == 0) {
		if (store->main.state == COPY_SOUND)
			state_dir_replace(store->state_dir, MAIN_NAME, store->main.text);
		else
			state_dir_remove(store->state_dir, MAIN_NAME);
	}
	free(now);
}

static int save_text(const char *state_dir, const char *text)
{
	struct store store;
	int error = open_store(&store, state_dir);

	if (!error) {
		if (store.main.state == COPY_DAMAGED)
			set_aside(&store);
		error = state_dir_replace(state_dir, MAIN_NAME, text);
		if (error)
			take_back(&store, text);
		else
			update_spare(&store, text);
	}
	close_store(&store);
	return error;
}

/* A file that we could not read back would keep the station from starting. */
static int check_readable(const char *text)
{
	char reason[SETTINGS_REASON_BYTES];
	struct settings settings;

	if (settings_decode(text, strlen(text), &settings, reason) == DOCUMENT_SOUND)
		return 0;
	log_line("these settings cannot be stored: %s", reason);
	return -EINVAL;
}

int settings_save(const char *state_dir, const struct settings *settings)
{
	char *text = settings_encode(settings);
	int error = text ? check_readable(text) : -ENOMEM;

	if (!error)
		error = save_text(state_dir, text);
	if (error)
		log_line("cannot save the settings in %s: %s; the old ones stay", state_dir,
			 error == -EPROTO ? "a later release's are there" : strerror(-error));
	free(text);
	return error;
}
