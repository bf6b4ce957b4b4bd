/* SPDX-License-Identifier: GPL-2.0 */
/* The checksum of docs/settings.md, which would otherwise keep every mutation out. */
#ifndef FUZZ_SEAL_H
#define FUZZ_SEAL_H

#include "tests/fuzz/kernel/linux/crc32.h"
#include "tests/fuzz/script.h"

#include <stdio.h>

#define SEALED_MAX_BYTES (STEP_MAX_BYTES + 32)

/* Makes a document in @room of all that follows its first two lines. */
static inline struct reader seal(struct reader members, uint8_t room[SEALED_MAX_BYTES])
{
	size_t size = (size_t)sprintf((char *)room, "{\n  \"crc32\": \"%08x\",\n",
				      ~crc32_le(~0U, members.at, members.left));

	memcpy(room + size, members.at, members.left);
	return reader_of(room, size + members.left);
}

#endif
