// SPDX-License-Identifier: GPL-2.0
#include "rig.h"

#include <string.h>

#include "common/slots.h"

struct iorail_module rack_module(unsigned int slot)
{
	struct iorail_module module;

	if (slot == DI)
		return module_of(0x12df, digital(16), NO_DATA);
	if (slot == DO)
		return module_of(0x22c, NO_DATA, digital(12));
	if (slot == MIXED)
		return module_of(0x75001, raw(16), digital(4));
	if (slot == LOWER || slot == UPPER) {
		module = module_of(0x7707, raw(4), analog(2));
		module.parameter_size = 2;
		return module;
	}
	module = module_of(0x4214, NO_DATA, analog(4));
	module.serial = 4000000001;
	module.revision = 0x0a11;
	module.current_ma = -30;
	module.parameter_size = 4;
	module.memory_size = MODULE_MEMORY_BYTES;
	return module;
}

struct provider *provide_rack(void)
{
	struct provider *provider = provider_open();

	for_each_slot(slot, RACK_SLOTS)
		plug(provider, slot, rack_module(slot));
	return provider;
}

struct provider *provide_full_rack(void)
{
	struct provider *provider = provider_open();
	struct iorail_data largest = raw(IORAIL_SLOT_BYTES);

	for_each_slot(slot, IORAIL_ALL_SLOTS)
		plug(provider, slot, module_of(0x100 + slot, largest, largest));
	return provider;
}

struct rig rig_of(struct provider *provider, struct iorail_user_create create)
{
	struct rig rig = { .provider = provider, .owner = shared_memory(sizeof(*rig.owner)) };

	start_serving(provider);
	create_rail(provider, create);
	rig.number = provider->number;
	*rig.owner = open_writer(rig.number);
	settle(&rig);
	return rig;
}

struct rig idle_rig(void)
{
	struct rig rig = rig_of(provide_rack(), default_rack());

	REQUIRE(status_of(rig.owner).state == IORAIL_RUNNING);
	return rig;
}

struct rig twin_rig(uint32_t flags)
{
	struct iorail_user_create create = default_rack();
	struct provider *provider = provide_rack();

	for_each_slot(slot, TWINS)
		plug(provider, slot, rack_module(slot));
	create.rack.flags = IORAIL_RACK_PAIRS | flags;
	return rig_of(provider, create);
}

void drive(const struct client *client)
{
	MUST(claim(client, DRIVEN_SLOTS));
	MUST(set_safe(client, AO, AO_HOLD, AO_PRESET));
	from_hex(client->stage->outputs[DO], DO_ON);
	from_hex(client->stage->outputs[AO], AO_ON);
	MUST(commit(client, DRIVEN_SLOTS));
}

struct rig driven_rig(void)
{
	struct rig rig = idle_rig();

	drive(rig.owner);
	REQUIRE(outputs_are(&rig, DO_ON, AO_ON));
	return rig;
}

/* Two cycles, as one may have begun already. */
void settle(const struct rig *rig)
{
	if (status_of(rig->owner).state != IORAIL_GONE)
		run_cycles(rig->owner, 2);
	catch_up(rig->provider);
}

const char *terminals_now(const struct rig *rig, unsigned int slot)
{
	const struct model *model = &rig->provider->models[slot];

	catch_up(rig->provider);
	return to_hex(model->terminals, model->module.output.size);
}

const char *terminals(const struct rig *rig, unsigned int slot)
{
	settle(rig);
	return terminals_now(rig, slot);
}

bool outputs_are(const struct rig *rig, const char *digital_hex, const char *analog_hex)
{
	const char *digital_seen = terminals(rig, DO);
	const char *analog_seen = terminals_now(rig, AO);

	if (strcmp(digital_seen, digital_hex) == 0 && strcmp(analog_seen, analog_hex) == 0)
		return true;
	note("the terminals show %s and %s", digital_seen, analog_seen);
	return false;
}

bool never_on(const struct rig *rig, unsigned int slot)
{
	settle(rig);
	return all_equal(rig->provider->models[slot].ever_on, IORAIL_SLOT_BYTES, 0);
}

/* All that a refused call must leave alone. */
struct observation {
	struct iorail_image image;
	struct iorail_stage stage;
	struct iorail_claims claims;
	unsigned int output_messages;
	unsigned int requests;
	uint8_t argument[sizeof(struct iorail_user_service)];
};

static void observe(const struct rig *rig, struct observation *seen, const void *argument,
		    size_t size)
{
	settle(rig);
	memset(seen, 0, sizeof(*seen));
	snapshot(rig->owner, &seen->image, rig->owner->image, sizeof(seen->image));
	seen->image.sequence = 0;
	seen->image.status.cycle = 0;
	seen->image.status.time_ns = 0;
	seen->image.status.timing = (struct iorail_timing){ 0 };
	seen->stage = *rig->owner->stage;
	seen->claims = renew(rig->owner);
	seen->output_messages = rig->provider->output_messages;
	seen->requests = rig->provider->requests;
	REQUIRE(size <= sizeof(seen->argument));
	if (size)
		memcpy(seen->argument, argument, size);
}

static int watched_call(const struct rig *rig, int fd, unsigned long command, const void *argument,
			size_t size)
{
	static struct observation before, after;
	int error;

	observe(rig, &before, argument, size);
	error = call(fd, command, argument);
	if (!error)
		return 0;
	observe(rig, &after, argument, size);

#define DIFFERS(part) (memcmp(&before.part, &after.part, sizeof(before.part)) ? " " #part : "")
	const char *changes = text("%s%s%s%s%s%s", DIFFERS(image), DIFFERS(stage), DIFFERS(claims),
				   DIFFERS(output_messages), DIFFERS(requests), DIFFERS(argument));
#undef DIFFERS
	if (!*changes)
		return error;
	note("refused with %s, yet it changed:%s", strerrorname_np(error), changes);
	return CHANGED_SOMETHING;
}

int refusal(const struct rig *rig, int fd, unsigned long command, const void *argument)
{
	return watched_call(rig, fd, command, argument, _IOC_SIZE(command));
}

int refusal_at(const struct rig *rig, int fd, unsigned long command, const void *address)
{
	return watched_call(rig, fd, command, address, 0);
}
