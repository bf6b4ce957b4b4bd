/* SPDX-License-Identifier: GPL-2.0 */
/* What test_compat.c and its 32-bit program agree on. */
#ifndef SELFTESTS_CALLER32_H
#define SELFTESTS_CALLER32_H

#define PROVIDER_FD 20
#define RAIL_FD 21
#define CALLER_LEASE_MS 600000

#endif
