// SPDX-License-Identifier: GPL-2.0
/* The front panel's lamps: who chooses them, and what their LED triggers do. */
#include <glob.h>
#include <linux/uleds.h>

#include "support/harness.h"

#define PATTERN(name) IORAIL_PATTERN_##name

/* MOD, IOS, LINK, ACTIVE and field power, in the next cycle. */
#define EXPECT_LAMPS(rig, mod, ios, link, active, power)                                           \
	EXPECT_STREQ(                                                                              \
		to_hex((uint8_t[IORAIL_LAMP_ARRAY]){ PATTERN(mod), PATTERN(ios), PATTERN(link),    \
						     PATTERN(active), PATTERN(power) },            \
		       IORAIL_LAMP_ARRAY),                                                         \
		lamps_of(&(rig)))

static const char *lamps_of(const struct rig *rig)
{
	struct iorail_status status;

	settle(rig);
	status = status_of(rig->owner);
	return to_hex(status.lamps.patterns, IORAIL_LAMP_ARRAY);
}

static void choose(const struct client *client, unsigned int lamp, uint8_t pattern)
{
	struct iorail_lamps lamps = { 0 };

	lamps.patterns[lamp] = pattern;
	MUST(call(client->fd, IORAIL_IOC_SET_LAMPS, &lamps));
}

TEST(the_rail_shows_its_state_and_the_field_power)
{
	struct rig rig = idle_rig();

	EXPECT_LAMPS(rig, FLASHING_GREEN, GREEN, OFF, OFF, GREEN);
	set_field_flags(rig.provider, 0);
	EXPECT_LAMPS(rig, FLASHING_GREEN, GREEN, OFF, OFF, OFF);
	MUST(set_hot_swap(rig.owner, 1));
	unplug(rig.provider, DI);
	EXPECT_LAMPS(rig, FLASHING_GREEN, FLASHING_RED, OFF, OFF, OFF);
	MUST(set_hot_swap(rig.owner, 0));
	EXPECT_LAMPS(rig, FLASHING_GREEN, RED, OFF, OFF, OFF);
}

TEST(the_latest_choice_stands_until_its_file_is_closed)
{
	struct rig rig = idle_rig();
	struct client first = open_writer(rig.number), second = open_writer(rig.number);

	choose(&first, IORAIL_LAMP_MOD, PATTERN(GREEN));
	EXPECT_LAMPS(rig, GREEN, GREEN, OFF, OFF, GREEN);
	choose(&second, IORAIL_LAMP_IOS, PATTERN(GREEN_RED));
	client_close(&first);
	EXPECT_LAMPS(rig, FLASHING_GREEN, GREEN_RED, OFF, OFF, GREEN);
	client_close(&second);
	EXPECT_LAMPS(rig, FLASHING_GREEN, GREEN, OFF, OFF, GREEN);
}

TEST(a_program_that_hangs_loses_the_lamps_and_mod_turns_red)
{
	struct rig rig = idle_rig();

	choose(rig.owner, IORAIL_LAMP_LINK, PATTERN(GREEN));
	MUST(set_lease(rig.owner, 1));
	run_cycles(rig.owner, 3);
	EXPECT_LAMPS(rig, RED, GREEN, OFF, OFF, GREEN);
	MUST(set_lease(rig.owner, IORAIL_LEASE_MAX_MS));
	EXPECT_LAMPS(rig, FLASHING_GREEN, GREEN, GREEN, OFF, GREEN);
}

TEST(the_first_choice_starts_the_lease_and_a_later_one_does_not_renew_it)
{
	struct rig rig = idle_rig();
	struct client fresh = { .fd = open(rail_device(rig.number), O_RDWR) };
	uint64_t start_ns = monotonic_ns();

	ASSERT_TRUE(
		EVENTUALLY((choose(&fresh, IORAIL_LAMP_MOD, PATTERN(GREEN)),
			    status_of(rig.owner).lamps.patterns[IORAIL_LAMP_MOD] == PATTERN(RED))));
	EXPECT_LE(IORAIL_LEASE_DEFAULT_MS * NS_PER_MS, monotonic_ns() - start_ns);
}

/* Debian's kernels have no uleds, but they have the LEDs of QEMU's keyboard. */
static char *find_led(const char *name)
{
	struct uleds_user_dev led = { .max_brightness = 1 };
	int fd = open("/dev/uleds", O_RDWR);
	glob_t found;

	snprintf(led.name, sizeof(led.name), "selftest::%s", name);
	REQUIRE(fd < 0 || write(fd, &led, sizeof(led)) == sizeof(led));
	REQUIRE(EVENTUALLY(glob(text("/sys/class/leds/*::%s", name), 0, NULL, &found) == 0));
	return found.gl_pathv[0];
}

static int follow(const char *led, const struct rig *rig, const char *trigger)
{
	return write_file(text("%s/trigger", led), text("iorail%u-%s", rig->number, trigger));
}

static bool is_lit(const char *led)
{
	int fd = open(text("%s/brightness", led), O_RDONLY);
	char digit;

	REQUIRE(fd >= 0 && read(fd, &digit, 1) == 1);
	close(fd);
	return digit != '0';
}

TEST(each_colour_of_each_lamp_has_a_trigger)
{
	static const struct {
		const char *name;
		unsigned int lamp;
		uint8_t lit, dark;
	} triggers[] = {
		{ "mod-green", IORAIL_LAMP_MOD, PATTERN(GREEN), PATTERN(RED) },
		{ "mod-red", IORAIL_LAMP_MOD, PATTERN(RED), PATTERN(GREEN) },
		{ "ios-green", IORAIL_LAMP_IOS, PATTERN(GREEN), PATTERN(RED) },
		{ "ios-red", IORAIL_LAMP_IOS, PATTERN(RED), PATTERN(GREEN) },
		{ "link-green", IORAIL_LAMP_LINK, PATTERN(GREEN), PATTERN(OFF) },
		{ "active-green", IORAIL_LAMP_ACTIVE, PATTERN(GREEN), PATTERN(RED) },
		{ "active-red", IORAIL_LAMP_ACTIVE, PATTERN(RED), PATTERN(GREEN) },
		{ "field-power-green", IORAIL_LAMP_FIELD_POWER, PATTERN(GREEN), PATTERN(OFF) },
	};
	struct rig rig = idle_rig();
	const char *led = find_led("capslock");

	for (size_t i = 0; i < ARRAY_SIZE(triggers); i++) {
		struct iorail_lamps lamps = { 0 };

		/* The others are off, and this one is lit already when the LED joins. */
		memset(lamps.patterns, PATTERN(OFF), IORAIL_LAMP_FIELD_POWER + 1);
		lamps.patterns[triggers[i].lamp] = triggers[i].lit;
		MUST(call(rig.owner->fd, IORAIL_IOC_SET_LAMPS, &lamps));
		settle(&rig);
		ASSERT_EQ(0, follow(led, &rig, triggers[i].name));
		ASSERT_TRUE(EVENTUALLY(is_lit(led))) TH_LOG("%s", triggers[i].name);
		lamps.patterns[triggers[i].lamp] = triggers[i].dark;
		MUST(call(rig.owner->fd, IORAIL_IOC_SET_LAMPS, &lamps));
		ASSERT_TRUE(EVENTUALLY(!is_lit(led))) TH_LOG("%s", triggers[i].name);
	}
}

static bool shows(const char *green, bool green_lit, const char *red, bool red_lit)
{
	return EVENTUALLY(is_lit(green) == green_lit && is_lit(red) == red_lit);
}

TEST(patterns_move_by_themselves_and_end_with_the_rail)
{
	struct rig rig = idle_rig();
	const char *green = find_led("capslock"), *red = find_led("numlock");
	uint64_t start_ns;

	ASSERT_EQ(0, follow(green, &rig, "active-green"));
	ASSERT_EQ(0, follow(red, &rig, "active-red"));
	choose(rig.owner, IORAIL_LAMP_ACTIVE, PATTERN(FLICKERING_GREEN));
	for (int i = 0; i < 3; i++)
		ASSERT_TRUE(shows(green, true, red, false) && shows(green, false, red, false));

	/* A slow machine can only make the two whole half seconds look longer. */
	choose(rig.owner, IORAIL_LAMP_ACTIVE, PATTERN(GREEN_RED));
	start_ns = monotonic_ns();
	for (int i = 0; i < 2; i++)
		ASSERT_TRUE(shows(green, false, red, true) && shows(green, true, red, false));
	EXPECT_LE(1000 * NS_PER_MS, monotonic_ns() - start_ns);

	choose(rig.owner, IORAIL_LAMP_ACTIVE, PATTERN(FLASHING_RED));
	ASSERT_TRUE(shows(green, false, red, false) && shows(green, false, red, true));
	MUST(call(rig.provider->fd, IORAIL_USER_DESTROY, NULL));
	EXPECT_TRUE(shows(green, false, red, false));
	EXPECT_EQ(EINVAL, follow(red, &rig, "active-red"));
}

TEST_HARNESS_MAIN
