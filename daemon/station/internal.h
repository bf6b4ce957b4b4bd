/* SPDX-License-Identifier: GPL-2.0 */
/* What the files behind station.h share. */
#ifndef STATION_INTERNAL_H
#define STATION_INTERNAL_H

#include "common/log.h"
#include "daemon/station/job.h"
#include "daemon/station/rack.h"
#include "daemon/station/station.h"

#define CONDITION_TEXT (PIN_FAULT_TEXT + LAYOUT_FAULT_TEXT)

struct watchdog {
	struct event *timer;
	bool heard; /* a master has spoken since the last restart */
	uint64_t deadline_ns; /* 0 while it does not count down */
	uint32_t trips;
	bool tripped;
};

/* Giving the modules their stored parameters, and learning their fault actions. */
struct setup {
	uint64_t due;
	uint64_t running;
	uint64_t done; /* slots whose @parameters are known; no other is driven */
	uint64_t failed;
	uint64_t taken; /* not tried, as another program holds them */
	uint64_t retry_ns;
	uint64_t surveyed; /* for a report, which shows the ranges among their @parameters */
	uint64_t unguarded; /* the rail does not have their safe state yet */
	uint64_t switched_off; /* by recovery mode */
	uint8_t parameters[IORAIL_SLOT_ARRAY][IORAIL_SERVICE_BYTES];
};

struct waiting_request {
	struct station_request request;
	struct station_writer writer;
	uint64_t layout_serial;
	station_done *done; /* NULL once abandoned */
	void *context;
};

struct requests {
	struct waiting_request ring[STATION_MAX_REQUESTS];
	unsigned int first, count;
};

struct redundancy {
	enum coupler_role role;
	struct couplers couplers;
	uint64_t term; /* in which we last became the master */
	int post_error; /* as last logged */
	uint64_t settings_stamp; /* of the file that a standby last read */
	uint64_t orphans; /* inherited slots that no master has written since */
	uint64_t orphaned_ns;
};

enum recovery_mode {
	RECOVERY_OFF,
	RECOVERY_FIXED_ADDRESS,
	RECOVERY_LAST_ADDRESS,
};

/* Whose setting the rail has. */
enum hot_swap_source {
	HOT_SWAP_UNKNOWN,
	HOT_SWAP_OF_RAIL,
	HOT_SWAP_CHOSEN,
};

/* All that observers hear of when it changes, besides settings and network. No padding. */
struct summary {
	uint64_t layout_serial;
	uint64_t ok_slots;
	uint64_t live_slots;
	uint64_t active_members;
	uint64_t error_slots;
	uint64_t alarm_slots;
	uint32_t condition;
	uint32_t flags;
	uint32_t switches;
	uint32_t restarting;
	uint32_t role;
	uint32_t partner;
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): there is one, grouped by meaning. */
struct station {
	const struct station_config *config;
	struct event_base *loop;
	bool started;
	uint64_t birth_ns;
	struct event *tick;
	struct event *news; /* tells the observers */
	struct event *restart;
	LIST_HEAD(, station_observer) observers;
	uint64_t revision; /* moves with all that a report copies only then */
	struct journal *journal;
	const char *services;

	struct iorail *rail; /* NULL while it is away */
	struct iorail *retired_rail; /* to be closed once the job that has it ends */
	struct event *rail_event;
	struct event *input_event;
	enum hot_swap_source hot_swap_source;
	bool hot_swap_of_rail; /* as it was before it was chosen */
	struct pin pin;
	struct pin_watch *pin_watch;
	struct rack rack;
	bool laid_out; /* @image has the layout of @rack, which is what is on the rail */
	bool revisions_due; /* a module has come back, perhaps with other firmware */
	uint64_t layout_serial;
	struct image image;
	uint64_t owned;
	uint64_t foreign; /* slots that we want and another program holds, as last logged */
	struct redundancy redundancy;
	struct setup setup;
	bool pairs_due; /* the rail's may not be the chosen ones */
	uint64_t chosen_pairs; /* as last given to the rail */
	uint64_t former_pairs; /* before the request under way */
	struct edges *edges; /* NULL without extensions */

	uint64_t epoch;
	bool interrupted; /* a new epoch is due */
	uint64_t viewed_ns; /* the time of the last station_view() */
	uint64_t renewed_ns;
	struct summary summary;
	char condition_text[CONDITION_TEXT]; /* as last logged */

	struct settings stored;
	struct setting_values settings; /* @stored with its defaults */
	uint16_t settings_sum;
	bool settings_damaged;
	bool disk_is_behind; /* @stored has changes of our own that are not saved */
	struct setting_values latched; /* these two are as of the last restart */
	struct layout_mode mode;

	struct worker *worker;
	struct event *next_job;
	struct job job;
	struct requests requests;
	bool restarting;
	bool rescan_due; /* until it has ended */
	bool save_due;
	struct setting_values leased; /* to be stored by that save */

	enum recovery_mode recovery;
	bool recovery_settled; /* the DIP switch has been read since the last restart */

	struct network *network;
	bool network_started;
	bool switches_known;
	bool link;
	uint64_t started_ns;

	LIST_HEAD(, station_client) clients;
	unsigned int cyclic_protocols; /* a bit for each that has had such a client */

	struct watchdog watchdog;
	const void *master; /* the cyclic master's session */
	struct station_writer master_writer; /* while there is one */
	enum output_mode output_mode;
	struct last_write last_writes[IORAIL_SLOT_ARRAY];
	/* Whose values stand at each slot, for the master fault action. */
	struct station_writer drivers[IORAIL_SLOT_ARRAY];
	bool driven_over_network;

	bool traffic; /* since the lamps were last chosen */
	uint64_t traffic_ns;
	struct iorail_lamps chosen_lamps; /* by the protocols */
	struct iorail_lamps shown_lamps;
};

/* station.c */
void station_reconcile(struct station *station);
void station_announce(struct station *station);
void station_adopt_settings(struct station *station);

/* follow.c */
int follow_open(struct station *station);
int follow_rail(struct station *station);
void follow_lose_rail(struct station *station, int error);
void follow_close(struct station *station);
bool follow_keep_up(struct station *station);
bool follow_layout_is_current(const struct station *station);
void follow_forget_layout(struct station *station);
int follow_notify_inputs(struct station *station);
int follow_hot_swap(struct station *station);

/* claims.c */
int claims_follow(struct station *station);
uint64_t claims_available(const struct station *station);
void claims_report(struct station *station);

/* redundancy.c */
bool redundancy_init(struct station *station);
void redundancy_free(struct station *station);
int redundancy_follow(struct station *station, struct iorail_claims *claims, uint64_t lost,
		      uint64_t wanted);
void redundancy_post(struct station *station);
void redundancy_tick(struct station *station);
enum partner_state redundancy_partner(const struct station *station);

static inline bool stands_by(const struct station *station)
{
	return station->redundancy.role == ROLE_STANDBY;
}

/* Whether it only looks on, and so leaves the rail and the modules as they are. */
static inline bool is_passive(const struct station *station)
{
	return station->config->read_only || stands_by(station);
}

/* recovery.c */
void recovery_read_switch(struct station *station);
void recovery_set(struct station *station, enum recovery_mode mode);
int recovery_switch_off(struct station *station, uint64_t wanted);

/* setup.c */
void setup_begin(struct station *station);
bool setup_is_awaited(const struct station *station);
bool setup_prepare(struct station *station, struct job *job);
void setup_finish(struct station *station, const struct job *job);
void setup_learn(struct station *station, unsigned int slot, const uint8_t *parameters);
int setup_guard_outputs(struct station *station);

/* pairs.c */
void pairs_follow(struct station *station);
/* The other coupler made them, and they are ours to end if the settings come to lack them. */
void pairs_note_stored(struct station *station);
enum station_result pairs_plan(struct station *station, const struct station_request *request,
			       struct settings *next);
void pairs_finish(struct station *station, const struct station_request *request, bool stored);
void pairs_report(struct station *station, const struct iorail_event *event);

/* requests.c */
bool requests_init(struct station *station);
void requests_run(struct station *station);
void requests_drop(struct station *station);

/* chronicle.c */
void chronicle_rail_event(struct station *station, const struct iorail_event *event);
void chronicle_condition(struct station *station);
void chronicle_restart(struct station *station, const struct station_writer *writer);
void chronicle_request(struct station *station, const struct waiting_request *entry);

/* status.c */
enum condition status_condition(const struct station *station);
void status_survey_slots(struct station *station, struct summary *summary);
void status_stamp_view(struct station *station);
void status_report(struct station *station, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
void status_report_condition(struct station *station);

/* outputs.c */
void outputs_go_safe(struct station *station);
void outputs_forget_drivers(struct station *station, uint64_t slots);
void outputs_link_lost(struct station *station);

/* channels.c */
int channels_power_on(struct station *station, uint64_t slots);

/* watchdog.c */
bool watchdog_init(struct station *station);
void watchdog_reset(struct station *station);
void watchdog_recover(struct station *station, const struct station_writer *writer);
void watchdog_rewind(struct station *station);
bool watchdog_locks_outputs(const struct station *station);
struct watchdog_status watchdog_status(const struct station *station);

/* panel.c */
void panel_show(struct station *station);

/* edges.c */
struct edges *edges_new(void);
void edges_free(struct edges *edges);
int edges_follow_rack(struct station *station);
void edges_stop(struct edges *edges);

#endif
