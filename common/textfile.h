/* SPDX-License-Identifier: GPL-2.0 */
/* Reading a small text file, however an editor saved it. */
#ifndef COMMON_TEXTFILE_H
#define COMMON_TEXTFILE_H

#include <stddef.h>

/*
 * Reads a file in UTF-8, UTF-16 or UTF-32 and gives it as UTF-8 with "\n" line ends, no byte-order
 * marks, and plain spaces for no-break ones. The caller frees @text, which has a NUL after its
 * @length bytes and may have others. Returns 0, or a negative errno: EFBIG for a file of more than
 * @limit bytes, EILSEQ for broken UTF-16 or UTF-32.
 */
int textfile_read(const char *path, size_t limit, char **text, size_t *length);

/* Likewise for text under a checksum: no-break spaces stay, as do all marks but a leading one. */
int textfile_read_sealed(const char *path, size_t limit, char **text, size_t *length);

#endif
