// SPDX-License-Identifier: GPL-2.0
/* Each tracepoint of docs/ABI/tracepoints-iorail fires for what it says. Formats may change. */
#include <glob.h>

#include "support/harness.h"

#define TRACING "/sys/kernel/tracing"

/*
 * Switching a tracepoint patches code, and QEMU can crash a guest that runs that code meanwhile on
 * another processor. So it is done with no rail, and without the scheduler's tracepoints, which
 * recording the names of tasks would switch too.
 */
static void switch_tracepoint(const char *name, bool on)
{
	if (on)
		MUST(write_file(TRACING "/options/record-cmd", "0"));
	MUST(write_file(text(TRACING "/events/iorail/%s/enable", name), on ? "1" : "0"));
	if (!on)
		MUST(write_file(TRACING "/options/record-cmd", "1"));
}

/* The number of the tracepoint's records, made since @action began, that contain @wanted. */
static unsigned int records(const char *name, void (*action)(const struct rig *rig),
			    const char *wanted)
{
	unsigned int count = 0;
	char line[1024];
	struct rig rig;
	FILE *trace;

	switch_tracepoint(name, true);
	rig = driven_rig();
	MUST(write_file(TRACING "/trace", "\n"));
	action(&rig);
	MUST(write_file(TRACING "/tracing_on", "0"));
	MUST(call(rig.provider->fd, IORAIL_USER_DESTROY, NULL));
	switch_tracepoint(name, false);
	MUST(write_file(TRACING "/tracing_on", "1"));

	trace = fopen(TRACING "/trace", "r");
	REQUIRE(trace);
	while (fgets(line, sizeof(line), trace)) {
		const char *record = strstr(line, text(" %s: ", name));

		count += record && strstr(record, wanted);
	}
	fclose(trace);
	return count;
}

static void run_ten_cycles(const struct rig *rig)
{
	set_inputs(rig->provider, DI, "c3d4");
	run_cycles(rig->owner, 12);
}

static void pull_a_module(const struct rig *rig)
{
	unplug(rig->provider, DI);
	settle(rig);
}

static void commit_well_and_badly(const struct rig *rig)
{
	MUST(commit(rig->owner, BIT(DO)));
	REQUIRE(commit(rig->owner, BIT(EMPTY)) == ENXIO);
}

static void send_a_refused_service(const struct rig *rig)
{
	rig->provider->error = EREMOTEIO;
	REQUIRE(write_parameters(rig->owner, AO, "01020304") == EREMOTEIO);
}

TEST(the_tracepoints_are_those_of_the_entry)
{
	FILE *entry = fopen(data_file("tracepoints-iorail"), "r");
	char line[256], name[64];
	size_t count = 0;
	glob_t found;

	REQUIRE(entry && glob(TRACING "/events/iorail/*/format", 0, NULL, &found) == 0);
	while (fgets(line, sizeof(line), entry)) {
		if (sscanf(line, " iorail_%63s", name) == 1) {
			EXPECT_TRUE(exists(text(TRACING "/events/iorail/iorail_%s", name)));
			count++;
		}
	}
	fclose(entry);
	EXPECT_EQ(count, found.gl_pathc);
}

TEST(cycle_fires_for_each_cycle)
{
	EXPECT_LE(10, records("iorail_cycle", run_ten_cycles, ""));
}

TEST(data_gives_outputs_and_inputs)
{
	EXPECT_LE(10, records("iorail_data", run_ten_cycles, AO_ON));
	EXPECT_LE(10, records("iorail_data", run_ten_cycles, "c3d4"));
}

TEST(event_fires_for_changes_of_state_and_not_of_data)
{
	EXPECT_EQ(0, records("iorail_event", run_ten_cycles, ""));
	EXPECT_LE(3, records("iorail_event", pull_a_module, ""));
}

TEST(commit_gives_each_commit_and_its_result)
{
	EXPECT_EQ(2, records("iorail_commit", commit_well_and_badly, ""));
	EXPECT_EQ(1, records("iorail_commit", commit_well_and_badly, "=-6"));
}

TEST(service_gives_the_message_and_its_result)
{
	EXPECT_EQ(1, records("iorail_service", send_a_refused_service, "=-121"));
}

TEST_HARNESS_MAIN
