// SPDX-License-Identifier: GPL-2.0
/*
 * Reads one slot of a kernel rail in several ways. For each it prints a name, the nanoseconds of a
 * read, and the system calls in a million reads.
 */
#include "tests/bench/support.h"

#include "common/clock.h"

#include <err.h>
#include <iorail.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

#define SLOT 1
#define BATCH 1000 /* so that reading the clock, which may be a system call, does not count */
#define TURN_NS (20 * NS_PER_MS)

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
	uint64_t traced_reads; /* few where each stops twice for the tracer */
	uint64_t reads, ns;
} ways[] = {
	{ .name = "read_slot", .read = read_slot, .traced_reads = 1000000 },
	{ .name = "pread_slot", .read = pread_slot, .traced_reads = 100 },
	{ .name = "read_snapshot", .read = read_snapshot, .traced_reads = 1000000 },
	{ .name = "pread_snapshot", .read = pread_snapshot, .traced_reads = 100 },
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

/* By ptrace: a tracepoint patches the kernel's code, which can hang an emulated guest. */
static uint64_t count_calls(const struct way *way, uint64_t reads)
{
	uint64_t stops = 0;
	pid_t reader = fork();
	int status = -1;

	if (reader == 0) {
		if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) < 0 || raise(SIGSTOP) != 0)
			err(1, "ptrace");
		repeat(way, reads);
		_exit(0);
	}
	while (reader > 0 && waitpid(reader, &status, 0) > 0 && WIFSTOPPED(status)) {
		ptrace(PTRACE_SYSCALL, reader, NULL, NULL);
		stops++;
	}
	if (status != 0)
		errx(1, "the traced reader failed");
	return stops / 2; /* at entry and at exit */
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

	for (const struct way *way = ways; way < ways + WAYS; way++) {
		uint64_t calls = count_calls(way, way->traced_reads) - count_calls(way, 0);

		printf("%s %f %f\n", way->name, (double)way->ns / (double)way->reads,
		       1e6 * (double)calls / (double)way->traced_reads);
	}
	iorail_close(rail);
	return fflush(stdout) != 0;
}
