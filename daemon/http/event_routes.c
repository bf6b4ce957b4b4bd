// SPDX-License-Identifier: GPL-2.0
/* The journal, as JSON and as CSV. */
#include "common/parse.h"
#include "daemon/http/internal.h"
#include "daemon/http/views.h"

#include <inttypes.h>
#include <string.h>

static bool parse_kinds(const char *list, unsigned int *kinds)
{
	*kinds = 0;
	do {
		size_t length = strcspn(list, ",");
		unsigned int kind = 0;

		while (kind < JOURNAL_KINDS &&
		       (strlen(journal_kind_names[kind]) != length ||
			strncmp(journal_kind_names[kind], list, length) != 0))
			kind++;
		if (kind == JOURNAL_KINDS)
			return false;
		*kinds |= 1U << kind;
		list += length;
	} while (*list++);
	return true;
}

/* Moves the cursor to the next entry that was asked for, and that was there when it was. */
static bool advance(const struct exchange *exchange, uint64_t *cursor, struct journal_entry *entry)
{
	while (journal_next(exchange->server->journal, *cursor, entry) &&
	       entry->id <= exchange->events.last_id) {
		*cursor = entry->id;
		if (exchange->events.kinds & 1U << entry->kind)
			return true;
	}
	return false;
}

static void keep_newest(struct exchange *exchange, int64_t limit)
{
	struct journal_entry entry;
	int64_t count = 0;

	for (uint64_t cursor = exchange->cursor; advance(exchange, &cursor, &entry);)
		count++;
	while (count-- > limit)
		advance(exchange, &exchange->cursor, &entry);
}

static bool read_query(struct exchange *exchange)
{
	const char *after = exchange_argument(exchange, "after");
	const char *limit = exchange_argument(exchange, "limit");
	const char *kinds = exchange_argument(exchange, "kind");
	int64_t first = 0, most = 0;

	exchange->events.kinds = ~0U;
	exchange->events.last_id = journal_last_id(exchange->server->journal);
	if (after && !parse_signed(after, 0, INT64_MAX, &first))
		reply_invalid(exchange, "after: expected the id of an event.");
	else if (limit && !parse_signed(limit, 1, INT64_MAX, &most))
		reply_invalid(exchange, "limit: expected a number from 1.");
	else if (kinds && !parse_kinds(kinds, &exchange->events.kinds))
		reply_invalid(exchange,
			      "kind: expected some of input, fault, hot_swap, watchdog, login, "
			      "setting and station, with commas between.");
	exchange->cursor = (uint64_t)first;
	if (most)
		keep_newest(exchange, most);
	return !exchange->status;
}

static enum part write_events(struct exchange *exchange, FILE *part)
{
	bool first = !exchange->events.begun;
	struct journal_entry entry;

	exchange->events.begun = true;
	if (first)
		fprintf(part, "{\"last_id\":%" PRIu64 ",\"events\":[", exchange->events.last_id);
	if (!advance(exchange, &exchange->cursor, &entry)) {
		fputs("]}", part);
		return PART_LAST;
	}
	if (!first)
		fputc(',', part);
	return part_print(part, event_json(&entry)) ? PART_MORE : PART_BROKEN;
}

void get_events(struct exchange *exchange)
{
	if (read_query(exchange))
		reply_parts(exchange, JSON_TYPE, write_events);
}

static enum part write_rows(struct exchange *exchange, FILE *part)
{
	struct journal_entry entry;
	char time[TIME_TEXT_BYTES];

	if (!exchange->events.begun)
		fputs("id,time,kind,severity,slot,channel,text\r\n", part);
	exchange->events.begun = true;
	if (!advance(exchange, &exchange->cursor, &entry))
		return PART_LAST;
	fprintf(part, "%" PRIu64 ",%s,%s,%s,", entry.id, time_format(entry.time, time),
		journal_kind_names[entry.kind], severity_names[entry.severity]);
	if (entry.slot)
		fprintf(part, "%u", entry.slot);
	fputc(',', part);
	if (entry.channel >= 0)
		fprintf(part, "%d", entry.channel);
	fputc(',', part);
	csv_text(part, entry.text);
	fputs("\r\n", part);
	return PART_MORE;
}

void get_events_csv(struct exchange *exchange)
{
	if (!read_query(exchange))
		return;
	reply_parts(exchange, CSV_TYPE, write_rows);
	reply_as_file(exchange, "events.csv");
}
