// SPDX-License-Identifier: GPL-2.0
/*
 * Makes each call with the structures as i386 lays them out, on the rack of support/rig.h.
 * It has no C library. Its exit status is the line that failed.
 */
#include <linux/errno.h>
#include <linux/iorail_user.h>
#include <linux/mman.h>
#include <stddef.h>

#include "caller32.h"

#define DI 1
#define AO 3

enum i386_system_call {
	I386_EXIT = 1,
	I386_READ = 3,
	I386_IOCTL = 54,
	I386_OLD_MMAP = 90,
};

#define CHECK(condition) ((condition) ? 0 : system_call(I386_EXIT, __LINE__, 0, 0))
#define RAIL(name, argument) system_call(I386_IOCTL, RAIL_FD, IORAIL_IOC_##name, (long)(argument))
#define PROVIDER(name, argument)                                                                   \
	system_call(I386_IOCTL, PROVIDER_FD, IORAIL_USER_##name, (long)(argument))

void run(void);

static const volatile struct iorail_image *image;

static long system_call(long number, long first, unsigned long second, long third)
{
	__asm__ volatile("int $0x80"
			 : "+a"(number)
			 : "b"(first), "c"(second), "d"(third)
			 : "memory");
	return number;
}

static void *map(long size, long protection, long offset)
{
	long arguments[] = { 0, size, protection, MAP_SHARED, RAIL_FD, offset };
	union {
		unsigned long number;
		void *address;
	} result = { system_call(I386_OLD_MMAP, (long)arguments, 0, 0) };

	CHECK(result.number < -4095UL);
	return result.address;
}

static void provide(void)
{
	static struct iorail_user_plug plug = { 63, 0, { .id = 1, .name = "32 bits" } };
	static struct iorail_user_create create = { .rack.label = "again" };
	static struct iorail_user_service answer = { .tag = 12345 };
	static struct iorail_field field = { .slots = IORAIL_SLOT_BIT(DI) | IORAIL_SLOT_BIT(63),
					     .inputs[DI] = { 0x01, 0x80 } };
	struct iorail_user_report report = { .field = (unsigned long)&field };

	CHECK(PROVIDER(CREATE, &create) == -EEXIST);
	CHECK(PROVIDER(ANSWER, &answer) == -ESTALE);
	CHECK(PROVIDER(UNPLUG, &plug.slot) == -ENXIO);
	CHECK(PROVIDER(PLUG, &plug) == 0);
	CHECK(PROVIDER(REPORT, &report) == 0);
	CHECK(RAIL(RESCAN, 0) == 0);
	CHECK(image->status.state == IORAIL_RUNNING && image->status.slots >> 63);
	CHECK(image->modules[63].id == 1 && image->modules[AO].output.channels == 4);
}

static void await_cycle(__u64 cycle)
{
	static struct iorail_event event;

	do {
		CHECK(system_call(I386_READ, RAIL_FD, (long)&event, sizeof(event)) ==
		      sizeof(event));
		CHECK(event.kind == IORAIL_EVENT_CYCLE);
	} while (event.cycle < cycle);
}

static void drive(void)
{
	static struct iorail_safe_state safe = { AO, 0, { 0xff, 0xff }, { 0, 0, 0x34, 0x12 } };
	static struct iorail_service service = { .slot = AO,
						 .code = IORAIL_WRITE_PARAMETERS,
						 .length = 4,
						 .data = { 0xa1, 0xa2, 0xa3, 0xa4 } };
	struct iorail_stage *stage = map(sizeof(*stage), PROT_READ | PROT_WRITE, IORAIL_MMAP_STAGE);
	struct iorail_selection both = { .slots = IORAIL_SLOT_BIT(AO) | IORAIL_SLOT_BIT(63) };
	struct iorail_selection last = { .slots = IORAIL_SLOT_BIT(63) };
	struct iorail_watch watch = { .kinds = IORAIL_EVENT_CYCLE };
	struct iorail_commit commit = { .slots = both.slots };
	struct iorail_claims claims = { 0 };

	both.topology = safe.topology = service.topology = image->status.topology;
	CHECK(RAIL(CLAIM, &both) == 0 && RAIL(ARM, &both) == 0);
	CHECK(RAIL(RENEW, &claims) == 0 && claims.armed == both.slots);
	CHECK(RAIL(SET_SAFE, &safe) == 0);
	CHECK(RAIL(SERVICE, &service) == 0);
	CHECK(RAIL(WATCH, &watch) == 0);
	stage->outputs[AO][0] = stage->outputs[AO][1] = stage->outputs[AO][7] = 0x11;
	CHECK(RAIL(COMMIT, &commit) == 0);
	await_cycle(commit.cycle);
	CHECK(image->slots[AO].outputs[7] == 0x11);
	both.topology = 0;
	CHECK(RAIL(GO_SAFE, &both) == 0 && RAIL(RELEASE, &last) == 0);
}

void run(void)
{
	static struct iorail_info info;
	struct iorail_watch drop = { .eventfd = -1 };

	CHECK(RAIL(GET_INFO, &info) == 0 && info.version == IORAIL_ABI_VERSION);
	CHECK(RAIL(NOTIFY, &drop) == 0);
	CHECK(RAIL(SET_LEASE, &(__u32){ CALLER_LEASE_MS }) == 0);
	CHECK(RAIL(SET_CYCLE, &(__u32){ 2000 }) == 0 && RAIL(SET_HOT_SWAP, &(__u32){ 1 }) == 0);
	CHECK(RAIL(SET_LAMPS, &(struct iorail_lamps){ { IORAIL_PATTERN_GREEN } }) == 0);
	image = map(sizeof(*image), PROT_READ, IORAIL_MMAP_IMAGE);
	CHECK(image->status.cycle_us == 2000);
	provide();
	drive();
	system_call(I386_EXIT, 0, 0, 0);
}
