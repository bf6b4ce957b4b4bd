// SPDX-License-Identifier: GPL-2.0
/*
 * Reads one slot of a kernel rail in several ways. For each it prints a name, the nanoseconds of a
 * read, and the system calls in a million reads, as the kernel's tracepoint counts them. Needs
 * root.
 */
#include "tests/bench/support.h"

#include "common/clock.h"

#include <err.h>
#include <fcntl.h>
#include <iorail.h>
#include <linux/perf_event.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SLOT 1
#define BATCH 1000 /* so that reading the clock, which may be a system call, does not count */
#define TURN_NS (20 * NS_PER_MS)
#define TRACEPOINT_ID "/sys/kernel/tracing/events/raw_syscalls/sys_enter/id"

static struct iorail *rail;
static struct iorail_snapshot snapshot;
static int memory_file;

static bool read_slot(void)
{
	return iorail_read_slot(rail, SLOT, &snapshot.slots[SLOT]) == 0;
}

static bool read_snapshot(void)
{
	return iorail_read_snapshot(rail, IORAIL_SLOT_BIT(SLOT), &snapshot) == 0;
}

static bool pread_slot(void)
{
	return pread(memory_file, &snapshot, sizeof(struct iorail_slot), 0) ==
	       sizeof(struct iorail_slot);
}

static bool pread_snapshot(void)
{
	const size_t size = sizeof(struct iorail_status) + sizeof(struct iorail_slot);

	return pread(memory_file, &snapshot, size, 0) == (ssize_t)size;
}

static struct way {
	const char *name;
	bool (*read)(void);
	uint64_t reads, ns;
} ways[] = {
	{ .name = "read_slot", .read = read_slot },
	{ .name = "pread_slot", .read = pread_slot },
	{ .name = "read_snapshot", .read = read_snapshot },
	{ .name = "pread_snapshot", .read = pread_snapshot },
};

#define WAYS (sizeof(ways) / sizeof(ways[0]))

static void repeat(const struct way *way, uint64_t reads)
{
	while (reads--) {
		if (!way->read())
			errx(1, "%s failed", way->name);
	}
}

static void take_turn(struct way *way)
{
	uint64_t begun = monotonic_ns(), elapsed;

	do {
		repeat(way, BATCH);
		way->reads += BATCH;
		elapsed = monotonic_ns() - begun;
	} while (elapsed < TURN_NS);
	way->ns += elapsed;
}

static int open_call_counter(void)
{
	struct perf_event_attr event = { .type = PERF_TYPE_TRACEPOINT, .size = sizeof(event) };
	FILE *file = fopen(TRACEPOINT_ID, "r");
	char id[16];
	int counter;

	if (!file || !fgets(id, sizeof(id), file))
		err(1, TRACEPOINT_ID);
	fclose(file);
	event.config = strtoul(id, NULL, 10);
	counter = (int)syscall(SYS_perf_event_open, &event, 0, -1, -1, 0);
	if (counter < 0)
		err(1, "perf_event_open");
	return counter;
}

static uint64_t count_calls(int counter, const struct way *way, uint64_t reads)
{
	uint64_t before, after;

	if (read(counter, &before, sizeof(before)) < 0)
		err(1, "counter");
	repeat(way, reads);
	if (read(counter, &after, sizeof(after)) < 0)
		err(1, "counter");
	return after - before - 1; /* the second read() */
}

int main(int argc, char **argv)
{
	if (argc != 3)
		errx(2, "usage: slot-reads RAIL MILLISECONDS");

	uint64_t duration = number_argument(argv[2], 1, MAX_MILLISECONDS) * NS_PER_MS;
	int error = iorail_open(argv[1], 0, &rail);

	if (error)
		errx(1, "%s: %s", argv[1], iorail_strerror(error));
	memory_file = memfd_create("slot", 0);
	if (memory_file < 0 || write(memory_file, &snapshot, sizeof(snapshot)) < 0)
		err(1, "memfd");

	for (uint64_t end = monotonic_ns() + duration; monotonic_ns() < end;) {
		for (struct way *way = ways; way < ways + WAYS; way++)
			take_turn(way);
	}

	/* Only now, since the tracepoint slows every system call. */
	int counter = open_call_counter();

	for (const struct way *way = ways; way < ways + WAYS; way++) {
		uint64_t reads = way->reads / 2;

		printf("%s %f %f\n", way->name, (double)way->ns / (double)way->reads,
		       1e6 * (double)count_calls(counter, way, reads) / (double)reads);
	}
	iorail_close(rail);
	return fflush(stdout) != 0;
}
