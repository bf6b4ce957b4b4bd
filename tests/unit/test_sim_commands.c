// SPDX-License-Identifier: GPL-2.0
/* What takes too many cycles to show on a running rail. */
#include "sim/commands.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdlib.h>
#include <string.h>

#include "common/catalogue.h"
#include "sim/terminals.h"

static void assert_history_begins(struct rack *rack, const char *start)
{
	struct evbuffer *answer = evbuffer_new();
	struct invocation invocation;
	char line[] = "history 1";

	assert_true(command_parse(line, &invocation, answer));
	assert_true(command_run(&invocation, rack, (struct moment){ 0 }, answer));
	assert_in_range(strlen(start), 1, evbuffer_get_length(answer));
	assert_memory_equal(evbuffer_pullup(answer, -1), start, strlen(start));
	evbuffer_free(answer);
}

static void count_to(struct rack *rack, uint16_t last)
{
	for (uint16_t n = 1; n <= last; n++) {
		rack_drive(rack, 1, (uint8_t[]){ n & 0xff, n >> 8 });
		terminals_settle(rack, (struct moment){ n, 7 });
	}
}

static void a_full_history_drops_the_oldest_change_and_says_so_once(void **state)
{
	static struct rackfile file = { .occupied = IORAIL_SLOT_BIT(1) };
	struct rack *rack;

	(void)state;
	assert_true(catalogue_find("do16", &file.slots[1].module));
	rack = rack_new(&file, 0);
	count_to(rack, 4096);
	assert_history_begins(rack, "1:7:0100 2:7:0200 ");
	count_to(rack, 4097);
	assert_history_begins(rack, "overflow 2:7:0200 3:7:0300 ");
	assert_history_begins(rack, "none");
	free(rack);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_full_history_drops_the_oldest_change_and_says_so_once),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
