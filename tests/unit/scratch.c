// SPDX-License-Identifier: GPL-2.0
#include "tests/unit/scratch.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static char home[PATH_MAX], directory[PATH_MAX];

int scratch_enter(void **state)
{
	(void)state;
	snprintf(directory, sizeof(directory), "%s/iorail-XXXXXX", getenv("TMPDIR") ?: P_tmpdir);
	return getcwd(home, sizeof(home)) && mkdtemp(directory) ? chdir(directory) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
	(void)status;
	(void)kind;
	(void)walk;
	return remove(path);
}

int scratch_leave(void **state)
{
	(void)state;
	return chdir(home) ?: nftw(directory, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

const char *scratch_read(const char *path)
{
	static char text[64 * 1024];
	FILE *file = fopen(path, "re");

	if (!file) {
		fail_msg("cannot open %s", path);
		return "";
	}
	text[fread(text, 1, sizeof(text) - 1, file)] = '\0';
	assert_true(feof(file));
	fclose(file);
	return text;
}

void scratch_write(const char *path, const char *text)
{
	FILE *file = fopen(path, "we");

	assert_true(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

bool scratch_has(const char *path)
{
	return access(path, F_OK) == 0;
}
