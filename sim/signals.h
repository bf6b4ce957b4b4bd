/* SPDX-License-Identifier: GPL-2.0 */
/* What drives one input channel: a waveform, or a wire from an output. */
#ifndef SIM_SIGNALS_H
#define SIM_SIGNALS_H

#include <stdbool.h>
#include <stdint.h>

#define SIGNAL_MAX_PERIOD_MS 86400000

enum signal_kind {
	SIGNAL_NONE,
	SIGNAL_RAMP,
	SIGNAL_SINE,
	SIGNAL_PULSE,
	SIGNAL_WIRE,
};

struct signal {
	enum signal_kind kind;
	int64_t low, high;
	uint64_t period_ns;
	uint64_t width_ns; /* of a pulse */
	uint32_t slot, channel; /* the output that a wire comes from */
};

/* Reads a signal as a rack file gives it. Returns NULL, or what was expected instead. */
const char *signal_parse(const char *text, struct signal *signal);

/* A waveform's value, @time_ns after it began. */
int64_t signal_value(const struct signal *signal, uint64_t time_ns);

/* Whether a channel of @bits can hold a waveform's values, as signed or as unsigned numbers. */
bool signal_fits(const struct signal *signal, unsigned int bits);

#endif
