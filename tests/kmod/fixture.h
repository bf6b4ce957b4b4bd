/* SPDX-License-Identifier: GPL-2.0 */
/* Hardware for the gpio backplane's tests. This module is never built for users. */
#ifndef IORAIL_FIXTURE_H
#define IORAIL_FIXTURE_H

#include <linux/sysfs.h>

#define TEST_IO_NAME	"iorail-test-io"

extern const struct attribute_group *test_board_groups[];

int test_board_init(void);
void test_board_exit(void);

#endif
