/* SPDX-License-Identifier: GPL-2.0 */
/* A directory for one test, and text files. What fails here fails the test. */
#ifndef UNIT_SCRATCH_H
#define UNIT_SCRATCH_H

#include <stdbool.h>

/* cmocka fixtures: the test runs in an empty directory of its own. */
int scratch_enter(void **state);
int scratch_leave(void **state);

#define scratch_test(test) cmocka_unit_test_setup_teardown(test, scratch_enter, scratch_leave)

/* The text lasts until the next call. */
const char *scratch_read(const char *path);
void scratch_write(const char *path, const char *text);
bool scratch_has(const char *path);

#endif
