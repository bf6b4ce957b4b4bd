// SPDX-License-Identifier: GPL-2.0
/* Times, addresses and other people's text, as JSON and CSV have them. */
#include "common/clock.h"
#include "common/hex.h"
#include "common/log.h"
#include "common/revision.h"
#include "daemon/http/views.h"

#include <string.h>

/* What a spreadsheet takes for the start of a formula; the last four are the full-width forms. */
static const char *const formula_signs[] = { "=",  "+",	     "-",      "@",	 "\t",
					     "\r", "\uff1d", "\uff0b", "\uff0d", "\uff20" };

const char *time_format(struct timespec time, char text[TIME_TEXT_BYTES])
{
	struct tm parts = { 0 };
	size_t length;

	gmtime_r(&time.tv_sec, &parts);
	length = strftime(text, TIME_TEXT_BYTES, "%Y-%m-%dT%H:%M:%S", &parts);
	snprintf(text + length, TIME_TEXT_BYTES - length, ".%03dZ",
		 (int)((uint64_t)time.tv_nsec / NS_PER_MS));
	return text;
}

json_t *time_json(struct timespec time)
{
	char text[TIME_TEXT_BYTES];

	return json_string(time_format(time, text));
}

json_t *text_json(const char *text)
{
	char escaped[LOG_MESSAGE_BYTES];

	return json_string(log_escape(escaped, sizeof(escaped), text));
}

json_t *peer_json(const union net_address *peer)
{
	char text[NET_ADDRESS_TEXT];

	return net_address_is_set(peer) ? text_json(net_address_format(peer, text)) : json_null();
}

json_t *hex_json(const uint8_t *bytes, size_t size)
{
	char text[HEX_TEXT_BYTES(PROFILE_MAX_BYTES)];

	return json_string(hex_format(text, bytes, size));
}

json_t *revision_json(uint16_t revision)
{
	char text[REVISION_TEXT_BYTES];

	return json_string(revision_format(revision, text));
}

json_t *event_json(const struct journal_entry *entry)
{
	return json_pack("{sI so ss ss so? so? ss}", "id", (json_int_t)entry->id, "time",
			 time_json(entry->time), "kind", journal_kind_names[entry->kind],
			 "severity", severity_names[entry->severity], "slot",
			 entry->slot ? json_integer(entry->slot) : NULL, "channel",
			 entry->channel >= 0 ? json_integer(entry->channel) : NULL, "text",
			 entry->text);
}

static bool begins_formula(const char *text)
{
	text += strspn(text, " \"");
	for (size_t i = 0; i < sizeof(formula_signs) / sizeof(formula_signs[0]); i++) {
		if (strncmp(text, formula_signs[i], strlen(formula_signs[i])) == 0)
			return true;
	}
	return false;
}

/* Where the semicolon separates cells, as in much of Europe, one begins after each. */
void csv_text(FILE *file, const char *text)
{
	fputc('"', file);
	for (const char *at = text; *at; at++) {
		if ((at == text || at[-1] == ';') && begins_formula(at))
			fputc('\'', file);
		if (*at == '"')
			fputc('"', file);
		fputc(*at, file);
	}
	fputc('"', file);
}
