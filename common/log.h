/* SPDX-License-Identifier: GPL-2.0 */
/* Messages on standard error: one line each, whatever the text that they quote. */
#ifndef COMMON_LOG_H
#define COMMON_LOG_H

#include <stddef.h>

/* A longer message is cut and ends in "...". */
#define LOG_MESSAGE_BYTES 2048

/* Room for @length bytes after log_escape(). */
#define LOG_ESCAPED_BYTES(length) (4 * (length) + 1)

/* Room for a line, with the program's name. */
#define LOG_LINE_BYTES (LOG_ESCAPED_BYTES(LOG_MESSAGE_BYTES) + 128)

/* Writes "program: message" in one write(), so that threads do not mix their lines. */
void log_line(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* From now on @take gets each line instead, on the thread that logs it. */
void log_divert(void (*take)(const char *line, size_t size));

/*
 * Copies @text with control characters, and bytes that are not UTF-8, written as \xNN. What does
 * not fit in @size is left out. Returns @escaped.
 */
char *log_escape(char *escaped, size_t size, const char *text);

#endif
