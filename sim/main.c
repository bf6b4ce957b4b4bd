// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <getopt.h>
#include <iorail.h>
#include <linux/iorail_serial.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/catalogue.h"
#include "common/clock.h"
#include "common/hex.h"
#include "common/log.h"
#include "common/parse.h"
#include "common/slots.h"
#include "sim/commands.h"
#include "sim/control.h"

#define EXIT_USAGE 2

struct options {
	const char *rack;
	const char *socket;
	const char *serial;
	const char *control;
	uint32_t baud;
	bool kernel;
	bool check;
};

static void print_help(void)
{
	puts("Usage: iorail-sim RACK (--socket PATH | --kernel | --serial TTY) [--control PATH]\n"
	     "       iorail-sim RACK --check\n"
	     "Simulates the rack of I/O modules that the file RACK describes, until SIGINT or "
	     "SIGTERM.\n"
	     "It prints 'ready: RAIL' when programs can open the rail.\n"
	     "\n"
	     "  --socket PATH          run the rail in this process, and serve it at PATH\n"
	     "  --kernel               provide the modules to the loaded driver\n"
	     "  --serial TTY           be the modules at the far end of a serial backplane\n"
	     "  --baud RATE            that of --serial; 1000000 unless set\n"
	     "  --control PATH         take commands on a Unix stream socket\n"
	     "  --check                only read RACK, and list its modules\n"
	     "  --list                 list the catalogue; a slot can also hold\n"
	     "                         di<N>, do<N>, ai<N>, ao<N> or raw<IN>x<OUT>\n"
	     "  --help, --version\n"
	     "\n"
	     "Commands, one a line; each is answered with 'ok', a value or 'error: ...':");
	commands_describe(stdout);
}

static void print_shape(const struct iorail_data *data)
{
	char text[32] = "-";

	if (data->channels)
		snprintf(text, sizeof(text), "%ux%u", data->channels, data->channel_bits);
	printf("%-8s", text);
}

#define MODULE_HEADINGS "ID      INPUTS  OUTPUTS PARAMS  MEMORY  MODULE"

static void print_module(const struct iorail_module *module)
{
	printf("0x%04x  ", module->id);
	print_shape(&module->input);
	print_shape(&module->output);
	printf("%-8u%-8u%s\n", module->parameter_size, module->memory_size, module->name);
}

static void print_catalogue(void)
{
	struct iorail_module module;

	puts(MODULE_HEADINGS);
	for (size_t i = 0; catalogue_name(i) && catalogue_find(catalogue_name(i), &module); i++)
		print_module(&module);
}

static void print_rack(const struct rackfile *file)
{
	printf("rail %s: cycle %u us, hot swap %s\n", file->rail.label, file->rail.cycle_us,
	       file->hot_swap ? "on" : "off");
	puts("SLOT  " MODULE_HEADINGS);
	for_each_slot(slot, file->occupied) {
		printf("%-6u", slot);
		print_module(&file->slots[slot].module);
	}
}

static void print_terminals(const struct rack *rack)
{
	char text[HEX_TEXT_BYTES(IORAIL_SLOT_BYTES)];

	printf("stopped:");
	for_each_slot(slot, rack->occupied) {
		const struct module *module = &rack->modules[slot];

		if (module->identity.output.size)
			printf(" %u=%s", slot,
			       hex_format(text, rack->terminals[slot].values,
					  module->identity.output.size));
	}
	putchar('\n');
}

static uint32_t parse_baud(const char *text)
{
	uint32_t baud;

	if (parse_number(text, IORAIL_SERIAL_BAUD_MIN, IORAIL_SERIAL_BAUD_MAX, &baud))
		return baud;
	log_line("--baud: expected %d to %d, not '%s'", IORAIL_SERIAL_BAUD_MIN,
		 IORAIL_SERIAL_BAUD_MAX, text);
	exit(EXIT_USAGE);
}

/* Returns only if there is a rack to read. */
static struct options parse_options(int argc, char **argv)
{
	static const struct option known[] = {
		{ "socket", required_argument, NULL, 's' },
		{ "kernel", no_argument, NULL, 'k' },
		{ "control", required_argument, NULL, 'c' },
		{ "check", no_argument, NULL, 'C' },
		{ "list", no_argument, NULL, 'l' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{ "serial", required_argument, NULL, 'S' },
		{ "baud", required_argument, NULL, 'b' },
		{ 0 },
	};
	struct options options = { 0 };
	unsigned int hosts = 0;
	int option;

	while ((option = getopt_long(argc, argv, ":h", known, NULL)) != -1) {
		switch (option) {
		case 's':
			options.socket = optarg;
			hosts++;
			break;
		case 'k':
			options.kernel = true;
			hosts++;
			break;
		case 'S':
			options.serial = optarg;
			hosts++;
			break;
		case 'b':
			options.baud = parse_baud(optarg);
			break;
		case 'c':
			options.control = optarg;
			break;
		case 'C':
			options.check = true;
			break;
		case 'l':
			print_catalogue();
			exit(EXIT_SUCCESS);
		case 'h':
			print_help();
			exit(EXIT_SUCCESS);
		case 'V':
			puts("iorail-sim " IORAIL_VERSION);
			exit(EXIT_SUCCESS);
		case ':':
			log_line("%s needs a %s", argv[optind - 1],
				 optopt == 'b' ? "rate" : "path");
			exit(EXIT_USAGE);
		default:
			if (optopt && strncmp(argv[optind - 1], "--", 2) != 0)
				log_line("unknown option -%c; see --help", optopt);
			else
				log_line("unknown option %s; see --help", argv[optind - 1]);
			exit(EXIT_USAGE);
		}
	}
	if (optind != argc - 1 || (!options.check && hosts != 1)) {
		log_line("expected one rack file and one of --socket PATH, --kernel and --serial "
			 "TTY; see --help");
		exit(EXIT_USAGE);
	}
	if (options.baud && !options.serial) {
		log_line("--baud needs --serial");
		exit(EXIT_USAGE);
	}
	options.rack = argv[optind];
	return options;
}

static struct host *start_host(struct event_base *base, struct rack *rack,
			       const struct options *options)
{
	if (options->serial)
		return serial_host_start(base, rack, options->serial,
					 options->baud ? options->baud : IORAIL_SERIAL_BAUD);
	if (options->socket)
		return socket_host_start(base, rack, options->socket);
	return kernel_host_start(base, rack);
}

static bool serve(struct event_base *base, struct rack *rack, const struct options *options)
{
	struct host *host = start_host(base, rack, options);
	struct control *control = NULL;
	bool good = false;

	if (!host)
		return false;
	if (options->control)
		control = control_open(base, options->control, rack, host);
	if (control || !options->control) {
		char path[LOG_MESSAGE_BYTES];

		printf("ready: %s\n", log_escape(path, sizeof(path), host->path));
		fflush(stdout);
		good = event_base_dispatch(base) == 0 && !host->failed;
	}
	control_close(control);
	host->ops->stop(host);
	if (good)
		print_terminals(rack);
	return good;
}

static void on_signal(int number, short what, void *base)
{
	(void)number;
	(void)what;
	event_base_loopbreak(base);
}

static struct event_base *new_precise_loop(void)
{
	struct event_config *config = event_config_new();
	struct event_base *base;

	if (!config)
		return NULL;
	event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER);
	base = event_base_new_with_config(config);
	event_config_free(config);
	return base;
}

static bool simulate(const struct rackfile *file, const struct options *options)
{
	struct rack *rack = rack_new(file, monotonic_ns());
	struct event_base *base = new_precise_loop();
	struct event *interrupt = base ? evsignal_new(base, SIGINT, on_signal, base) : NULL;
	struct event *terminate = base ? evsignal_new(base, SIGTERM, on_signal, base) : NULL;
	bool good = rack && interrupt && terminate && evsignal_add(interrupt, NULL) == 0 &&
		    evsignal_add(terminate, NULL) == 0;

	signal(SIGPIPE, SIG_IGN);
	if (good)
		good = serve(base, rack, options);
	else
		log_line("cannot start: %s", strerror(errno));
	if (interrupt)
		event_free(interrupt);
	if (terminate)
		event_free(terminate);
	if (base)
		event_base_free(base);
	free(rack);
	return good;
}

int main(int argc, char **argv)
{
	struct options options = parse_options(argc, argv);
	char error[INIFILE_ERROR_BYTES];
	struct rackfile *file = rackfile_read(options.rack, error);
	bool good = file != NULL;

	if (!file)
		log_line("%s", error);
	else if (options.check)
		print_rack(file);
	else
		good = simulate(file, &options);
	free(file);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
