// SPDX-License-Identifier: GPL-2.0
/*
 * The lamps as LED triggers. They blink from one work item and not by led_blink_set(),
 * because the two colours of a lamp must keep in step.
 */
#include <linux/leds.h>
#include <linux/slab.h>

#include "rail.h"

#define IORAIL_FLASH_MS		500
#define IORAIL_FLICKER_ON_MS	10
#define IORAIL_FLICKER_OFF_MS	40

enum iorail_colour { IORAIL_GREEN, IORAIL_RED, IORAIL_COLOURS };
enum iorail_rhythm { IORAIL_DARK, IORAIL_STEADY, IORAIL_BEAT, IORAIL_OFFBEAT, IORAIL_FLICKER };

static const u8 iorail_rhythms[][IORAIL_COLOURS] = {
	[IORAIL_PATTERN_GREEN] = { IORAIL_STEADY, IORAIL_DARK },
	[IORAIL_PATTERN_RED] = { IORAIL_DARK, IORAIL_STEADY },
	[IORAIL_PATTERN_FLASHING_GREEN] = { IORAIL_BEAT, IORAIL_DARK },
	[IORAIL_PATTERN_FLASHING_RED] = { IORAIL_DARK, IORAIL_BEAT },
	[IORAIL_PATTERN_GREEN_RED] = { IORAIL_BEAT, IORAIL_OFFBEAT },
	[IORAIL_PATTERN_FLICKERING_GREEN] = { IORAIL_FLICKER, IORAIL_DARK },
};

static const struct {
	const char *name;
	enum iorail_lamp lamp;
	enum iorail_colour colour;
} iorail_led_kinds[] = {
	{ "mod-green", IORAIL_LAMP_MOD, IORAIL_GREEN },
	{ "mod-red", IORAIL_LAMP_MOD, IORAIL_RED },
	{ "ios-green", IORAIL_LAMP_IOS, IORAIL_GREEN },
	{ "ios-red", IORAIL_LAMP_IOS, IORAIL_RED },
	{ "link-green", IORAIL_LAMP_LINK, IORAIL_GREEN },
	{ "active-green", IORAIL_LAMP_ACTIVE, IORAIL_GREEN },
	{ "active-red", IORAIL_LAMP_ACTIVE, IORAIL_RED },
	{ "field-power-green", IORAIL_LAMP_FIELD_POWER, IORAIL_GREEN },
};

struct iorail_led {
	struct led_trigger trigger;
	struct iorail_leds *leds;
	char name[TRIG_NAME_MAX];
	bool lit;
};

/**
 * struct iorail_leds - a rail's triggers
 * @lock: guards @lamps, @refresh and @stopped; a leaf
 * @lamps: what to show
 * @refresh: an LED has joined, so all triggers must fire though nothing changed
 * @stopped: @work must not be queued again
 * @work: fires the triggers, and alone uses @flicker_lit and each one's lit
 * @flicker_lit: the phase of %IORAIL_FLICKER
 * @count: how many of @each are registered
 * @each: as in iorail_led_kinds
 */
struct iorail_leds {
	spinlock_t lock;	/* see above */
	struct iorail_lamps lamps;
	bool refresh;
	bool stopped;
	struct delayed_work work;
	bool flicker_lit;
	unsigned int count;
	struct iorail_led each[ARRAY_SIZE(iorail_led_kinds)];
};

static void iorail_leds_work(struct work_struct *work)
{
	struct iorail_leds *leds = container_of(work, struct iorail_leds, work.work);
	unsigned int i, since_flash, rhythms = 0;
	struct iorail_lamps lamps;
	bool beat, refresh;

	spin_lock(&leds->lock);
	lamps = leds->lamps;
	refresh = leds->refresh;
	leds->refresh = false;
	spin_unlock(&leds->lock);

	beat = div_u64_rem(ktime_to_ms(ktime_get()), IORAIL_FLASH_MS, &since_flash) & 1;
	leds->flicker_lit = !leds->flicker_lit;

	for (i = 0; i < ARRAY_SIZE(leds->each); i++) {
		u8 pattern = lamps.patterns[iorail_led_kinds[i].lamp];
		u8 rhythm = iorail_rhythms[pattern][iorail_led_kinds[i].colour];
		bool lit = rhythm == IORAIL_STEADY ||
			   rhythm == (beat ? IORAIL_BEAT : IORAIL_OFFBEAT) ||
			   (rhythm == IORAIL_FLICKER && leds->flicker_lit);

		if (refresh || lit != leds->each[i].lit)
			led_trigger_event(&leds->each[i].trigger, lit ? LED_FULL : LED_OFF);
		leds->each[i].lit = lit;
		rhythms |= BIT(rhythm);
	}

	if (rhythms & BIT(IORAIL_FLICKER))
		schedule_delayed_work(&leds->work,
				      msecs_to_jiffies(leds->flicker_lit ? IORAIL_FLICKER_ON_MS :
									   IORAIL_FLICKER_OFF_MS));
	else if (rhythms & BIT(IORAIL_BEAT))
		schedule_delayed_work(&leds->work, msecs_to_jiffies(IORAIL_FLASH_MS - since_flash));
}

static void iorail_leds_kick(struct iorail_leds *leds)
{
	lockdep_assert_held(&leds->lock);

	if (!leds->stopped)
		mod_delayed_work(system_wq, &leds->work, 0);
}

static int iorail_led_activate(struct led_classdev *classdev)
{
	struct iorail_led *led = container_of(classdev->trigger, struct iorail_led, trigger);
	struct iorail_leds *leds = led->leds;

	spin_lock(&leds->lock);
	leds->refresh = true;
	iorail_leds_kick(leds);
	spin_unlock(&leds->lock);
	return 0;
}

/* Called after every cycle. */
void iorail_leds_show(struct iorail_leds *leds, const struct iorail_lamps *lamps)
{
	spin_lock(&leds->lock);
	if (memcmp(&leds->lamps, lamps, sizeof(*lamps))) {
		leds->lamps = *lamps;
		iorail_leds_kick(leds);
	}
	spin_unlock(&leds->lock);
}

/* Undo with iorail_leds_destroy(). */
struct iorail_leds *iorail_leds_create(const char *rail_name)
{
	struct iorail_leds *leds = kzalloc(sizeof(*leds), GFP_KERNEL);

	if (!leds)
		return ERR_PTR(-ENOMEM);
	spin_lock_init(&leds->lock);
	INIT_DELAYED_WORK(&leds->work, iorail_leds_work);

	/* The work may not fire a trigger that is not registered yet. */
	leds->stopped = true;
	for (; leds->count < ARRAY_SIZE(leds->each); leds->count++) {
		struct iorail_led *led = &leds->each[leds->count];
		int err;

		snprintf(led->name, sizeof(led->name), "%s-%s", rail_name,
			 iorail_led_kinds[leds->count].name);
		led->leds = leds;
		led->trigger.name = led->name;
		led->trigger.activate = iorail_led_activate;
		err = led_trigger_register(&led->trigger);
		if (err) {
			iorail_leds_destroy(leds);
			return ERR_PTR(err);
		}
	}

	spin_lock(&leds->lock);
	leds->stopped = false;
	spin_unlock(&leds->lock);
	return leds;
}

/* The LEDs go dark. */
void iorail_leds_destroy(struct iorail_leds *leds)
{
	spin_lock(&leds->lock);
	leds->stopped = true;
	spin_unlock(&leds->lock);
	cancel_delayed_work_sync(&leds->work);

	while (leds->count)
		led_trigger_unregister(&leds->each[--leds->count].trigger);
	kfree(leds);
}
