// SPDX-License-Identifier: GPL-2.0
/* The mapped image and stage: what they hold, and how they may be mapped. */
#include "support/harness.h"

#define READ_WRITE (PROT_READ | PROT_WRITE)

static int map_error(int fd, size_t size, int protection, int flags, off_t offset)
{
	return mmap(NULL, size, protection, flags, fd, offset) == MAP_FAILED ? errno : 0;
}

static struct iorail_info info_of(const struct client *client)
{
	struct iorail_info info;

	memset(&info, 0xff, sizeof(info));
	MUST(call(client->fd, IORAIL_IOC_GET_INFO, &info));
	return info;
}

TEST(info_gives_the_version_and_sizes)
{
	struct rig rig = idle_rig();
	struct iorail_info info = info_of(rig.owner);

	EXPECT_EQ(IORAIL_ABI_VERSION, info.version);
	EXPECT_EQ(IORAIL_ABI_VERSION, rig.owner->image->version);
	EXPECT_LE(sizeof(struct iorail_image), info.image_size);
	EXPECT_LE(sizeof(struct iorail_stage), info.stage_size);
	EXPECT_TRUE(all_equal(info.reserved, sizeof(info.reserved), 0));
}

TEST(status_describes_the_rail)
{
	struct rig rig = idle_rig();
	uint64_t before = monotonic_ns();
	struct iorail_status status;

	run_cycles(rig.owner, 2);
	status = status_of(rig.owner);
	EXPECT_LE(before, status.time_ns);
	EXPECT_GE(monotonic_ns(), status.time_ns);
	EXPECT_EQ(RACK_SLOTS, status.slots);
	EXPECT_EQ(0, status.fault_slot);
	EXPECT_EQ(IORAIL_STATUS_FIELD_POWER, status.flags);
	EXPECT_EQ(IORAIL_CYCLE_DEFAULT_US, status.cycle_us);
	EXPECT_STREQ("selftest", status.label);
	EXPECT_TRUE(all_equal(status.reserved, sizeof(status.reserved), 0));
}

TEST(modules_appear_as_they_describe_themselves)
{
	struct rig rig = idle_rig();
	const struct iorail_image *image = rig.owner->image;

	for_each_slot(slot, RACK_SLOTS) {
		struct iorail_module module = rack_module(slot);

		EXPECT_EQ(0, memcmp(&module, &image->modules[slot], sizeof(module)));
		EXPECT_EQ(IORAIL_SLOT_OK, slot_of(rig.owner, slot).state);
	}
	for_each_slot(slot, ~RACK_SLOTS) {
		EXPECT_TRUE(all_equal(&image->modules[slot], sizeof(image->modules[slot]), 0));
		EXPECT_TRUE(all_equal(&image->slots[slot], sizeof(image->slots[slot]), 0));
	}
}

TEST(inputs_past_the_last_channel_read_as_zero)
{
	struct provider *provider = provider_open();
	struct iorail_slot slot;
	struct rig rig;

	memset(provider->field.inputs[1], 0xff, IORAIL_SLOT_BYTES);
	plug(provider, 1, module_of(1, digital(12), NO_DATA));
	rig = rig_of(provider, default_rack());
	slot = slot_of(rig.owner, 1);
	EXPECT_STREQ("ff0f", to_hex(slot.inputs, 2));
	EXPECT_TRUE(all_equal(slot.inputs + 2, IORAIL_SLOT_BYTES - 2, 0));
}

static bool generation_moved(const struct rig *rig, uint64_t *generation)
{
	uint64_t before = *generation;

	settle(rig);
	*generation = status_of(rig->owner).generation;
	return *generation != before;
}

TEST(generation_moves_with_the_data_and_not_with_the_cycle)
{
	struct rig rig = idle_rig();
	uint64_t generation = status_of(rig.owner).generation;

	report(rig.provider);
	EXPECT_FALSE(generation_moved(&rig, &generation));
	set_inputs(rig.provider, DI, "0180");
	EXPECT_TRUE(generation_moved(&rig, &generation));
	MUST(claim(rig.owner, BIT(DO)));
	EXPECT_TRUE(generation_moved(&rig, &generation));
	MUST(write_outputs(rig.owner, DO, DO_ON));
	EXPECT_TRUE(generation_moved(&rig, &generation));
	MUST(write_outputs(rig.owner, DO, DO_ON));
	EXPECT_FALSE(generation_moved(&rig, &generation));
	MUST(set_hot_swap(rig.owner, 1));
	EXPECT_TRUE(generation_moved(&rig, &generation));
	rig.provider->field.switches = 1;
	report(rig.provider);
	EXPECT_TRUE(generation_moved(&rig, &generation));
	rig.provider->field.diagnostics[DI] = IORAIL_DIAG_ALARM;
	report(rig.provider);
	EXPECT_TRUE(generation_moved(&rig, &generation));
}

TEST(a_rail_carries_63_slots_of_128_bytes_each_way)
{
	struct rig rig = rig_of(provide_full_rack(), default_rack());

	ASSERT_EQ(0, claim(rig.owner, IORAIL_ALL_SLOTS));
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		for (unsigned int i = 0; i < IORAIL_SLOT_BYTES; i++) {
			rig.provider->field.inputs[slot][i] = slot + 3 * i;
			rig.owner->stage->outputs[slot][i] = 2 * slot + i;
		}
	}
	report(rig.provider);
	ASSERT_EQ(0, commit(rig.owner, IORAIL_ALL_SLOTS));
	settle(&rig);
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		EXPECT_STREQ(to_hex(rig.provider->field.inputs[slot], IORAIL_SLOT_BYTES),
			     inputs_of(rig.owner, slot));
		EXPECT_STREQ(staged(rig.owner, slot), outputs_of(rig.owner, slot));
		EXPECT_STREQ(staged(rig.owner, slot), terminals_now(&rig, slot));
	}
	EXPECT_STREQ("128", shown(&rig, IORAIL_MAX_SLOT, "output_size"));
}

TEST(the_image_cannot_be_made_writable)
{
	struct rig rig = idle_rig();
	void *image = (void *)rig.owner->image;
	int memory = open("/proc/self/mem", O_RDWR);
	uint32_t junk = 0xdead;

	EXPECT_EQ(EACCES, map_error(rig.owner->fd, 1, READ_WRITE, MAP_SHARED, IORAIL_MMAP_IMAGE));
	EXPECT_EQ(EACCES, error_of(mprotect(image, 1, READ_WRITE)));
	EXPECT_EQ(EFAULT, call(rig.owner->fd, IORAIL_IOC_GET_INFO, image));

	/* As a debugger would write it. */
	ASSERT_LE(0, memory);
	EXPECT_EQ(EIO, error_of(pwrite(memory, &junk, sizeof(junk), (off_t)(uintptr_t)image)));
	EXPECT_EQ(IORAIL_ABI_VERSION, rig.owner->image->version);
}

TEST_SIGNAL(a_store_to_the_image_faults, SIGSEGV)
{
	struct rig rig = idle_rig();

	EXPECT_EQ(IORAIL_ABI_VERSION, rig.owner->image->version);
	*(volatile uint32_t *)&rig.owner->image->sequence = 1;
}

TEST(private_oversize_and_misplaced_mappings_are_refused)
{
	struct rig rig = idle_rig();
	struct iorail_info info = info_of(rig.owner);
	size_t page = getpagesize();
	int fd = rig.owner->fd;

	EXPECT_EQ(0, map_error(fd, info.image_size, PROT_READ, MAP_SHARED, IORAIL_MMAP_IMAGE));
	EXPECT_EQ(0, map_error(fd, info.stage_size, READ_WRITE, MAP_SHARED, IORAIL_MMAP_STAGE));
	EXPECT_EQ(EINVAL, map_error(fd, page, PROT_READ, MAP_PRIVATE, IORAIL_MMAP_IMAGE));
	EXPECT_EQ(EINVAL, map_error(fd, page, READ_WRITE, MAP_PRIVATE, IORAIL_MMAP_IMAGE));
	EXPECT_EQ(EINVAL, map_error(fd, page, READ_WRITE, MAP_PRIVATE, IORAIL_MMAP_STAGE));
	EXPECT_EQ(EINVAL, map_error(fd, info.image_size + page, PROT_READ, MAP_SHARED, 0));
	EXPECT_EQ(EINVAL,
		  map_error(fd, info.stage_size + page, PROT_READ, MAP_SHARED, IORAIL_MMAP_STAGE));
	EXPECT_EQ(EINVAL, map_error(fd, page, PROT_READ, MAP_SHARED, IORAIL_MMAP_STAGE / 2));
	EXPECT_EQ(EINVAL, map_error(fd, page, PROT_READ, MAP_SHARED, (off_t)2 * IORAIL_MMAP_STAGE));
	EXPECT_EQ(MAP_FAILED, mremap(rig.owner->stage, info.stage_size, info.stage_size + page,
				     MREMAP_MAYMOVE));
}

TEST(a_reader_cannot_map_anything_writable)
{
	struct rig rig = idle_rig();
	struct client reader = open_reader(rig.number);

	EXPECT_EQ(EACCES, map_error(reader.fd, 1, READ_WRITE, MAP_SHARED, IORAIL_MMAP_STAGE));
	EXPECT_EQ(EACCES, map_error(reader.fd, 1, PROT_READ, MAP_SHARED, IORAIL_MMAP_STAGE));
	EXPECT_EQ(EINVAL, map_error(reader.fd, 1, READ_WRITE, MAP_PRIVATE, IORAIL_MMAP_STAGE));
	EXPECT_EQ(EINVAL, map_error(reader.fd, 1, READ_WRITE, MAP_PRIVATE, IORAIL_MMAP_IMAGE));
	EXPECT_EQ(EACCES, error_of(mprotect((void *)reader.image, 1, READ_WRITE)));
}

TEST(each_file_has_a_clean_stage_of_its_own)
{
	struct rig rig = driven_rig();
	struct client other = open_writer(rig.number);

	EXPECT_TRUE(all_equal(other.stage, sizeof(*other.stage), 0));
	memset(other.stage, 0xff, sizeof(*other.stage));
	EXPECT_STREQ(AO_ON, staged(rig.owner, AO));
	client_close(&other);
	other = open_writer(rig.number);
	EXPECT_TRUE(all_equal(other.stage, sizeof(*other.stage), 0));
}

TEST_HARNESS_MAIN
