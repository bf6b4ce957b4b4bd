// SPDX-License-Identifier: GPL-2.0
/* The provider. It checks all that the rail sends it and, in a lying run, misbehaves. */
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "common/slots.h"
#include "run.h"

/* Two sets of twins, two that differ, a single one and an empty slot. */
#define RACK (BIT(1) | BIT(2) | BIT(3) | BIT(4) | BIT(5) | BIT(6) | BIT(8) | BIT(GUARDED))
#define PLAYGROUND (RACK | BIT(9))

static int fd;
static uint8_t *edge;
static uint64_t plugged;
static struct iorail_module modules[IORAIL_SLOT_ARRAY];
static struct iorail_field field = { .flags = IORAIL_FIELD_POWER };
static struct iorail_user_service withheld;

static struct iorail_module proper_module(unsigned int slot)
{
	struct iorail_module module = module_of(slot, digital(5), digital(11));

	if (slot == GUARDED)
		return guarded_module();
	if (slot <= 2)
		module = module_of(0x100, raw(IORAIL_SLOT_BYTES), raw(IORAIL_SLOT_BYTES));
	else if (slot <= 4)
		module = module_of(0x300, analog(1), analog(3));
	module.parameter_size = slot <= 2 ? IORAIL_SERVICE_BYTES : 2;
	module.memory_size = MODULE_MEMORY_BYTES;
	module.firmware_size = slot % 4 < 2 ? 1000 : 0;
	return module;
}

static struct iorail_module false_module(unsigned int slot)
{
	struct iorail_module module = proper_module(slot);

	if (one_in(3)) {
		module.serial = below(3);
		module.flags = one_in(2) ? (uint32_t)any_bits() : 0;
		fill(module.name, sizeof(module.name));
		return module;
	}
	if (one_in(2))
		module.output = raw(1 + below(2 * IORAIL_SLOT_BYTES));
	else
		spoil(&module, offsetof(struct iorail_module, name));
	/* Its owner knows the guarded module by its id. */
	module.id = one_in(8) ? 0 : 0xbad;
	return module;
}

static int ask(const char *name, unsigned long command, const void *argument, const int *errors)
{
	size_t size = _IOC_SIZE(command);
	int error = judge(name, call(fd, command, memcpy(edge - size, argument, size)), errors);

	if (!error)
		run->tally.commands[_IOC_NR(command)]++;
	return error;
}

#define ASK(name, argument, ...)                                                                   \
	ask(#name, IORAIL_USER_##name, argument, (const int[]){ __VA_ARGS__, 0 })

static void report_field(void)
{
	field.slots = plugged;
	field.silent &= plugged;
	ASK(REPORT, &(struct iorail_user_report){ .field = (uintptr_t)&field }, 0);
}

/* Plugs it, or restarts as it the module that is there. */
static void put_module(unsigned int slot, struct iorail_module module)
{
	struct iorail_user_plug plug = { .slot = slot, .module = module };

	if (plugged & BIT(slot))
		ASK(RESTART, &plug, 0);
	else
		ASK(PLUG, &plug, 0);
	plugged |= BIT(slot);
	modules[slot] = module;
}

static void pull_module(uint32_t slot)
{
	REQUIRE(ASK(UNPLUG, &slot, ENXIO) == (plugged & BIT(slot) ? 0 : ENXIO));
	plugged &= ~BIT(slot);
}

static void mend_the_rack(void)
{
	for_each_slot(slot, plugged & ~RACK)
		pull_module(slot);
	for_each_slot(slot, RACK) {
		struct iorail_module proper = proper_module(slot);

		proper.flags = modules[slot].flags & (proper.firmware_size ? UINT32_MAX : 0);
		if (!(plugged & BIT(slot)) || memcmp(&modules[slot], &proper, sizeof(proper)) != 0)
			put_module(slot, proper);
	}
	field.silent = 0;
	field.flags = IORAIL_FIELD_POWER;
	memset(field.diagnostics, 0, sizeof(field.diagnostics));
	report_field();
}

static void create(void)
{
	struct iorail_user_create *settings = (struct iorail_user_create *)edge - 1;
	struct iorail_user_create wanted = default_rack();

	wanted.rack.flags = IORAIL_RACK_HOT_SWAP | IORAIL_RACK_PAIRS;
	wanted.rack.paired = one_in(2) ? BIT(1) : 0;
	if (run->lying) {
		wanted.timeout_ms = run->tally.deaths % 4 == 3 ? 100 : 0;
		wanted.rack.max_modules = one_in(2) ? __builtin_popcountll(RACK) : 0;
		wanted.rack.vendor = one_in(2) ? MODULE_VENDOR : 0;
	}
	ASK(CREATE, &wanted, 0);
	run->number = settings->number;
	run->rails++;
}

static void check_outputs(const struct message *message, size_t size)
{
	size_t count = 0;

	REQUIRE(!(message->head.slots & ~plugged));
	REQUIRE(!(message->head.standby & iorail_partners(message->head.standby)));
	for_each_slot(slot, message->head.slots) {
		const uint8_t *bytes = message->outputs[count++];

		REQUIRE(fits_shape(&modules[slot].output, bytes));
		if (slot != GUARDED)
			continue;
		if (modules[slot].id == guarded_module().id)
			check_guarded_terminals(bytes);
		else
			REQUIRE(all_equal(bytes, IORAIL_SLOT_BYTES, 0));
	}
	REQUIRE(size == sizeof(message->head) + count * IORAIL_SLOT_BYTES);
}

static void answer(struct iorail_user_service *request)
{
	static const uint32_t errors[] = { EOPNOTSUPP, EREMOTEIO, ETIMEDOUT };
	struct iorail_user_service lie = *request;

	if (run->lying && one_in(3)) {
		if (one_in(2))
			lie.error = PICK(errors);
		else
			spoil(&lie, sizeof(lie));
		ASK(ANSWER, &lie, ESTALE, EINVAL, ERANGE);
	}
	ASK(ANSWER, request, ESTALE);
}

static void answer_late(void)
{
	answer(&withheld);
}

static void serve(struct iorail_user_service *request)
{
	struct iorail_service *service = &request->service;
	struct iorail_module module;

	REQUIRE(service->slot >= 1 && service->slot <= IORAIL_MAX_SLOT);
	REQUIRE(service->length <= IORAIL_SERVICE_BYTES && service->code != IORAIL_IDENTIFY);
	REQUIRE(plugged & BIT(service->slot));
	module = modules[service->slot];

	if (service->code == IORAIL_ENTER_BOOTLOADER || service->code == IORAIL_START_FIRMWARE) {
		module.flags =
			service->code == IORAIL_ENTER_BOOTLOADER ? IORAIL_MODULE_BOOTLOADER : 0;
		put_module(service->slot, module);
		report_field();
	}
	if (service->code == IORAIL_MODULE_COMMAND)
		service->length = below(IORAIL_SERVICE_BYTES + 1);

	if (run->lying && request->tag && one_in(20))
		withheld = *request;
	else
		answer(request);
}

static void take_messages(void)
{
	struct message message;
	ssize_t size;

	polled(fd, POLLIN, 2);
	while ((size = read(fd, &message, sizeof(message))) > 0) {
		if (message.head.type == IORAIL_USER_OUTPUTS)
			check_outputs(&message, (size_t)size);
		else
			serve(&message.request);
	}
	REQUIRE(size < 0 && errno == EAGAIN);
}

static void change_inputs(void)
{
	fill(field.inputs[any_slot(plugged)], IORAIL_SLOT_BYTES);
	report_field();
}

static void swap_a_module(void)
{
	unsigned int slot = any_slot(PLAYGROUND);

	/* With outputs unread, which must not reach the next module. */
	polled(fd, POLLIN, 5);
	if (one_in(2))
		pull_module(slot);
	if (!one_in(4))
		put_module(slot, one_in(3) ? proper_module(slot) : false_module(slot));
	if (!one_in(4))
		report_field();
}

static void pull_every_module(void)
{
	for_each_slot(slot, plugged)
		pull_module(slot);
}

static void report_trouble(void)
{
	field.silent = one_in(2) ? BIT(any_slot(plugged)) : 0;
	field.flags = below(16) & (one_in(4) ? UINT32_MAX : ~IORAIL_FIELD_LINK_DOWN);
	field.switches = (uint32_t)any_bits();
	field.diagnostics[any_slot(plugged)] = (uint32_t)any_bits();
	report_field();
}

static void talk_nonsense(void)
{
	static const unsigned long commands[] = { IORAIL_USER_CREATE,  IORAIL_USER_PLUG,
						  IORAIL_USER_UNPLUG,  IORAIL_USER_REPORT,
						  IORAIL_USER_RESTART, IORAIL_USER_ANSWER };
	struct iorail_user_report report = { (uintptr_t)bad_address(edge, 4096), 0 };
	struct iorail_user_plug plug = { .slot = IORAIL_SLOT_ARRAY + below(1000) };
	struct iorail_user_create settings = default_rack();
	unsigned long command = PICK(commands);
	struct iorail_field garbled = field;

	REQUIRE(call(fd, command, bad_address(edge, _IOC_SIZE(command))) == EFAULT);
	REQUIRE(call(fd, unknown_command(command), &plug) == ENOTTY);
	REQUIRE(error_of(read(fd, bad_address(edge, 4096), IORAIL_USER_MESSAGE_BYTES)) == EFAULT);
	REQUIRE(mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0) == MAP_FAILED);
	REQUIRE(ASK(REPORT, &report, EFAULT));
	REQUIRE(ASK(PLUG, &plug, EINVAL) && ASK(RESTART, &plug, EINVAL));
	spoil(&settings, sizeof(settings));
	REQUIRE(ASK(CREATE, &settings, EEXIST, EINVAL, ERANGE));
	spoil(&garbled, sizeof(garbled));
	report.field = (uintptr_t)&garbled;
	ASK(REPORT, &report, EINVAL, ENXIO);
}

static void stall(void)
{
	usleep(below(150000));
}

static void make_the_rail_anew(void)
{
	char path[PATH_MAX];

	if (one_in(2)) {
		ASK(DESTROY, &fd, 0);
		create();
		return;
	}
	REQUIRE(realpath(device_path(&(struct rig){ .number = run->number }, RAIL), path));
	MUST(write_file(PLATFORM_DRIVER "/unbind", basename(dirname(path))));
	MUST(write_file(PLATFORM_DRIVER "/bind", basename(path)));
}

/* A provider maps nothing of the kernel's, so this is all the memory that it can change under it.
 */
static void *keep_scribbling(void *stream)
{
	seed_thread(run->seed, *(unsigned int *)stream + 1);
	while (!run->finished) {
		for (int i = 0; i < 100; i++)
			((volatile uint8_t *)field.inputs)[below(sizeof(field.inputs))] =
				below(256);
		usleep(5000);
	}
	return NULL;
}

static const struct step truths[] = { { 3, take_messages }, { 1, change_inputs } };

static const struct step lies[] = {
	{ 900, take_messages },	   { 150, change_inputs },   { 100, answer_late },
	{ 60, mend_the_rack },	   { 60, swap_a_module },    { 30, report_trouble },
	{ 12, talk_nonsense },	   { 2, pull_every_module }, { 2, stall },
	{ 1, make_the_rail_anew },
};

void provide(unsigned int stream)
{
	pthread_t scribbler;

	seed_thread(run->seed, stream);
	edge = edge_of_memory();
	fd = open(PROVIDER_DEVICE, O_RDWR | O_NONBLOCK);
	REQUIRE(fd >= 0);
	mend_the_rack();
	create();
	if (run->lying)
		MUST(pthread_create(&scribbler, NULL, keep_scribbling, &stream));

	for (;;) {
		if (run->lying)
			take_a_step(lies, LENGTH(lies));
		else
			take_a_step(truths, LENGTH(truths));
	}
}
