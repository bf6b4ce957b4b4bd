// SPDX-License-Identifier: GPL-2.0
#include "sim/signals.h"

#include <linux/iorail_types.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/inifile.h"
#include "common/parse.h"
#include "sim/words.h"

static const char *parse_waveform(char *line, struct signal *signal)
{
	uint32_t period_ms, width_ms;

	if (!parse_signed(take_word(&line), INT32_MIN, UINT32_MAX, &signal->low) ||
	    !parse_signed(take_word(&line), INT32_MIN, UINT32_MAX, &signal->high))
		return "whole numbers for LOW and HIGH in 'WAVEFORM LOW HIGH PERIOD_MS'";
	if (!parse_number(take_word(&line), 1, SIGNAL_MAX_PERIOD_MS, &period_ms))
		return "a period of 1 to 86400000 in 'WAVEFORM LOW HIGH PERIOD_MS'";
	signal->period_ns = period_ms * NS_PER_MS;
	signal->width_ns = signal->period_ns / 2;
	if (!*line)
		return NULL;
	if (signal->kind != SIGNAL_PULSE)
		return "nothing after the period";
	if (!parse_number(line, 1, period_ms - 1, &width_ms))
		return "a width of at least 1 and less than the period in "
		       "'pulse LOW HIGH PERIOD_MS WIDTH_MS'";
	signal->width_ns = width_ms * NS_PER_MS;
	return NULL;
}

static const char *parse_wire(char *line, struct signal *signal)
{
	if (!parse_number(take_word(&line), 1, IORAIL_MAX_SLOT, &signal->slot) ||
	    !parse_number(line, 0, UINT16_MAX, &signal->channel))
		return "'wire SLOT CHANNEL', with a slot from 1 to 63";
	return NULL;
}

const char *signal_parse(const char *text, struct signal *signal)
{
	static const char *const names[] = {
		[SIGNAL_RAMP] = "ramp",
		[SIGNAL_SINE] = "sine",
		[SIGNAL_PULSE] = "pulse",
		[SIGNAL_WIRE] = "wire",
	};
	char copy[INIFILE_MAX_LINE + 1];
	char *line = copy;
	const char *name;

	snprintf(copy, sizeof(copy), "%s", text);
	name = take_word(&line);
	for (enum signal_kind kind = SIGNAL_RAMP; kind <= SIGNAL_WIRE; kind++) {
		if (strcasecmp(name, names[kind]) != 0)
			continue;
		*signal = (struct signal){ .kind = kind };
		return kind == SIGNAL_WIRE ? parse_wire(line, signal) :
					     parse_waveform(line, signal);
	}
	return "ramp, sine or pulse with LOW HIGH PERIOD_MS, or 'wire SLOT CHANNEL'";
}

int64_t signal_value(const struct signal *signal, uint64_t time_ns)
{
	uint64_t elapsed = time_ns % signal->period_ns;
	int64_t span = signal->high - signal->low;
	double phase = (double)elapsed / (double)signal->period_ns;
	int64_t steps;

	switch (signal->kind) {
	case SIGNAL_RAMP:
		/* Each value, both ends included, gets an equal share of the period. */
		steps = (int64_t)((double)elapsed * (double)(llabs(span) + 1) /
				  (double)signal->period_ns);
		return signal->low + (span < 0 ? -steps : steps);
	case SIGNAL_SINE:
		return signal->low + llround((double)span * (1 + sin(2 * M_PI * phase)) / 2);
	default:
		return elapsed < signal->width_ns ? signal->high : signal->low;
	}
}

bool signal_fits(const struct signal *signal, unsigned int bits)
{
	int64_t least = signal->low < signal->high ? signal->low : signal->high;
	int64_t most = signal->low + signal->high - least;
	int64_t values = INT64_C(1) << bits;

	if (least >= 0)
		return most < values;
	return bits > 1 && least >= -values / 2 && most < values / 2;
}
