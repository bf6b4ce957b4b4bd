// SPDX-License-Identifier: GPL-2.0
/* Putting the rail's events and clients' changes into the journal's words. */
#include "common/hex.h"
#include "daemon/station/internal.h"

#include <arpa/inet.h>
#include <inttypes.h>
#include <stdio.h>

#define WHO_TEXT (NET_ADDRESS_TEXT + 32)

struct journal *station_journal(const struct station *station)
{
	return station->journal;
}

static void note_slot_state(struct journal *journal, const struct iorail_event *event)
{
	static const struct {
		enum journal_kind kind;
		enum severity severity;
		const char *text;
	} states[] = {
		[IORAIL_SLOT_EMPTY] = { JOURNAL_HOT_SWAP, SEVERITY_INFO, "is empty" },
		[IORAIL_SLOT_OK] = { JOURNAL_HOT_SWAP, SEVERITY_INFO, "is exchanging data" },
		[IORAIL_SLOT_INVALID] = { JOURNAL_FAULT, SEVERITY_ERROR, "made the scan fail" },
		[IORAIL_SLOT_SILENT] = { JOURNAL_FAULT, SEVERITY_ERROR, "stopped answering" },
		[IORAIL_SLOT_MISSING] = { JOURNAL_HOT_SWAP, SEVERITY_ERROR, "was pulled" },
		[IORAIL_SLOT_WRONG] = { JOURNAL_HOT_SWAP, SEVERITY_ERROR,
					"holds another type of module" },
		[IORAIL_SLOT_UNEXPECTED] = { JOURNAL_HOT_SWAP, SEVERITY_WARNING,
					     "holds a module that the scan did not find" },
		[IORAIL_SLOT_BOOTLOADER] = { JOURNAL_FAULT, SEVERITY_WARNING,
					     "is in its bootloader" },
	};

	if (event->value < sizeof(states) / sizeof(states[0]) && states[event->value].text)
		journal_add(journal, states[event->value].kind, states[event->value].severity,
			    event->slot, "Slot %u %s", event->slot, states[event->value].text);
}

static void note_diagnostic(struct journal *journal, const struct iorail_event *event, uint64_t bit,
			    const char *name)
{
	bool raised = event->value & bit;

	if (event->changed & bit)
		journal_add(journal, JOURNAL_FAULT, raised ? SEVERITY_WARNING : SEVERITY_INFO,
			    event->slot, "Slot %u %s %s", event->slot,
			    raised ? "reports" : "no longer reports", name);
}

static void note_supply(struct journal *journal, const struct iorail_event *event, uint64_t bit,
			const char *name)
{
	bool powered = event->value & bit;

	if (event->changed & bit)
		journal_add(journal, JOURNAL_FAULT, powered ? SEVERITY_INFO : SEVERITY_ERROR, 0,
			    "%s is %s", name, powered ? "back" : "missing");
}

void chronicle_rail_event(struct station *station, const struct iorail_event *event)
{
	struct journal *journal = station->journal;

	if (event->kind == IORAIL_EVENT_FAULT && event->slot)
		note_slot_state(journal, event);
	if (event->kind != IORAIL_EVENT_DIAGNOSTICS)
		return;
	if (event->slot) {
		note_diagnostic(journal, event, IORAIL_DIAG_ALARM, "an alarm");
		note_diagnostic(journal, event, IORAIL_DIAG_BROKEN_WIRE, "a broken wire");
		note_diagnostic(journal, event, IORAIL_DIAG_BROKEN_CABLE, "a broken cable");
	} else {
		note_supply(journal, event, IORAIL_STATUS_FIELD_POWER, "Field power");
		note_supply(journal, event, IORAIL_STATUS_SUPPLY_A, "Supply A");
		note_supply(journal, event, IORAIL_STATUS_SUPPLY_B, "Supply B");
	}
}

void chronicle_condition(struct station *station)
{
	enum condition condition = status_condition(station);
	bool sound = condition == CONDITION_RUNNING || condition == CONDITION_STARTING;

	journal_add(station->journal, sound ? JOURNAL_STATION : JOURNAL_FAULT,
		    sound ? SEVERITY_INFO : SEVERITY_ERROR, 0, "Rail: %s", station->condition_text);
}

static const char *who(char text[WHO_TEXT], const struct station_writer *writer)
{
	char peer[NET_ADDRESS_TEXT] = "";

	if (net_address_is_set(&writer->peer))
		net_address_format(&writer->peer, peer);
	snprintf(text, WHO_TEXT, "over %s%s%s", writer->service, *peer ? " from " : "", peer);
	return text;
}

void chronicle_restart(struct station *station, const struct station_writer *writer)
{
	char by[WHO_TEXT];

	journal_add(station->journal, JOURNAL_STATION, SEVERITY_WARNING, 0, "Restart, asked for %s",
		    who(by, writer));
}

static void note_settings(struct station *station, const struct station_request *request,
			  const char *by)
{
	for (enum setting setting = 0; setting < SETTING_COUNT; setting++) {
		const struct setting_spec *spec = &setting_specs[setting];
		uint32_t value = request->changes.values[setting];
		struct in_addr address = { htonl(value) };
		char text[INET_ADDRSTRLEN];

		snprintf(text, sizeof(text), "%" PRIu32, value);
		if (spec->dotted)
			inet_ntop(AF_INET, &address, text, sizeof(text));
		if (request->changes.given & SETTING_BIT(setting)) {
			if (value != station->settings.values[setting])
				journal_add(station->journal, JOURNAL_SETTING, SEVERITY_INFO, 0,
					    "%s set to %s %s", spec->name, text, by);
		} else if (request->forgotten & station->stored.station.given &
			   SETTING_BIT(setting)) {
			journal_add(station->journal, JOURNAL_SETTING, SEVERITY_INFO, 0,
				    "%s returned to its default %s", spec->name, by);
		}
	}
	if (request->forget_slots)
		journal_add(station->journal, JOURNAL_SETTING, SEVERITY_INFO, 0,
			    "The slots' settings returned to their defaults %s", by);
}

void chronicle_request(struct station *station, const struct waiting_request *entry)
{
	const struct station_request *request = &entry->request;
	char by[WHO_TEXT], bytes[HEX_TEXT_BYTES(IORAIL_SERVICE_BYTES)];
	const struct job *job = &station->job;
	struct journal *journal = station->journal;
	unsigned int slot = request->slot;

	if (!job->unsaved)
		return;
	switch (request->kind) {
	case STATION_SET:
		note_settings(station, request, who(by, &entry->writer));
		break;
	case STATION_SET_INACTIVE:
		journal_add(journal, JOURNAL_SETTING, SEVERITY_INFO, 0, "Inactive slots changed %s",
			    who(by, &entry->writer));
		break;
	case STATION_SET_PAIRED:
		journal_add(journal, JOURNAL_SETTING, SEVERITY_INFO, 0, "Pairs changed %s",
			    who(by, &entry->writer));
		break;
	case STATION_WRITE_PARAMETERS:
		journal_add(journal, JOURNAL_SETTING, SEVERITY_INFO, slot,
			    "Parameters of slot %u set %s: %s", slot, who(by, &entry->writer),
			    hex_format(bytes, job->parameters[slot],
				       job->modules[slot].parameter_size));
		break;
	case STATION_SET_LABELS:
		journal_add(journal, JOURNAL_SETTING, SEVERITY_INFO, slot,
			    "Channel labels of slot %u changed %s", slot, who(by, &entry->writer));
		break;
	case STATION_RESTORE:
		journal_add(journal, JOURNAL_SETTING, SEVERITY_INFO, 0, "A backup was restored %s",
			    who(by, &entry->writer));
		break;
	default:
		break;
	}
}
