// SPDX-License-Identifier: GPL-2.0
/* The interface is that of de.pengutronix.rauc.Installer.xml in RAUC 1.8. */
#include "daemon/update/rauc.h"

#include "common/clock.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-bus.h>

#define RAUC "de.pengutronix.rauc"
#define INSTALLER RAUC ".Installer"
#define BUS "org.freedesktop.DBus"
#define PROPERTIES BUS ".Properties"
#define ANSWER_NS (10 * NS_PER_S)
#define SILENCE_NS (3600 * NS_PER_S) /* RAUC says nothing while it writes one image */

/* Each function that takes one and returns false has filled in @problem. */
struct client {
	sd_bus *bus;
	sd_bus_message *message; /* the last that came */
	int cancel;
	char *problem;
	char owner[RAUC_NAME_BYTES]; /* RAUC's unique name, while installing */
	rauc_progress *progress;
	void *context;
};

__attribute__((format(printf, 2, 3))) static bool fail(struct client *client, const char *format,
						       ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(client->problem, RAUC_TEXT_BYTES, format, arguments);
	va_end(arguments);
	return false;
}

static bool understood(struct client *client, int result)
{
	return result >= 0 ||
	       fail(client, "RAUC's answer is not understood: %s", strerror(-result));
}

static bool connected(struct client *client, int result)
{
	return result >= 0 ||
	       fail(client, "The system bus cannot be reached: %s", strerror(-result));
}

static void disconnect(struct client *client)
{
	sd_bus_message_unref(client->message);
	sd_bus_close_unref(client->bus);
}

/* sd-bus's own waits cannot be cancelled, and a hung RAUC must not hold up the daemon's end. */
static bool receive(struct client *client, uint64_t deadline_ns)
{
	client->message = sd_bus_message_unref(client->message);
	for (;;) {
		int result = sd_bus_process(client->bus, &client->message);
		struct pollfd waits[] = {
			{ .fd = client->cancel, .events = POLLIN },
			{ .fd = sd_bus_get_fd(client->bus),
			  .events = (short)sd_bus_get_events(client->bus) },
		};
		uint64_t now = monotonic_ns();

		if (!connected(client, result))
			return false;
		if (now >= deadline_ns)
			return fail(client, "RAUC does not answer");
		if (client->message)
			return true;
		/* A connection that has just broken has one more step to be processed. */
		if (result > 0 || waits[1].fd < 0)
			continue;
		poll(waits, 2, (int)((deadline_ns - now) / NS_PER_MS) + 1);
		if (waits[0].revents)
			return fail(client, "The daemon is stopping");
	}
}

static void note_progress(struct client *client);

/* Progress may overtake the answer to InstallBundle. A Completed that does is somebody else's. */
static bool await_answer(struct client *client, uint64_t cookie)
{
	uint64_t deadline_ns = monotonic_ns() + ANSWER_NS, answered;
	const sd_bus_error *error;

	do {
		if (!receive(client, deadline_ns))
			return false;
		note_progress(client);
	} while (sd_bus_message_get_reply_cookie(client->message, &answered) < 0 ||
		 answered != cookie);
	error = sd_bus_message_get_error(client->message);
	if (sd_bus_error_has_name(error, SD_BUS_ERROR_SERVICE_UNKNOWN))
		return fail(client, "RAUC's service is not installed");
	return !error || fail(client, "%s", error->message ?: error->name);
}

static bool call(struct client *client, const char *interface, const char *method,
		 const char *types, ...)
{
	bool to_bus = strcmp(interface, BUS) == 0;
	sd_bus_message *request = NULL;
	uint64_t cookie = 0;
	va_list arguments;
	int result = sd_bus_message_new_method_call(client->bus, &request, to_bus ? BUS : RAUC,
						    to_bus ? "/org/freedesktop/DBus" : "/",
						    interface, method);

	va_start(arguments, types);
	if (result >= 0)
		result = sd_bus_message_appendv(request, types, arguments);
	va_end(arguments);
	if (result >= 0)
		result = sd_bus_send(client->bus, request, &cookie);
	sd_bus_message_unref(request);
	return connected(client, result) && await_answer(client, cookie);
}

/* @types is "s", or "v" for a string in a variant. */
static int read_text(sd_bus_message *message, const char *types, char *text, size_t size)
{
	const char *found = "";
	int result = *types == 'v' ? sd_bus_message_read(message, "v", "s", &found) :
				     sd_bus_message_read(message, "s", &found);

	snprintf(text, size, "%s", found);
	return result;
}

static bool get_property(struct client *client, const char *name, char *text, size_t size)
{
	return call(client, PROPERTIES, "Get", "ss", INSTALLER, name) &&
	       understood(client, read_text(client->message, "v", text, size));
}

/* Reads an a{sv}. @read_value returns 0 for a value that it leaves unread. */
static int read_dictionary(sd_bus_message *message,
			   int (*read_value)(sd_bus_message *, const char *key, void *context),
			   void *context)
{
	int result = sd_bus_message_enter_container(message, 'a', "{sv}");
	const char *key;

	while (result >= 0 && (result = sd_bus_message_enter_container(message, 'e', "sv")) > 0) {
		result = sd_bus_message_read(message, "s", &key);
		if (result >= 0)
			result = read_value(message, key, context);
		if (result == 0)
			result = sd_bus_message_skip(message, "v");
		if (result >= 0)
			result = sd_bus_message_exit_container(message);
	}
	return result < 0 ? result : sd_bus_message_exit_container(message);
}

static int read_slot_value(sd_bus_message *message, const char *key, void *context)
{
	struct rauc_slot *slot = context;
	const struct {
		const char *key;
		char *text;
	} wanted[] = {
		{ "state", slot->state },
		{ "boot-status", slot->boot_status },
		{ "bundle.version", slot->version },
		{ "installed.timestamp", slot->installed },
	};

	for (size_t i = 0; i < sizeof(wanted) / sizeof(wanted[0]); i++) {
		if (strcmp(key, wanted[i].key) == 0)
			return read_text(message, "v", wanted[i].text, RAUC_NAME_BYTES);
	}
	return 0;
}

static int compare_slots(const void *a, const void *b)
{
	return strcmp(((const struct rauc_slot *)a)->name, ((const struct rauc_slot *)b)->name);
}

static int read_slots(sd_bus_message *message, struct rauc_status *status)
{
	int result = sd_bus_message_enter_container(message, 'a', "(sa{sv})");

	while (result >= 0 && status->slot_count < RAUC_MAX_SLOTS &&
	       (result = sd_bus_message_enter_container(message, 'r', "sa{sv}")) > 0) {
		struct rauc_slot *slot = &status->slots[status->slot_count++];

		result = read_text(message, "s", slot->name, sizeof(slot->name));
		if (result >= 0)
			result = read_dictionary(message, read_slot_value, slot);
		if (result >= 0)
			result = sd_bus_message_exit_container(message);
	}
	qsort(status->slots, status->slot_count, sizeof(status->slots[0]), compare_slots);
	return result;
}

static enum rauc_state query(struct client *client, struct rauc_status *status)
{
	char operation[RAUC_NAME_BYTES];

	if (!connected(client, sd_bus_open_system(&client->bus)) ||
	    !get_property(client, "Compatible", status->compatible, sizeof(status->compatible)) ||
	    !get_property(client, "Operation", operation, sizeof(operation)))
		return RAUC_UNAVAILABLE;
	if (strcmp(operation, "idle") != 0)
		return RAUC_BUSY;
	if (!call(client, INSTALLER, "GetSlotStatus", "") ||
	    !understood(client, read_slots(client->message, status)))
		return RAUC_UNAVAILABLE;
	/* Not every bootloader can tell. */
	if (call(client, INSTALLER, "GetPrimary", ""))
		read_text(client->message, "s", status->primary, sizeof(status->primary));
	status->problem[0] = '\0';
	return RAUC_READY;
}

void rauc_query(int cancel, struct rauc_status *status)
{
	struct client client = { .cancel = cancel, .problem = status->problem };

	memset(status, 0, sizeof(*status));
	status->state = query(&client, status);
	disconnect(&client);
}

static int read_progress(sd_bus_message *message, const char *key, void *context)
{
	const struct client *client = context;
	int32_t percent, depth;
	const char *step;
	int result;

	if (strcmp(key, "Progress") != 0)
		return 0;
	result = sd_bus_message_read(message, "v", "(isi)", &percent, &step, &depth);
	if (result > 0)
		client->progress(client->context, percent, step);
	return result;
}

/* Anyone on the bus can send us a signal of any name. */
static bool is_signal(const struct client *client, const char *sender, const char *interface,
		      const char *name)
{
	return sd_bus_message_is_signal(client->message, interface, name) > 0 &&
	       strcmp(sd_bus_message_get_sender(client->message) ?: "", sender) == 0;
}

static void note_progress(struct client *client)
{
	if (client->progress && is_signal(client, client->owner, PROPERTIES, "PropertiesChanged") &&
	    sd_bus_message_skip(client->message, "s") >= 0)
		read_dictionary(client->message, read_progress, client);
}

static bool take_result(struct client *client)
{
	char reason[RAUC_TEXT_BYTES];
	int32_t code = -1;

	if (!understood(client, sd_bus_message_read(client->message, "i", &code)))
		return false;
	if (code == 0)
		return true;
	if (get_property(client, "LastError", reason, sizeof(reason)) && reason[0])
		return fail(client, "%s", reason);
	return fail(client, "RAUC failed with code %d and gave no reason", code);
}

static bool subscribe(struct client *client)
{
	/* This starts the service if need be, and its answer tells who that is. */
	if (!call(client, PROPERTIES, "Get", "ss", INSTALLER, "Operation"))
		return false;
	snprintf(client->owner, sizeof(client->owner), "%s",
		 sd_bus_message_get_sender(client->message) ?: RAUC);
	return call(client, BUS, "AddMatch", "s", "type='signal',sender='" RAUC "'") &&
	       call(client, BUS, "AddMatch", "s",
		    "sender='" BUS "',member='NameOwnerChanged',arg0='" RAUC "'");
}

static bool follow(struct client *client)
{
	while (receive(client, monotonic_ns() + SILENCE_NS)) {
		if (is_signal(client, client->owner, INSTALLER, "Completed"))
			return take_result(client);
		if (is_signal(client, BUS, BUS, "NameOwnerChanged"))
			return fail(client, "RAUC's service ended before it had finished");
		note_progress(client);
	}
	return false;
}

bool rauc_install(int cancel, const char *path, rauc_progress *progress, void *context,
		  char problem[RAUC_TEXT_BYTES])
{
	struct client client = {
		.cancel = cancel, .problem = problem, .progress = progress, .context = context
	};
	bool installed;

	problem[0] = '\0';
	installed = connected(&client, sd_bus_open_system(&client.bus)) && subscribe(&client) &&
		    call(&client, INSTALLER, "InstallBundle", "sa{sv}", path, 0) && follow(&client);
	disconnect(&client);
	return installed;
}
