// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/journal.h"

#include "common/log.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define RING_ENTRIES 256

enum {
	RING_OF_FAULTS,
	RING_OF_EDGES,
	RING_OF_LOGINS,
	RING_OF_SETTINGS,
	RING_COUNT,
};

static const unsigned int ring_of[JOURNAL_KINDS] = {
	[JOURNAL_INPUT] = RING_OF_EDGES,
	[JOURNAL_LOGIN] = RING_OF_LOGINS,
	[JOURNAL_SETTING] = RING_OF_SETTINGS,
};

const char *const journal_kind_names[JOURNAL_KINDS] = {
	[JOURNAL_INPUT] = "input",	 [JOURNAL_FAULT] = "fault", [JOURNAL_HOT_SWAP] = "hot_swap",
	[JOURNAL_WATCHDOG] = "watchdog", [JOURNAL_LOGIN] = "login", [JOURNAL_SETTING] = "setting",
	[JOURNAL_STATION] = "station",
};

const char *const severity_names[] = {
	[SEVERITY_INFO] = "info",
	[SEVERITY_WARNING] = "warning",
	[SEVERITY_ERROR] = "error",
};

struct ring {
	uint64_t added;
	struct journal_entry entries[RING_ENTRIES];
};

struct journal {
	pthread_mutex_t lock; /* of all else; held for one entry at a time, as the loop takes it */
	uint64_t last_id;
	struct ring rings[RING_COUNT];
};

struct journal *journal_new(void)
{
	struct journal *journal = calloc(1, sizeof(*journal));
	pthread_mutexattr_t attributes;

	if (!journal)
		return NULL;
	pthread_mutexattr_init(&attributes);
	pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
	if (pthread_mutex_init(&journal->lock, &attributes))
		pthread_mutex_init(&journal->lock, NULL);
	pthread_mutexattr_destroy(&attributes);
	return journal;
}

void journal_free(struct journal *journal)
{
	if (journal)
		pthread_mutex_destroy(&journal->lock);
	free(journal);
}

void journal_insert(struct journal *journal, const struct journal_entry *entry)
{
	struct ring *ring = &journal->rings[ring_of[entry->kind]];
	struct journal_entry clean = *entry;

	log_escape(clean.text, sizeof(clean.text), entry->text);
	pthread_mutex_lock(&journal->lock);
	clean.id = ++journal->last_id;
	ring->entries[ring->added++ % RING_ENTRIES] = clean;
	pthread_mutex_unlock(&journal->lock);
}

void journal_add(struct journal *journal, enum journal_kind kind, enum severity severity,
		 unsigned int slot, const char *format, ...)
{
	struct journal_entry entry = {
		.kind = kind, .severity = severity, .slot = slot, .channel = -1
	};
	va_list arguments;

	clock_gettime(CLOCK_REALTIME, &entry.time);
	va_start(arguments, format);
	vsnprintf(entry.text, sizeof(entry.text), format, arguments);
	va_end(arguments);
	journal_insert(journal, &entry);
}

static const struct journal_entry *first_after(const struct ring *ring, uint64_t after)
{
	uint64_t low = ring->added > RING_ENTRIES ? ring->added - RING_ENTRIES : 0;
	uint64_t high = ring->added;

	while (low < high) {
		uint64_t middle = low + (high - low) / 2;

		if (ring->entries[middle % RING_ENTRIES].id > after)
			high = middle;
		else
			low = middle + 1;
	}
	return low < ring->added ? &ring->entries[low % RING_ENTRIES] : NULL;
}

bool journal_next(struct journal *journal, uint64_t after, struct journal_entry *entry)
{
	const struct journal_entry *oldest = NULL;

	pthread_mutex_lock(&journal->lock);
	for (unsigned int ring = 0; ring < RING_COUNT; ring++) {
		const struct journal_entry *first = first_after(&journal->rings[ring], after);

		if (first && (!oldest || first->id < oldest->id))
			oldest = first;
	}
	if (oldest)
		*entry = *oldest;
	pthread_mutex_unlock(&journal->lock);
	return oldest;
}

uint64_t journal_last_id(struct journal *journal)
{
	uint64_t id;

	pthread_mutex_lock(&journal->lock);
	id = journal->last_id;
	pthread_mutex_unlock(&journal->lock);
	return id;
}
