// SPDX-License-Identifier: GPL-2.0
/* iorailctl set */
#include "cli/assignment.h"
#include "cli/output.h"
#include "cli/wait.h"
#include "common/clock.h"
#include "common/slots.h"

#include <unistd.h>

#define RENEWALS_PER_LEASE 4
#define CYCLE_POLL_US 1000
#define TAKEN_AWAY "the outputs were taken away and are not driven again: "

struct drive {
	struct view view;
	struct assignments list;
	uint64_t lease_ms;
	uint64_t for_ms; /* 0 for until interrupted */
	bool hold;
};

/* Only the channels that the user named may change, even when the program ends. */
static int choose_safe_state(struct drive *drive, unsigned int slot)
{
	struct iorail_safe_channel channels[IORAIL_SLOT_BYTES * 8] = { 0 };
	int count = view_shape(&drive->view, slot, DIRECTION_OUTPUT)->channels;

	for (int channel = 0; channel < count; channel++)
		if (drive->hold || !is_assigned(&drive->list, (struct target){ slot, channel }))
			channels[channel].action = IORAIL_SAFE_HOLD;
	return iorail_set_safe_state(drive->view.rail, slot, channels, (size_t)count);
}

static int check(struct drive *drive)
{
	struct view *view = &drive->view;
	/* Watching comes first, so that no fault falls between the checks and the watch. */
	int error = iorail_watch(view->rail, drive->list.slots,
				 IORAIL_EVENT_FAULT | IORAIL_EVENT_CLAIM);

	if (view_explain(view, 0, error) || view_refresh(view) || require_running(view) ||
	    check_assignments(view, &drive->list))
		return EXIT_FAILURE;
	if (!(view->now.status.flags & IORAIL_STATUS_FIELD_POWER))
		log_line("field power is off: the outputs will act as soon as it is back");
	return 0;
}

static int claim(struct drive *drive)
{
	int error = iorail_set_lease(drive->view.rail, (unsigned int)drive->lease_ms);

	if (!error)
		error = iorail_claim(drive->view.rail, drive->list.slots);
	return view_explain(&drive->view, drive->list.slots, error);
}

static int report_loss(struct drive *drive, uint32_t cause)
{
	struct view *view = &drive->view;

	if (cause == IORAIL_CAUSE_LEASE || cause == IORAIL_CAUSE_REPLACED)
		return failure(TAKEN_AWAY "the lease of %u ms ran out%s; "
					  "if the machine is only slow, give a longer --lease",
			       (unsigned int)drive->lease_ms,
			       cause == IORAIL_CAUSE_REPLACED ? " and a standby took over" : "");
	if (cause == IORAIL_CAUSE_SCAN)
		return failure(TAKEN_AWAY "the rail was scanned; see 'iorailctl list'");
	if (cause == IORAIL_CAUSE_UPDATE)
		return failure(TAKEN_AWAY "a module's firmware is being updated");
	if (view_refresh(view))
		return EXIT_FAILURE;
	return failure(TAKEN_AWAY "the rail had a fault, and is now %s",
		       rail_condition(&view->now.status).text);
}

/* Waits for news until @deadline_ns, renews the lease, and fails if the outputs are not ours. */
static int keep_outputs(struct drive *drive, uint64_t deadline_ns)
{
	struct iorail_event events[16];
	struct iorail_claims claims;
	int count = wait_for_events(drive->view.rail, events, sizeof(events) / sizeof(*events),
				    deadline_ns);
	int error = count < 0 ? count : iorail_renew(drive->view.rail, &claims);

	if (error)
		return view_explain(&drive->view, 0, error);
	if (drive->list.slots & ~claims.armed)
		return report_loss(drive, claims.cause);

	/* With hot swap on the claim outlasts a pulled module, which would be driven on its return.
	 * A pair that is lost is disarmed by the rail.
	 */
	for (int i = 0; i < count; i++)
		if (events[i].kind == IORAIL_EVENT_FAULT && events[i].slot &&
		    events[i].value != IORAIL_SLOT_OK &&
		    !(drive->view.now.slots[events[i].slot].flags & IORAIL_SLOT_PAIRED))
			return failure(TAKEN_AWAY "slot %u was %s; see 'iorailctl list'",
				       events[i].slot,
				       iorail_slot_state_name((uint32_t)events[i].value));
	return 0;
}

/* Returns when @cycle has ended, or when the rail has stopped and so made its outputs safe. */
static void await_cycle(struct iorail *rail, uint64_t cycle)
{
	struct iorail_status status;

	while (!iorail_read_status(rail, &status) && status.state == IORAIL_RUNNING &&
	       status.cycle < cycle && !iorail_renew(rail, NULL))
		usleep(CYCLE_POLL_US);
}

static int send_outputs(struct drive *drive, uint64_t *cycle)
{
	int error = 0;

	for_each_slot(slot, drive->list.slots)
		if (!error)
			error = choose_safe_state(drive, slot);
	if (!error) {
		stage_assignments(&drive->view, &drive->list);
		error = iorail_commit(drive->view.rail, drive->list.slots, cycle);
	}
	if (!error)
		await_cycle(drive->view.rail, *cycle);
	if (keep_outputs(drive, 0))
		return EXIT_FAILURE;
	return view_explain(&drive->view, drive->list.slots, error);
}

static int announce(const struct invocation *call, const struct drive *drive, uint64_t cycle)
{
	const struct view *view = &drive->view;
	json_t *outputs;

	if (!call->json) {
		if (drive->for_ms)
			log_line("driving for %s; then these outputs go off", option(call, "for"));
		else if (!drive->hold)
			log_line("driving until interrupted (Ctrl-C); then these outputs go off");
		return 0;
	}
	outputs = json_array();
	for_each_slot(slot, drive->list.slots) {
		json_t *data = json_hex(iorail_stage(view->rail, slot),
					view_shape(view, slot, DIRECTION_OUTPUT)->size);

		json_array_append_new(outputs, json_pack("{si so}", "slot", slot, "data", data));
	}
	print_json(json_pack("{sI ss so}", "cycle", (json_int_t)cycle, "on_exit",
			     drive->hold ? "hold" : "off", "outputs", outputs));
	return flush_output();
}

static int stay(struct drive *drive)
{
	uint64_t now = monotonic_ns();
	uint64_t end = drive->for_ms ? now + drive->for_ms * NS_PER_MS : NO_DEADLINE;
	int status = 0;

	for (; !status && !stop_signal() && now < end; now = monotonic_ns()) {
		uint64_t renewal = now + drive->lease_ms * NS_PER_MS / RENEWALS_PER_LEASE;

		status = keep_outputs(drive, renewal < end ? renewal : end);
	}
	return status;
}

/*
 * Closing would do, but a standby would inherit the values, and a script's next line could run
 * before the terminals had changed. Whatever fails here, closing still follows.
 */
static void let_go(struct iorail *rail)
{
	struct iorail_claims claims;
	struct iorail_status status;

	if (iorail_renew(rail, &claims) || !claims.owned || iorail_go_safe(rail, claims.owned))
		return;
	/* A cycle may be under way with the old values, so it is the one after that counts. */
	if (!iorail_read_status(rail, &status))
		await_cycle(rail, status.cycle + 2);
	iorail_release(rail, claims.owned);
}

static int drive_outputs(const struct invocation *call, struct drive *drive)
{
	uint64_t cycle = 0;
	int status;

	if (view_open(&drive->view, call->rail_path, IORAIL_OPEN_WRITE) || check(drive) ||
	    claim(drive))
		return EXIT_FAILURE;

	catch_stop_signals();
	status = send_outputs(drive, &cycle);
	if (!status)
		status = announce(call, drive, cycle);
	if (!status && !drive->hold)
		status = stay(drive);
	let_go(drive->view.rail);
	return status;
}

static int run_set(const struct invocation *call)
{
	struct drive drive = { .lease_ms = IORAIL_LEASE_DEFAULT_MS, .hold = option(call, "hold") };
	int status = EXIT_USAGE;

	if (!refuse_together(call, "for", "hold") &&
	    !parse_time_option(call, "for", MAX_TIME_MS, &drive.for_ms) &&
	    !parse_time_option(call, "lease", IORAIL_LEASE_MAX_MS, &drive.lease_ms) &&
	    !parse_assignments(call, &drive.list))
		status = drive_outputs(call, &drive);
	view_close(&drive.view);
	free(drive.list.items);

	/* A script that pulses one output after another must not go on after Ctrl-C. */
	if (drive.for_ms || drive.hold)
		die_of_stop_signal();
	return status;
}

static const struct option_spec set_options[] = {
	{ .name = "for", .value = "TIME", .help = "exit after TIME, such as 500ms, 2.5s or 10min" },
	{ .name = "hold", .help = "exit at once and leave the values standing" },
	{ .name = "lease", .value = "TIME", .help = "go off if hung for TIME (default 1s)" },
	{ 0 },
};

const struct command set_command = {
	.name = "set",
	.operands = "SLOT.CHANNEL=VALUE|SLOT=HEX...",
	.summary = "drive outputs",
	.help = "Check every argument, claim the slots, and change all the outputs in one cycle.\n"
		"VALUE is decimal (negative for two's complement), 0x hexadecimal, on or off.\n"
		"HEX is all of a slot's bytes, byte 0 first. Channels that are not named do not\n"
		"change.\n"
		"\n"
		"The outputs are driven only while this command runs, so it stays until it is\n"
		"interrupted or --for ends. When it exits, dies or hangs, they GO OFF.\n"
		"\n"
		"With --hold they STAY as set, with no program watching over them and through\n"
		"faults of the rail, until something sets them again.\n"
		"\n"
		"If a fault, a scan or a lapsed lease takes the outputs away, the command says\n"
		"so and fails. It never drives them again.\n"
		"\n"
		"  iorailctl set --for 2s 3.0=on 5.1=0x4000\n",
	.min_operands = 1,
	.max_operands = ANY_OPERANDS,
	.options = set_options,
	.run = run_set,
};
