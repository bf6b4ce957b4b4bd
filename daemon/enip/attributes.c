// SPDX-License-Identifier: GPL-2.0
/* The Get and Set services, which are the same for every object. */
#include "daemon/enip/object.h"

#define LIST_ENTRY_BYTES 4 /* of a reply: an id and a status */

uint32_t cip_get_constant(struct cip_access *access)
{
	return access->attribute->argument;
}

enum cip_status cip_set_fixed(struct cip_access *access, uint32_t value)
{
	return value == access->attribute->argument ? CIP_OK : CIP_BAD_VALUE;
}

uint32_t cip_get_setting(struct cip_access *access)
{
	return station_setting(access->station, access->attribute->argument);
}

enum cip_status cip_set_setting(struct cip_access *access, uint32_t value)
{
	struct station_request request = { .kind = STATION_SET };

	setting_give(&request.changes, access->attribute->argument, value);
	return cip_submit(access, &request);
}

static unsigned int own_models(const struct cip_access *access)
{
	const struct station_config *config = station_config(access->station);

	return config->profile->cip_model | (station_has_extensions(config) ? EXTENSIONS : 0);
}

static bool select_attribute(struct cip_access *access, unsigned int models, uint32_t id)
{
	for (const struct cip_attribute *row = access->scope->attributes; row && row->id; row++) {
		if (row->id == id && row->models & models) {
			access->attribute = row;
			return true;
		}
	}
	return false;
}

static enum cip_status read_selected(struct cip_access *access)
{
	const struct cip_attribute *attribute = access->attribute;
	enum cip_status status;

	if (cip_resume(access, &status))
		return status;
	if (attribute->read)
		return attribute->read(access);
	put_number(access->reply, attribute->get(access), attribute->bytes);
	return CIP_OK;
}

static enum cip_status read_attribute(struct cip_access *access, uint32_t id)
{
	return select_attribute(access, own_models(access), id) ? read_selected(access) :
								  CIP_NO_SUCH_ATTRIBUTE;
}

/* None of these attributes is slow or can fail. */
void cip_read_all(struct cip_access *access, unsigned int models, uint8_t last)
{
	for (unsigned int id = 1; id <= last; id++) {
		if (select_attribute(access, models, id))
			read_selected(access);
	}
}

static enum cip_status get_all(struct cip_access *access, struct reader data)
{
	uint8_t last = access->scope->last_of_all;
	enum cip_status status = last ? cip_check_end(data) : CIP_NO_SUCH_SERVICE;

	if (!status)
		cip_read_all(access, own_models(access), last);
	return status;
}

static enum cip_status select_writable(struct cip_access *access, uint32_t id)
{
	if (!select_attribute(access, own_models(access), id))
		return CIP_NO_SUCH_ATTRIBUTE;
	return access->attribute->set || access->attribute->write ? CIP_OK : CIP_READ_ONLY;
}

static size_t measure_selected(struct cip_access *access, struct reader data)
{
	return access->attribute->measure ? access->attribute->measure(access, data) :
					    access->attribute->bytes;
}

static enum cip_status write_selected(struct cip_access *access, struct reader value)
{
	const struct cip_attribute *attribute = access->attribute;
	enum cip_status status;

	if (cip_resume(access, &status))
		return status;
	if (!station_permits(access->station, access->writer))
		return CIP_NOT_PERMITTED;
	if (attribute->write)
		status = attribute->write(access, value);
	else
		status = attribute->set(access, take_number(&value, attribute->bytes));
	access->has_status = false;
	return status;
}

static enum cip_status set_single(struct cip_access *access, uint32_t id, struct reader data)
{
	enum cip_status status = select_writable(access, id);

	if (!status)
		status = cip_check_size(data, measure_selected(access, data));
	return status ?: write_selected(access, data);
}

/* One attribute of a list. */
struct entry {
	uint16_t id;
	enum cip_status fault; /* for which it cannot be set */
	struct reader value;
	bool last; /* its size is unknown, and so is where the next begins */
};

static struct entry take_entry(struct cip_access *access, struct reader *data, bool setting)
{
	struct entry entry = { .id = take16(data) };

	if (!setting)
		return entry;
	entry.fault = select_writable(access, entry.id);
	entry.last =
		entry.fault == CIP_NO_SUCH_ATTRIBUTE || (entry.fault && access->attribute->read);
	if (!entry.last)
		entry.value = take_part(data, measure_selected(access, *data));
	return entry;
}

/* So that a malformed list writes nothing. Lowers @count to the entries that can be found. */
static enum cip_status check_list(struct cip_access *access, struct reader data, bool setting,
				  unsigned int *count)
{
	for (unsigned int i = 0; i < *count && !data.overrun; i++) {
		if (take_entry(access, &data, setting).last && !data.overrun) {
			*count = i + 1;
			return CIP_OK;
		}
	}
	return setting && !data.overrun ? cip_check_size(data, 0) : cip_check_end(data);
}

static enum cip_status serve_entry(struct cip_access *access, const struct entry *entry,
				   bool setting)
{
	struct packer status_field;
	enum cip_status status;

	put16(access->reply, entry->id);
	status_field = put_later(access->reply, 2);
	if (setting)
		status = entry->fault ?: write_selected(access, entry->value);
	else
		status = read_attribute(access, entry->id);
	put16(&status_field, status);
	return status;
}

static enum cip_status serve_list(struct cip_access *access, struct reader data, bool setting)
{
	struct progress *progress = &access->exchange->attributes;
	struct packer *reply = access->reply;
	unsigned int count = take16(&data);
	enum cip_status status = check_list(access, data, setting, &count);

	if (status)
		return status;
	if (2 + count * LIST_ENTRY_BYTES > reply->capacity - reply->size)
		return CIP_REPLY_TOO_LARGE;
	put16(reply, count);
	if (progress->done)
		reply->size = progress->reply_size;
	for (unsigned int i = 0; i < count && !reply->overflow; i++) {
		struct entry entry = take_entry(access, &data, setting);

		if (i < progress->done)
			continue;
		progress->reply_size = reply->size;
		/* An entry's size can differ from that just checked, if the rack has changed. */
		status = data.overrun ? CIP_TOO_LITTLE_DATA : serve_entry(access, &entry, setting);
		if (status == CIP_PARKED)
			return status;
		progress->failed |= status != CIP_OK;
		progress->done++;
	}
	return progress->failed ? CIP_LIST_FAILED : CIP_OK;
}

enum cip_status cip_serve_attributes(struct cip_access *access, const struct cip_request *request)
{
	switch (request->service) {
	case CIP_GET_SINGLE:
		return cip_check_end(request->data) ?: read_attribute(access, request->attribute);
	case CIP_SET_SINGLE:
		return set_single(access, request->attribute, request->data);
	case CIP_GET_ALL:
		return get_all(access, request->data);
	case CIP_GET_LIST:
	case CIP_SET_LIST:
		return serve_list(access, request->data, request->service == CIP_SET_LIST);
	default:
		return CIP_NO_SUCH_SERVICE;
	}
}
