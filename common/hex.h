/* SPDX-License-Identifier: GPL-2.0 */
/* Bytes as pairs of hexadecimal digits, the first byte first. */
#ifndef COMMON_HEX_H
#define COMMON_HEX_H

#include <stddef.h>
#include <stdint.h>

/* Room for @size bytes after hex_format(). */
#define HEX_TEXT_BYTES(size) (2 * (size) + 1)

/* Writes lower-case digits and a NUL. Returns @text. */
char *hex_format(char *text, const uint8_t *data, size_t size);

/*
 * Reads digits of either case, with blanks allowed between bytes. Returns the number of bytes,
 * -EINVAL if @text is anything else, or -E2BIG if they exceed @capacity. "0x" is refused: it
 * suggests a number, whose bytes would be in the other order.
 */
int hex_parse(const char *text, uint8_t *data, size_t capacity);

#endif
