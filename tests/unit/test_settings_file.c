// SPDX-License-Identifier: GPL-2.0
/* The settings on disk. This program has its own fsync(), which takes notes and can fail. */
#include "daemon/station/settings_file.h"
#include "tests/unit/scratch.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define STATE "var/state"
#define MAIN STATE "/settings.json"
#define SPARE STATE "/settings.good.json"
#define ASIDE(number) STATE "/settings.damaged-" #number ".json"

/* Its checksum is from Python's zlib. */
#define LATER "{\n  \"crc32\": \"11de6f23\",\n  \"version\": 999\n}\n"

static struct {
	unsigned int calls, failing; /* from 1 */
	char notes[1024];
} syncs;

/* Notes the file's name, and whether it has text; or a directory's name, and the files in it. */
int fsync(int fd)
{
	char link[32], path[PATH_MAX] = "";
	size_t used = strlen(syncs.notes);
	struct stat status;
	const char *holds;

	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	if (readlink(link, path, sizeof(path) - 1) < 0 || fstat(fd, &status))
		return -1;
	if (S_ISDIR(status.st_mode))
		holds = scratch_has(SPARE) ? "both" : scratch_has(MAIN) ? "main" : "neither";
	else
		holds = status.st_size ? "text" : "nothing";
	snprintf(syncs.notes + used, sizeof(syncs.notes) - used, "%s:%s ",
		 strncmp(basename(path), "iorail-", 7) ? basename(path) : ".", holds);
	errno = EIO;
	return ++syncs.calls == syncs.failing ? -1 : 0;
}

static int save(uint32_t watchdog_ms)
{
	struct settings settings = { .station.given = 0 };

	setting_give(&settings.station, SETTING_WATCHDOG_MS, watchdog_ms);
	return settings_save(STATE, &settings);
}

#define assert_gives(call, found, watchdog_ms)                                                     \
	do {                                                                                       \
		struct settings got;                                                               \
		assert_int_equal(call(STATE, &got), found);                                        \
		assert_int_equal(got.station.values[SETTING_WATCHDOG_MS], watchdog_ms);            \
	} while (0)

static void a_save_syncs_each_file_before_its_name_and_each_new_directory(void **state)
{
	(void)state;
	assert_gives(settings_load, SETTINGS_SOUND, 0);
	assert_false(scratch_has("var"));
	syncs.notes[0] = '\0';
	assert_int_equal(save(100), 0);
	assert_string_equal(syncs.notes, ".:neither var:neither settings.json.new:text state:main "
					 "settings.good.json.new:text state:both ");
	assert_gives(settings_load, SETTINGS_SOUND, 100);
}

/* The earlier calls leave their settings on the stack, where the later ones have theirs. */
static void files_that_are_gone_give_no_settings(void **state)
{
	(void)state;
	assert_int_equal(save(100), 0);
	assert_gives(settings_peek, SETTINGS_SOUND, 100);
	assert_int_equal(unlink(MAIN) | unlink(SPARE), 0);
	assert_gives(settings_peek, SETTINGS_SOUND, 0);

	assert_int_equal(save(100), 0);
	scratch_write(MAIN, "{");
	assert_gives(settings_peek, SETTINGS_DAMAGED, 100);
	assert_int_equal(unlink(SPARE), 0);
	assert_gives(settings_peek, SETTINGS_DAMAGED, 0);
}

static void whichever_sync_fails_the_result_tells_which_settings_count(void **state)
{
	(void)state;
	assert_int_equal(mkdir("var", 0700) | mkdir(STATE, 0700), 0);
	for (uint32_t old = 0; old <= 100; old += 100) {
		for (unsigned int step = 1; step <= 4; step++) {
			bool main_is_safe = step > 2;

			assert_int_equal(old ? save(old) : 0, 0);
			syncs.failing = syncs.calls + step;
			assert_int_equal(save(200), main_is_safe ? 0 : -EIO);
			assert_gives(settings_peek, SETTINGS_SOUND, main_is_safe ? 200 : old);
			assert_false(scratch_has(MAIN ".new") || scratch_has(SPARE ".new"));
			unlink(MAIN);
			unlink(SPARE);
		}
	}
}

static void damage_is_set_aside_and_reported_until_the_next_save(void **state)
{
	(void)state;
	assert_int_equal(save(100) | save(200), 0);
	scratch_write(MAIN, "rubble");
	assert_gives(settings_peek, SETTINGS_DAMAGED, 200);
	assert_string_equal(scratch_read(MAIN), "rubble");

	assert_gives(settings_load, SETTINGS_DAMAGED, 200);
	assert_string_equal(scratch_read(ASIDE(1)), "rubble");
	assert_gives(settings_load, SETTINGS_DAMAGED, 200);
	assert_false(scratch_has(ASIDE(2)));
	assert_int_equal(save(300), 0);
	assert_gives(settings_load, SETTINGS_SOUND, 300);
}

static void with_both_files_damaged_there_are_no_settings(void **state)
{
	(void)state;
	assert_int_equal(save(100), 0);
	scratch_write(MAIN, "");
	scratch_write(SPARE, "{}");
	assert_gives(settings_load, SETTINGS_DAMAGED, 0);
	assert_gives(settings_load, SETTINGS_DAMAGED, 0);
}

static void only_the_last_three_damaged_files_are_kept(void **state)
{
	(void)state;
	assert_int_equal(save(100), 0);
	for (char text[] = "a"; text[0] <= 'e'; text[0]++) {
		scratch_write(MAIN, text);
		assert_int_equal(save(100), 0);
	}
	assert_string_equal(scratch_read(ASIDE(1)), "e");
	assert_string_equal(scratch_read(ASIDE(3)), "c");
	assert_false(scratch_has(ASIDE(4)));
}

static void a_start_mends_a_spare_that_is_behind_or_damaged(void **state)
{
	(void)state;
	assert_int_equal(save(100), 0);
	for (unsigned int damaged = 0; damaged <= 1; damaged++) {
		syncs.failing = syncs.calls + 3;
		assert_int_equal(save(200 + damaged), 0);
		if (damaged)
			scratch_write(SPARE, "rubble");
		scratch_write(SPARE ".new", "left by a crash");
		assert_gives(settings_load, SETTINGS_SOUND, 200 + damaged);
		assert_int_equal(unlink(MAIN), 0);
		assert_gives(settings_load, SETTINGS_DAMAGED, 200 + damaged);
	}
}

static void a_file_of_a_later_release_is_left_alone(void **state)
{
	static const char *const files[][2] = { { MAIN, SPARE }, { SPARE, MAIN } };

	(void)state;
	assert_int_equal(save(100), 0);
	for (size_t i = 0; i < 2; i++) {
		scratch_write(files[i][0], LATER);
		scratch_write(files[i][1], "rubble");
		assert_gives(settings_load, SETTINGS_UNUSABLE, 0);
		assert_int_equal(save(200), -EPROTO);
		assert_string_equal(scratch_read(files[i][0]), LATER);
		assert_string_equal(scratch_read(files[i][1]), "rubble");
	}
}

static void a_state_directory_that_cannot_be_made_only_fails_saves(void **state)
{
	(void)state;
	scratch_write("var", "");
	assert_gives(settings_load, SETTINGS_SOUND, 0);
	assert_int_equal(save(100), -ENOTDIR);
}

static void a_file_that_cannot_be_read_is_not_taken_for_none(void **state)
{
	(void)state;
	assert_int_equal(save(100) | unlink(MAIN) | symlink("settings.json", MAIN), 0);
	assert_gives(settings_load, SETTINGS_UNUSABLE, 0);
	assert_int_equal(save(200), -ELOOP);
}

static void settings_that_could_not_be_read_back_are_not_saved(void **state)
{
	(void)state;
	assert_int_equal(save(6553500), 0);
	assert_int_equal(save(6553501), -EINVAL);
	assert_gives(settings_load, SETTINGS_SOUND, 6553500);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(a_save_syncs_each_file_before_its_name_and_each_new_directory),
		scratch_test(files_that_are_gone_give_no_settings),
		scratch_test(whichever_sync_fails_the_result_tells_which_settings_count),
		scratch_test(damage_is_set_aside_and_reported_until_the_next_save),
		scratch_test(with_both_files_damaged_there_are_no_settings),
		scratch_test(only_the_last_three_damaged_files_are_kept),
		scratch_test(a_start_mends_a_spare_that_is_behind_or_damaged),
		scratch_test(a_file_of_a_later_release_is_left_alone),
		scratch_test(a_state_directory_that_cannot_be_made_only_fails_saves),
		scratch_test(a_file_that_cannot_be_read_is_not_taken_for_none),
		scratch_test(settings_that_could_not_be_read_back_are_not_saved),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
