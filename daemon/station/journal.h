/* SPDX-License-Identifier: GPL-2.0 */
/* What has happened lately, for people to read. It is kept in memory. Any thread may use it. */
#ifndef STATION_JOURNAL_H
#define STATION_JOURNAL_H

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#define JOURNAL_TEXT_BYTES 208

/* Edges, logins and settings each push out only their own; the other kinds share their room. */
enum journal_kind {
	JOURNAL_INPUT,
	JOURNAL_FAULT,
	JOURNAL_HOT_SWAP,
	JOURNAL_WATCHDOG,
	JOURNAL_LOGIN,
	JOURNAL_SETTING,
	JOURNAL_STATION,
	JOURNAL_KINDS,
};

enum severity {
	SEVERITY_INFO,
	SEVERITY_WARNING,
	SEVERITY_ERROR,
};

extern const char *const journal_kind_names[JOURNAL_KINDS];
extern const char *const severity_names[];

struct journal_entry {
	uint64_t id; /* from 1 */
	struct timespec time; /* CLOCK_REALTIME */
	enum journal_kind kind;
	enum severity severity;
	unsigned int slot; /* or 0 */
	int channel; /* or -1 */
	char text[JOURNAL_TEXT_BYTES]; /* UTF-8 without control characters */
};

struct journal;

/* Returns NULL for want of memory. */
struct journal *journal_new(void);
void journal_free(struct journal *journal);

void journal_add(struct journal *journal, enum journal_kind kind, enum severity severity,
		 unsigned int slot, const char *format, ...) __attribute__((format(printf, 5, 6)));

/* For an entry with a time or channel of its own. It is given its id. */
void journal_insert(struct journal *journal, const struct journal_entry *entry);

/* Copies the oldest entry whose id is above @after, or returns false. */
bool journal_next(struct journal *journal, uint64_t after, struct journal_entry *entry);

uint64_t journal_last_id(struct journal *journal);

#endif
