// SPDX-License-Identifier: GPL-2.0
/* The two packed images, as registers and as bits. */
#include "daemon/modbus/crevis.h"
#include "daemon/station/addresses.h"
#include "daemon/station/bits.h"

static unsigned int image_words(struct map_access *access)
{
	return access->view->words[access->row->argument];
}

/* A client that reads the status word can tell that the inputs behind it are void. */
static bool image_is_ready(struct map_access *access)
{
	return access->view->live || (access->row->argument == DIRECTION_INPUT &&
				      access->view->status_word && access->bits.first == 0);
}

static enum pdu_exception read_image(struct map_access *access, uint8_t *values)
{
	bits_copy(values, 0, access->view->data[access->row->argument], access->bits.first,
		  access->bits.count);
	return PDU_OK;
}

static enum pdu_exception write_outputs(struct map_access *access, const uint8_t *values)
{
	return map_exception(
		station_write(access->station, &access->exchange->writer, access->bits, values));
}

#define IMAGE(direction)                                                                           \
	.area = true, .size = image_words, .ready = image_is_ready, .read = read_image,            \
	.argument = (direction)

static const struct map_row rows[] = {
	{ MODBUS_INPUT_REGISTER_BASE, ALL, 0, "inputs, by functions 3, 4 and 23",
	  IMAGE(DIRECTION_INPUT) },
	{ MODBUS_OUTPUT_REGISTER_BASE, ALL, 0, "outputs, by functions 3, 6, 16, 22 and 23",
	  IMAGE(DIRECTION_OUTPUT), .tables = PDU_HOLDING_REGISTERS, .write = write_outputs,
	  .maskable = true },
	{ MODBUS_INPUT_BIT_BASE, ALL, 0, "inputs as discrete inputs, by function 2",
	  IMAGE(DIRECTION_INPUT), .tables = PDU_DISCRETE_INPUTS },
	{ MODBUS_OUTPUT_BIT_BASE, ALL, 0, "outputs as coils, by functions 1, 5 and 15",
	  IMAGE(DIRECTION_OUTPUT), .tables = PDU_COILS, .write = write_outputs },
	{ 0 },
};

const struct map_block crevis_images = { "Process image", .rows = rows };
