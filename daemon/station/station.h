/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The coupler as its protocols see it: two packed images on top of a rail that may come and go,
 * its settings, and the rules on who may change what. Everything here runs on the fieldbus loop.
 */
#ifndef STATION_STATION_H
#define STATION_STATION_H

#include "daemon/station/config.h"
#include "daemon/station/image.h"
#include "daemon/station/journal.h"

#include <sys/queue.h>
#include <time.h>

struct event_base;
struct station;

/* Does not wait for the rail. Logs the reason and returns NULL if it could never be served. */
struct station *station_new(struct event_base *loop, const struct station_config *config);

/* Leaves the outputs to the standby or their safe state. Closing connections then moves none. */
void station_let_go(struct station *station);
void station_free(struct station *station);

const struct station_config *station_config(const struct station *station);

/* Call it after station_config_adopt() on its configuration. */
void station_reconfigured(struct station *station);

/* Whether @next would refuse a client that drives outputs now, and so leave them standing. */
bool station_shuts_out_driver(const struct station *station, const struct station_config *next);

/* In recovery mode the outputs are off and busy, and no fieldbus service is to run. */
bool station_is_recovering(const struct station *station);

/* When it was made, on the monotonic clock. */
uint64_t station_birth_ns(const struct station *station);

/* Unlike the station, this may be used on any thread. */
struct journal *station_journal(const struct station *station);

/* Reading */

/*
 * Brings the images up to date. They then stay those of one cycle, with our own writes on top,
 * until the next call or until the caller returns to the loop.
 */
const struct image_view *station_view(struct station *station);

struct watchdog_status {
	uint32_t remaining_ms; /* all of its time until the first request; 0 while tripped */
	uint32_t trips; /* since they were last cleared */
	bool tripped; /* and not recovered yet */
};

enum output_mode {
	OUTPUTS_NORMAL,
	OUTPUTS_CLEARED, /* all off; in this mode and the next, writes are busy */
	OUTPUTS_SAFE,
};

enum coupler_role {
	ROLE_SINGLE,
	ROLE_MASTER,
	ROLE_STANDBY, /* all that would change something is busy */
};

enum partner_state {
	PARTNER_NONE,
	PARTNER_LATE, /* it runs, but could not take over now */
	PARTNER_READY,
};

struct station_status {
	enum coupler_role role;
	enum partner_state partner;
	enum condition condition;
	const char *condition_text; /* its name, and the slot or the numbers behind it */
	uint8_t bus_code; /* the profile's number for it */
	uint16_t status_word; /* as some image modes put it before the inputs */
	enum output_mode output_mode;
	bool restarting;
	bool recovery;
	bool field_power;
	bool hot_swap;
	bool settings_damaged; /* at the start, and none have been saved since */
	uint16_t settings_sum;
	uint32_t switches;
	struct watchdog_status watchdog;

	uint64_t slots; /* with a module: as scanned, or as pinned if the two differ */
	uint64_t paired_slots; /* both members of each pair */
	uint64_t inactive_slots; /* left out of the images now */
	uint64_t stored_inactive_slots; /* and after the next restart */
	uint64_t live_slots; /* active, and exchanging data or covered by a partner that is */
	/* Pulled, silent, wrong, unexpected, without their parameters, or paired and cut off. */
	uint64_t error_slots;
	uint64_t alarm_slots; /* those, and the modules that report a diagnostic */
	const struct iorail_module *modules; /* by slot number */
	const struct layout *layout; /* empty while the rack is unknown or does not fit */
	uint64_t layout_serial; /* moves whenever @layout is made anew */
	const struct iorail_snapshot *rail; /* its timing is as of the last change or tick */
	const struct network_status *network;
	time_t time; /* see calendar.h */
};

/* Does as station_view(), and describes that instant. The pointers last as long as the view. */
void station_status(struct station *station, struct station_status *status);

/* A setting as it is stored, or its default. */
uint32_t station_setting(const struct station *station, enum setting setting);

/* All of them as they were at the last start or restart, for those that act only then. */
const struct setting_values *station_latched_settings(const struct station *station);

/* Those of the settings that a client has written. */
uint64_t station_stored_settings(const struct station *station);

/*
 * Copies the data of a slot, which must be in the status' @slots, from the last view, as
 * IORAIL_SLOT_BYTES. Inputs are 0 unless they are live.
 */
void station_read_slot(const struct station *station, unsigned int slot, enum direction direction,
		       uint8_t *data);

/* Following */

/*
 * A new epoch begins after each safe state, scan, outage or stall. A write that arrived in an
 * earlier one was meant for a machine that has since been stopped, and is never driven.
 */
#define STATION_EPOCH_PAST 0
uint64_t station_epoch(const struct station *station);

/* Each callback is optional, and must not free an observer. */
struct station_observer {
	/* Mark waiting requests as past. It may come from within any call that is not const. */
	void (*epoch_began)(void *context);
	/* From within station_reconfigured(). */
	void (*reconfigured)(void *context);
	/* The others come from the loop. This one: close connections, and clear counters. */
	void (*restarting)(void *context);
	/* The condition, layout, a slot's state, a setting, the watchdog or the network has
	 * changed. */
	void (*changed)(void *context);
	/* The rail is asked for this only while such an observer exists. */
	void (*inputs_changed)(void *context);
	void *context;
	LIST_ENTRY(station_observer) link;
};

void station_observe(struct station *station, struct station_observer *observer);
void station_unobserve(struct station *station, struct station_observer *observer);

/* Writing */

enum station_protocol {
	STATION_MODBUS,
	STATION_ENIP,
	STATION_CCLINK,
	STATION_HTTP,
};

/* Where a request comes from. */
struct station_writer {
	uint64_t epoch; /* in which it arrived */
	enum station_protocol protocol;
	const char *service; /* static, such as "modbus/tcp" */
	union net_address peer; /* not set on a serial line */
	const void *session; /* its connection, until station_session_ended(); or NULL */
};

enum station_result {
	STATION_DONE,
	STATION_PENDING, /* from station_submit() only */
	STATION_DENIED, /* this client, or this protocol, has no right to */
	STATION_INVALID, /* a value, offset or size that cannot be */
	STATION_BUSY, /* another program or master has the outputs, or too much is waiting */
	STATION_FAILED, /* the rail is not running, the write is stale, or module or disk failed */
};

/* Whether the configuration lets @writer change anything. Each call below checks it. */
bool station_permits(const struct station *station, const struct station_writer *writer);

/* Whether, beyond that, its protocol has its bit in SETTING_OUTPUT_RIGHTS. */
bool station_lets_drive(const struct station *station, const struct station_writer *writer);

/*
 * Commits @values to @range of the outputs, all in one cycle, or changes nothing. The range must
 * lie within the view that the caller has just taken, which then shows the new values. The
 * writer must pass station_lets_drive(). The cyclic master can only send all outputs, so slots
 * that belong to other programs are passed over for it; for others they are busy.
 */
enum station_result station_write(struct station *station, const struct station_writer *writer,
				  struct bit_range range, const uint8_t *values);

/* Likewise for the whole of some @slots, which need not be neighbours in the output @image. */
enum station_result station_write_slots(struct station *station,
					const struct station_writer *writer, uint64_t slots,
					const uint8_t *image);

/*
 * Likewise for @range of one slot's outputs, which must have a place in the layout. This is the
 * manuals' acyclic output, which SETTING_OUTPUT_RIGHTS leaves open.
 */
enum station_result station_write_slot(struct station *station, const struct station_writer *writer,
				       unsigned int slot, struct bit_range range,
				       const uint8_t *values);

struct last_write {
	const char *service; /* NULL if the slot has not been written since it was laid out */
	enum station_protocol protocol;
	union net_address peer;
	struct timespec time; /* CLOCK_REALTIME */
};

const struct last_write *station_last_write(const struct station *station, unsigned int slot);

/* Masters */

/* Feeds the watchdog, if @writer may drive outputs. Call it first for each Modbus request. */
void station_heard(struct station *station, const struct station_writer *writer);

/* Clears the watchdog's count and its trip. */
enum station_result station_clear_watchdog(struct station *station,
					   const struct station_writer *writer);

/*
 * Makes @writer's session the cyclic master. Until it ends, other writers are busy and the
 * watchdog rests, as such a master has a timeout of its own.
 */
enum station_result station_take_control(struct station *station,
					 const struct station_writer *writer);

/* Whether outputs stand that were inherited from the other coupler, and wait for their master. */
bool station_awaits_master(const struct station *station);

/* Applies the safe state, if @session is the cyclic master. It stays that. */
void station_master_stopped(struct station *station, const void *session);

/*
 * Applies the safe state if @session was the cyclic master or, with the master fault action, the
 * last to write some slot.
 */
void station_session_ended(struct station *station, const void *session);

/* Likewise for all that @protocol had, once its service has stopped. */
void station_protocol_stopped(struct station *station, enum station_protocol protocol);

/* The mode lasts until it is set again, or a restart. */
enum station_result station_set_output_mode(struct station *station,
					    const struct station_writer *writer,
					    enum output_mode mode);

/* Once the caller is back in the loop: safe state, observers told, a scan, settings reapplied. */
enum station_result station_restart(struct station *station, const struct station_writer *writer);

/* Lets a protocol choose what LINK or ACTIVE shows, or with IORAIL_PATTERN_AUTO the station. */
void station_show(struct station *station, enum iorail_lamp lamp, enum iorail_pattern pattern);

/* Clients */

/* Each does more than the one before. */
enum client_role {
	CLIENT_REQUESTING, /* sends requests when it likes */
	CLIENT_WATCHING, /* gets the inputs cyclically */
	CLIENT_IDLE_MASTER, /* the cyclic master, while it is stopped */
	CLIENT_RUNNING_MASTER,
};

/* A connection of any protocol. That owns it, and may change @role at any time. */
struct station_client {
	const struct station_writer *writer;
	enum client_role role;
	bool stopped; /* a watching PLC that says so */
	struct timespec since; /* CLOCK_REALTIME */
	LIST_ENTRY(station_client) link;
};

void station_add_client(struct station *station, struct station_client *client,
			const struct station_writer *writer, enum client_role role);
void station_remove_client(struct station_client *client);

/* The newest, or NULL; LIST_NEXT() leads to the others. */
const struct station_client *station_clients(const struct station *station);

struct cyclic_status {
	enum client_role role; /* the highest of its clients; CLIENT_REQUESTING if none is cyclic */
	bool running; /* a PLC among them, whether or not it drives the outputs */
	bool ever_connected; /* cyclically, since the start or restart */
};

struct cyclic_status station_cyclic_status(const struct station *station,
					   enum station_protocol protocol);

/* Slow requests */

#define STATION_MAX_REQUESTS 16

enum station_request_kind {
	/* Forgets @forgotten, and with @forget_slots the slots' settings; then stores @changes. */
	STATION_SET,
	STATION_SET_INACTIVE, /* of @slots, those in @inactive become so, and the others active */
	STATION_SET_PAIRED, /* of @slots, those in @paired join their partners, and the others part
			     */
	STATION_SWITCH_OVER, /* @slot becomes the active member of its pair */
	STATION_READ_PARAMETERS, /* all of @slot's */
	STATION_WRITE_PARAMETERS, /* @size bytes at @offset, to the settings and the module or pair
				   */
	STATION_READ_MEMORY,
	STATION_WRITE_MEMORY,
	STATION_MODULE_COMMAND, /* number @offset */
	STATION_SET_LABELS, /* of @slot, from a struct label_edits; invalid if there is no room */
	STATION_RESTORE, /* a struct backup replaces the pin, and all settings but @kept_settings */
};

struct station_request {
	enum station_request_kind kind;
	struct setting_values
		changes; /* a new address is moved to, with the stored mask and gateway */
	uint64_t forgotten;
	bool forget_slots;
	bool restart; /* afterwards, if it succeeds */
	bool whole_pair; /* a module command goes to each member that answers */
	uint64_t slots, inactive, paired;
	unsigned int slot;
	uint32_t offset;
	size_t size;
	uint8_t data[IORAIL_SERVICE_BYTES];
	uint8_t kept[IORAIL_SERVICE_BYTES]; /* bits of @data that a parameter write passes over */
	uint64_t kept_settings;
	void *payload; /* from malloc(); the station frees it once the request is pending */
};

/* @data is what was read. Called from the loop, once what was asked for is on disk and in force. */
typedef void station_done(void *context, enum station_result result, const uint8_t *data,
			  size_t size);

/*
 * Queues a copy of @request and returns STATION_PENDING, after which @done is called once; or
 * refuses it. Requests are carried out in order, each whole or not at all.
 */
enum station_result station_submit(struct station *station, const struct station_writer *writer,
				   const struct station_request *request, station_done *done,
				   void *context);

/* Nothing more is reported to @context. Its requests are carried out only if they have begun. */
void station_abandon(struct station *station, const void *context);

/* Edges of digital inputs, with extensions. A pulse of one cycle is seen. */

enum edge {
	EDGE_RISING,
	EDGE_FALLING,
	EDGE_KINDS,
};

/* Copies the latches of @range of the input image. Other bits than digital inputs are 0. */
void station_read_latches(struct station *station, enum edge edge, struct bit_range range,
			  uint8_t *values);

/* Clears those of @range that have a 1 in @values, unless the edge came after they were read. */
enum station_result station_clear_latches(struct station *station,
					  const struct station_writer *writer, enum edge edge,
					  struct bit_range range, const uint8_t *values);

#define STATION_COUNTED_CHANNELS 128 /* the first so many of a slot */

/* Copies a slot's counts of rising edges. They wrap, and begin again with another type of module.
 */
void station_read_edge_counts(struct station *station, unsigned int slot,
			      uint32_t counts[STATION_COUNTED_CHANNELS]);

#endif
