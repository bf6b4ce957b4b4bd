// SPDX-License-Identifier: GPL-2.0
/* Each attribute against its entry in docs/ABI/sysfs-bus-iorail. */
#include <dirent.h>
#include <sys/stat.h>

#include "support/harness.h"

#define MAX_ENTRIES 64

struct entry {
	char name[32];
	mode_t mode; /* 0 if the entry gives none */
};

static mode_t mode_in(const char *description)
{
	if (strstr(description, "(RO)"))
		return 0444;
	if (strstr(description, "(RW)"))
		return 0644;
	if (strstr(description, "(RW, root only)"))
		return 0600;
	return strstr(description, "(WO)") ? 0200 : 0;
}

/* The entries for "iorailN" or "iorailN.S". Several may share a description. */
static size_t read_entries(const char *device, struct entry *entries)
{
	FILE *file = fopen(data_file("sysfs-bus-iorail"), "r");
	const char *prefix = text("/sys/bus/iorail/devices/%s/", device);
	size_t count = 0, described = 0;
	char line[256];

	REQUIRE(file);
	while (fgets(line, sizeof(line), file)) {
		const char *path = strstr(line, prefix);

		if (strncmp(line, "What:", 5) == 0 && path) {
			REQUIRE(count < MAX_ENTRIES);
			entries[count].mode = 0;
			REQUIRE(sscanf(path + strlen(prefix), "%31s", entries[count++].name) == 1);
		} else if (line[0] == '\t') {
			while (described < count)
				entries[described++].mode = mode_in(line);
		}
	}
	fclose(file);
	return count;
}

static bool is_attribute(const struct dirent *file)
{
	return file->d_type == DT_REG && strcmp(file->d_name, "dev") != 0;
}

static bool matches_its_entries(const struct rig *rig, unsigned int slot)
{
	struct entry entries[MAX_ENTRIES];
	size_t count = read_entries(slot == RAIL ? "iorailN" : "iorailN.S", entries);
	DIR *directory = opendir(device_path(rig, slot));
	size_t files = 0, matches = 0;

	REQUIRE(directory);
	for (const struct dirent *file; (file = readdir(directory));)
		files += is_attribute(file);
	closedir(directory);
	for (size_t i = 0; i < count; i++) {
		struct stat status;

		if (stat(attribute_path(rig, slot, entries[i].name), &status) == 0 &&
		    (!entries[i].mode || entries[i].mode == (status.st_mode & 0777)))
			matches++;
		else
			note("%s is missing, or its mode is not %o", entries[i].name,
			     entries[i].mode);
	}
	if (files != count)
		note("%zu attributes but %zu entries", files, count);
	return files == count && matches == count;
}

TEST(the_attributes_are_those_of_the_entries)
{
	struct rig rig = idle_rig();

	EXPECT_TRUE(matches_its_entries(&rig, RAIL));
	EXPECT_TRUE(matches_its_entries(&rig, AO));
	EXPECT_TRUE(matches_its_entries(&rig, DI));
	EXPECT_FALSE(exists(device_path(&rig, EMPTY)));
}

TEST(label_state_and_cycles)
{
	struct rig rig = idle_rig();
	uint64_t before = status_of(rig.owner).cycle;
	uint64_t cycles = shown_number(&rig, RAIL, "cycles");

	EXPECT_LE(before, cycles);
	EXPECT_GE(status_of(rig.owner).cycle, cycles);
	EXPECT_STREQ("selftest", shown(&rig, RAIL, "label"));
	EXPECT_STREQ("running", shown(&rig, RAIL, "state"));
	EXPECT_STREQ("", shown(&rig, RAIL, "fault_reason"));
}

TEST(cycle_us_and_min_cycle_us)
{
	const char *const not_numbers[] = { "\n", "fast", "2000us", "1.5", "2000 3000" };
	struct rig rig = idle_rig();
	uint64_t least = shown_number(&rig, RAIL, "min_cycle_us");

	EXPECT_LE(100, least);
	EXPECT_EQ(status_of(rig.owner).min_cycle_us, least);
	for (size_t i = 0; i < ARRAY_SIZE(not_numbers); i++)
		EXPECT_EQ(EINVAL, store(&rig, RAIL, "cycle_us", not_numbers[i]));
	EXPECT_EQ(ERANGE, store(&rig, RAIL, "cycle_us", text("%lu", least - 1)));
	EXPECT_EQ(ERANGE, store(&rig, RAIL, "cycle_us", "1000001"));
	EXPECT_EQ(ERANGE, store(&rig, RAIL, "cycle_us", "4294968296"));
	EXPECT_STREQ("1000", shown(&rig, RAIL, "cycle_us"));

	EXPECT_EQ(0, store(&rig, RAIL, "cycle_us", text("%lu", least)));
	EXPECT_EQ(0, store(&rig, RAIL, "cycle_us", "1000000\n"));
	EXPECT_STREQ("1000000", shown(&rig, RAIL, "cycle_us"));
	EXPECT_EQ(1000000, status_of(rig.owner).cycle_us);
}

TEST(measurements_start_again_when_cycle_us_is_written)
{
	const char *const names[] = { "cycle_min_ns", "cycle_mean_ns", "cycle_max_ns", "overruns" };
	struct rig rig = idle_rig();

	run_cycles(rig.owner, 20);
	EXPECT_LT(0, shown_number(&rig, RAIL, "cycle_min_ns"));
	ASSERT_EQ(0, store(&rig, RAIL, "cycle_us", "1000000"));
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		EXPECT_STREQ("0", shown(&rig, RAIL, names[i]));
}

static bool shows_the_measurements(const struct rig *rig)
{
	struct iorail_timing timing = status_of(rig->owner).timing;

	return timing.period_min_ns < timing.period_mean_ns &&
	       timing.period_mean_ns < timing.period_max_ns &&
	       shown_number(rig, RAIL, "cycle_min_ns") == timing.period_min_ns &&
	       shown_number(rig, RAIL, "cycle_mean_ns") == timing.period_mean_ns &&
	       shown_number(rig, RAIL, "cycle_max_ns") == timing.period_max_ns &&
	       shown_number(rig, RAIL, "overruns") == timing.overruns;
}

TEST(measurements_are_those_of_the_image)
{
	struct rig rig = idle_rig();

	ASSERT_EQ(0, store(&rig, RAIL, "cycle_us", "100000"));
	EXPECT_TRUE(EVENTUALLY(shows_the_measurements(&rig)));
}

TEST(hot_swap)
{
	struct rig rig = idle_rig();

	EXPECT_EQ(EINVAL, store(&rig, RAIL, "hot_swap", "2"));
	EXPECT_EQ(EINVAL, store(&rig, RAIL, "hot_swap", "maybe"));
	EXPECT_STREQ("0", shown(&rig, RAIL, "hot_swap"));
	ASSERT_EQ(0, store(&rig, RAIL, "hot_swap", "1\n"));
	EXPECT_STREQ("1", shown(&rig, RAIL, "hot_swap"));
	unplug(rig.provider, DI);
	EXPECT_STREQ("missing", await_shown(&rig, DI, "state", "missing"));
	EXPECT_STREQ("running", shown(&rig, RAIL, "state"));
	ASSERT_EQ(0, store(&rig, RAIL, "hot_swap", "0"));
	EXPECT_STREQ("configuration-changed", shown(&rig, RAIL, "state"));
}

TEST(rescan_returns_when_the_devices_match_the_modules)
{
	const char *const others[] = { "0", "2", "11", "yes", "\n" };
	struct rig rig = driven_rig();

	for (size_t i = 0; i < ARRAY_SIZE(others); i++)
		EXPECT_EQ(EINVAL, store(&rig, RAIL, "rescan", others[i]));
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_ON));
	ASSERT_EQ(0, store(&rig, RAIL, "rescan", "1\n"));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));

	unplug(rig.provider, DI);
	plug(rig.provider, EMPTY, rack_module(DI));
	ASSERT_EQ(0, store(&rig, RAIL, "rescan", "1"));
	EXPECT_FALSE(exists(device_path(&rig, DI)));
	EXPECT_STREQ("0x12df", shown(&rig, EMPTY, "module_id"));
}

TEST(a_slot_describes_its_module)
{
	static const struct {
		unsigned int slot;
		const char *name, *value;
	} expected[] = {
		{ DO, "module_id", "0x022c" },	 { MIXED, "module_id", "0x75001" },
		{ AO, "name", "Module 4214" },	 { AO, "vendor", "0x02e5" },
		{ AO, "revision", "10.17" },	 { AO, "serial", "4000000001" },
		{ DI, "serial", "0" },		 { AO, "input_type", "none" },
		{ AO, "output_type", "word" },	 { MIXED, "input_type", "byte" },
		{ MIXED, "output_type", "bit" }, { MIXED, "input_size", "16" },
		{ MIXED, "output_size", "1" },	 { AO, "input_size", "0" },
		{ DI, "input_channels", "16" },	 { DO, "output_channels", "12" },
		{ DI, "output_channels", "0" },	 { DI, "state", "ok" },
	};
	struct rig rig = idle_rig();

	for (size_t i = 0; i < ARRAY_SIZE(expected); i++)
		EXPECT_STREQ(expected[i].value, shown(&rig, expected[i].slot, expected[i].name));
}

TEST(inputs_and_outputs)
{
	struct rig rig = driven_rig();

	set_inputs(rig.provider, DI, "0a80");
	from_hex(rig.owner->stage->outputs[DO], "ffff");
	settle(&rig);
	EXPECT_STREQ("0a80", shown(&rig, DI, "inputs"));
	EXPECT_STREQ(DO_ON, shown(&rig, DO, "outputs"));
	EXPECT_STREQ("", shown(&rig, DI, "outputs"));
	EXPECT_STREQ("", shown(&rig, DO, "inputs"));
	set_silent(rig.provider, BIT(DI));
	EXPECT_STREQ("<EHOSTDOWN>", await_shown(&rig, DI, "inputs", "<EHOSTDOWN>"));
	EXPECT_STREQ(AO_SAFE, await_shown(&rig, AO, "outputs", AO_SAFE));
}

TEST(errors_counts_episodes_until_a_scan_finds_another_type)
{
	struct rig rig = idle_rig();

	EXPECT_STREQ("0", shown(&rig, DI, "errors"));
	for (int episode = 1; episode <= 2; episode++) {
		set_silent(rig.provider, BIT(DI));
		run_cycles(rig.owner, 20);
		set_silent(rig.provider, 0);
		ASSERT_EQ(IORAIL_SLOT_OK, await_slot_state(rig.owner, DI, IORAIL_SLOT_OK));
		EXPECT_EQ(episode, shown_number(&rig, DI, "errors"));
	}
	MUST(rescan(rig.owner));
	EXPECT_STREQ("2", shown(&rig, DI, "errors"));
	EXPECT_STREQ("0", shown(&rig, DO, "errors"));
	unplug(rig.provider, DI);
	plug(rig.provider, DI, module_of(1, digital(8), NO_DATA));
	MUST(store(&rig, RAIL, "rescan", "1"));
	EXPECT_STREQ("0", shown(&rig, DI, "errors"));
}

TEST(parameters)
{
	struct rig rig = idle_rig();
	uint8_t *held = rig.provider->models[AO].parameters;

	EXPECT_STREQ("", shown(&rig, DI, "parameters"));
	ASSERT_EQ(0, store(&rig, AO, "parameters", "0102aBCd\n"));
	EXPECT_EQ(EINVAL, store(&rig, AO, "parameters", "0102030g"));
	EXPECT_EQ(ERANGE, store(&rig, AO, "parameters", "010203"));
	EXPECT_EQ(ERANGE, store(&rig, AO, "parameters", "0102030405"));
	EXPECT_EQ(ERANGE, store(&rig, AO, "parameters", text("%04000d", 0)));
	EXPECT_NE(0, store(&rig, AO, "parameters", "010203040"));
	MUST(claim(rig.owner, BIT(AO)));
	EXPECT_EQ(EBUSY, store(&rig, AO, "parameters", "01020304"));
	EXPECT_STREQ("0102abcd", to_hex(held, 4));

	held[0] = 0xee;
	EXPECT_STREQ("ee02abcd", shown(&rig, AO, "parameters"));
	rig.provider->error = EREMOTEIO;
	EXPECT_STREQ("<EREMOTEIO>", shown(&rig, AO, "parameters"));
	unplug(rig.provider, AO);
	settle(&rig);
	EXPECT_STREQ("<EHOSTDOWN>", shown(&rig, AO, "parameters"));
}

/* Reading is what arms a sysfs poller. */
static int start_polling(const struct rig *rig, unsigned int slot, const char *name)
{
	int fd = open(attribute_path(rig, slot, name), O_RDONLY);
	char value[256];

	REQUIRE(fd >= 0 && read(fd, value, sizeof(value)) > 0);
	return fd;
}

static bool is_woken(int fd)
{
	return polled(fd, POLLPRI, PATIENCE_MS) & POLLPRI;
}

TEST(states_and_fault_reason_wake_pollers)
{
	struct rig rig = idle_rig();
	int state = start_polling(&rig, RAIL, "state");
	int reason = start_polling(&rig, RAIL, "fault_reason");
	int slot_state = start_polling(&rig, MIXED, "state");
	int other_state = start_polling(&rig, DI, "state");

	unplug(rig.provider, MIXED);
	EXPECT_TRUE(is_woken(state));
	EXPECT_TRUE(is_woken(reason));
	EXPECT_TRUE(is_woken(slot_state));
	EXPECT_EQ(0, polled(other_state, POLLPRI, 0));
	EXPECT_EQ(0, strncmp("slot 5: ", shown(&rig, RAIL, "fault_reason"), 8));
}

TEST(field_power_and_switches_wake_pollers)
{
	struct rig rig = idle_rig();
	int fd = start_polling(&rig, RAIL, "field_power");

	EXPECT_STREQ("1", shown(&rig, RAIL, "field_power"));
	set_field_flags(rig.provider, 0);
	EXPECT_TRUE(is_woken(fd));
	EXPECT_STREQ("0", shown(&rig, RAIL, "field_power"));

	fd = start_polling(&rig, RAIL, "switches");
	rig.provider->field.switches = 0x201;
	report(rig.provider);
	EXPECT_TRUE(is_woken(fd));
	EXPECT_STREQ("0x0201", shown(&rig, RAIL, "switches"));
}

TEST(the_supplies_wake_pollers)
{
	struct rig rig = idle_rig();
	int first = start_polling(&rig, RAIL, "supply_a");
	int second = start_polling(&rig, RAIL, "supply_b");

	EXPECT_STREQ("0", shown(&rig, RAIL, "supply_a"));
	set_field_flags(rig.provider, IORAIL_FIELD_SUPPLY_A);
	EXPECT_TRUE(is_woken(first));
	EXPECT_EQ(0, polled(second, POLLPRI, 0));
	EXPECT_STREQ("1", shown(&rig, RAIL, "supply_a"));
	EXPECT_STREQ("0", shown(&rig, RAIL, "supply_b"));

	set_field_flags(rig.provider, IORAIL_FIELD_SUPPLY_B);
	EXPECT_TRUE(is_woken(second));
	EXPECT_STREQ("0", shown(&rig, RAIL, "supply_a"));
	EXPECT_STREQ("1", shown(&rig, RAIL, "supply_b"));
	EXPECT_EQ(IORAIL_STATUS_SUPPLY_B, status_of(rig.owner).flags);
}

TEST(role_wakes_pollers_and_a_covered_member_has_inputs)
{
	struct rig rig = twin_rig(0);
	int fd = start_polling(&rig, UPPER, "role");

	EXPECT_STREQ("single", shown(&rig, UPPER, "role"));
	MUST(pair(rig.owner, TWINS));
	EXPECT_TRUE(is_woken(fd));
	EXPECT_STREQ("active", shown(&rig, LOWER, "role"));
	EXPECT_STREQ("standby", shown(&rig, UPPER, "role"));

	fd = start_polling(&rig, UPPER, "role");
	set_inputs(rig.provider, UPPER, "01020304");
	unplug(rig.provider, LOWER);
	EXPECT_TRUE(is_woken(fd));
	EXPECT_STREQ("standby", shown(&rig, LOWER, "role"));
	EXPECT_STREQ("active", shown(&rig, UPPER, "role"));
	EXPECT_STREQ("missing", shown(&rig, LOWER, "state"));
	EXPECT_STREQ("01020304", shown(&rig, LOWER, "inputs"));
}

TEST(owner_wakes_pollers)
{
	struct rig rig = idle_rig();
	int fd = start_polling(&rig, DO, "owner");

	EXPECT_STREQ("0", shown(&rig, DO, "owner"));
	MUST(claim(rig.owner, BIT(DO)));
	EXPECT_TRUE(is_woken(fd));
	EXPECT_EQ(getpid(), shown_number(&rig, DO, "owner"));
	fd = start_polling(&rig, DO, "owner");
	MUST(release(rig.owner, BIT(DO)));
	EXPECT_TRUE(is_woken(fd));
	EXPECT_STREQ("0", shown(&rig, DO, "owner"));
}

TEST(owner_is_the_process_that_claimed_and_not_the_one_that_opened)
{
	struct rig rig = idle_rig();
	struct iorail_selection selection = selection_of(rig.owner, BIT(DO));
	pid_t child = spawn(rig.owner->fd);

	if (child == 0)
		_exit(call(rig.owner->fd, IORAIL_IOC_CLAIM, &selection));
	ASSERT_EQ(0, exit_status(child));
	EXPECT_EQ(child, shown_number(&rig, DO, "owner"));
}

TEST_HARNESS_MAIN
