// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/identity.h"

#include "daemon/station/config.h"

#include <stdio.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define MACHINE_ID "/etc/machine-id"

#define FNV_BASIS 2166136261U
#define FNV_PRIME 16777619U

#define DATA_LENGTH_BITS 6

static uint32_t hash(uint32_t sum, const char *text)
{
	for (; *text; text++)
		sum = (sum ^ (uint8_t)*text) * FNV_PRIME;
	return sum;
}

static uint32_t date_code(time_t time)
{
	uint32_t decimal, code = 0;
	struct tm date;

	if (!gmtime_r(&time, &date))
		return IDENTITY_RELEASE_DATE;
	decimal = (uint32_t)(date.tm_year + 1900) * 10000 +
		  (uint32_t)((date.tm_mon + 1) * 100 + date.tm_mday);
	for (unsigned int shift = 0; shift < 32; shift += 4, decimal /= 10)
		code |= decimal % 10 << shift;
	return code;
}

struct nameplate identity_nameplate(const struct station_config *config)
{
	struct nameplate plate = { .inspection_date = IDENTITY_RELEASE_DATE };
	char host[HOST_NAME_MAX + 1] = "";
	FILE *file = fopen(MACHINE_ID, "re");
	struct stat facts;

	if (file && fgets(host, sizeof(host), file) && fstat(fileno(file), &facts) == 0)
		plate.inspection_date = date_code(facts.st_mtime);
	else
		gethostname(host, sizeof(host) - 1);
	if (file)
		fclose(file);

	/* The machine id itself is not for the network's eyes. */
	plate.serial = hash(hash(FNV_BASIS, host), config->state_dir);
	return plate;
}

uint8_t identity_data_code(const struct iorail_data *data)
{
	unsigned int type, length;

	switch (data->type) {
	case IORAIL_DATA_BYTE:
		type = 1;
		length = data->size;
		break;
	case IORAIL_DATA_WORD:
		type = 2;
		length = data->size / 2;
		break;
	case IORAIL_DATA_BIT:
		type = 3;
		length = data->channels;
		break;
	default:
		return 0;
	}
	return (uint8_t)(type << DATA_LENGTH_BITS | (length >> DATA_LENGTH_BITS ? 0 : length));
}
