/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's test harness, which defines symbols and so is for test_*.c only, and the verbs. */
#ifndef SELFTESTS_HARNESS_H
#define SELFTESTS_HARNESS_H

#include <fcntl.h>
#include <kselftest_harness.h>
#include <poll.h>

#include "common/slots.h"
#include "rig.h"
#include "sysfs.h"

/* The harness gives a fixture's functions external linkage and no prototype. */
#pragma GCC diagnostic ignored "-Wmissing-prototypes"

/* Seconds, with room for a debug kernel under emulation. */
#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT 300

#endif
