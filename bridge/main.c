// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "bridge/line.h"
#include "common/clock.h"
#include "common/log.h"
#include "common/log_queue.h"
#include "common/slots.h"

#define EXIT_USAGE 2
#define STOP_TIMEOUT_NS (30 * NS_PER_S)

static const char help[] =
	"Usage: iorail-bridge --config FILE [--check]\n"
	"Presents Modbus RTU and Modbus/TCP I/O modules as the slots of a rail.\n"
	"It prints 'ready: RAIL' when programs can open the rail.\n"
	"\n"
	"  -c, --config FILE  the lines and slots\n"
	"      --check        only read FILE, and list what it describes\n"
	"  -h, --help\n"
	"  -V, --version\n"
	"\n"
	"It starts by turning the devices' outputs off. SIGTERM, SIGINT and SIGHUP remove the\n"
	"rail and write the safe state to the devices. After SIGKILL their outputs stay as they\n"
	"are, unless they have watchdogs of their own.\n";

/* Returns the configuration's path, or exits. */
static const char *parse_arguments(int argc, char **argv, bool *check)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "check", no_argument, NULL, 'C' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{ 0 },
	};
	const char *path = NULL;
	int option;

	while ((option = getopt_long(argc, argv, "c:hV", options, NULL)) != -1) {
		if (option == 'c') {
			path = optarg;
		} else if (option == 'C') {
			*check = true;
		} else if (option == 'h' || option == 'V') {
			fputs(option == 'h' ? help : "iorail-bridge " IORAIL_VERSION "\n", stdout);
			exit(EXIT_SUCCESS);
		} else {
			break;
		}
	}
	if (option != -1 || optind < argc || !path) {
		log_line("expected --config FILE, and perhaps --check; see 'iorail-bridge --help'");
		exit(EXIT_USAGE);
	}
	return path;
}

static void print_block(const char *verb, const struct block *block, uint32_t period_ms)
{
	printf("    %s %s %u-%u every %u ms", verb, table_names[block->table], block->address,
	       block->address + block->count - 1, period_ms);
}

static void print_slot(const struct slot_config *slot, unsigned int number)
{
	printf("  slot %u (%s): unit %u, max age %u ms\n", number, slot->name, slot->unit,
	       slot->max_age_ms);
	if (slot->inputs.count) {
		print_block("reads", &slot->inputs, slot->poll_ms);
		putchar('\n');
	}
	if (slot->outputs.count) {
		print_block("writes", &slot->outputs, slot->refresh_ms);
		puts(slot->single_writes ? " and on change, one at a time" : " and on change");
	}
}

static void print_config(const struct bridge_config *config)
{
	printf("rail %s: cycle %u us, hot swap %s, timeout %u ms\n", config->rail.label,
	       config->rail.cycle_us, config->hot_swap ? "on" : "off", config->timeout_ms);
	for (unsigned int number = 1; number <= MAX_LINE; number++) {
		const struct line_config *line = &config->lines[number];
		char peer[NET_ADDRESS_TEXT], name[LOG_ESCAPED_BYTES(sizeof(line->rtu))];

		if (!line->slots)
			continue;
		printf("line %u: %s", number,
		       log_escape(name, sizeof(name), line_config_name(line, peer)));
		if (line->rtu[0])
			printf(" %u 8%c%u", line->format.baud, "NEO"[line->format.parity],
			       line -> format.stop_bits);
		printf(", timeout %u ms, retries %u\n", line->timeout_ms, line->retries);
		for_each_slot(slot, line->slots)
			print_slot(&config->slots[slot], slot);
	}
}

/* Returns a descriptor that is readable once we should stop. Threads inherit the mask. */
static int catch_signals(void)
{
	sigset_t signals;

	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&signals);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGINT);
	/* A blocked signal arrives even if nohup has had it ignored. */
	if (signal(SIGHUP, SIG_IGN) != SIG_IGN)
		sigaddset(&signals, SIGHUP);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	return signalfd(-1, &signals, SFD_CLOEXEC);
}

/* Returns whether all devices were left safe. Does not return while a thread is left. */
static bool finish_lines(struct line **lines, unsigned int count)
{
	uint64_t deadline_ns = monotonic_ns() + STOP_TIMEOUT_NS;
	bool safe = true, stuck = false;

	for (unsigned int i = 0; i < count; i++) {
		enum line_end end = line_finish(lines[i], deadline_ns);

		safe &= end == LINE_SAFE;
		stuck |= end == LINE_STUCK;
	}
	if (stuck) {
		log_queue_finish();
		_exit(EXIT_FAILURE);
	}
	return safe;
}

static bool run_bridge(const struct bridge_config *config)
{
	struct line *lines[MAX_LINE];
	int stop_fd = catch_signals();
	struct bridge_rail *rail;
	unsigned int count = 0;
	bool good = true;

	if (stop_fd < 0) {
		log_line("cannot catch signals: %s", strerror(errno));
		return false;
	}
	rail = bridge_rail_create(config);
	if (!rail)
		return false;
	for (unsigned int number = 1; good && number <= MAX_LINE; number++) {
		if (!config->lines[number].slots)
			continue;
		lines[count] = line_start(config, number, rail);
		good = lines[count] != NULL;
		count += good;
	}
	if (good) {
		printf("ready: /dev/iorail%u\n", bridge_rail_number(rail));
		fflush(stdout);
		good = bridge_rail_serve(rail, stop_fd);
	} else {
		bridge_rail_remove(rail);
	}
	good &= finish_lines(lines, count);
	bridge_rail_free(rail);
	return good;
}

int main(int argc, char **argv)
{
	static struct bridge_config config;
	char error[INIFILE_ERROR_BYTES];
	bool check = false;

	if (!bridge_config_read(parse_arguments(argc, argv, &check), &config, error)) {
		log_line("%s", error);
		return EXIT_FAILURE;
	}
	if (!check)
		return log_queue_start() && run_bridge(&config) ? EXIT_SUCCESS : EXIT_FAILURE;
	print_config(&config);
	return EXIT_SUCCESS;
}
