// SPDX-License-Identifier: GPL-2.0
/* The [network] section, and the right that it needs. */
#include "common/log.h"
#include "daemon/station/network.h"

#include <ctype.h>
#include <linux/capability.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define MIN_DHCP_TIMEOUT_MS 100
#define MAX_DHCP_TIMEOUT_MS 3600000

/* Narrower than the kernel's rule, since dhcpcd would take some names for options or patterns. */
static bool is_interface_name(const char *name)
{
	for (const char *letter = name; *letter; letter++) {
		if (!isalnum((unsigned char)*letter) && (letter == name || !strchr("._-", *letter)))
			return false;
	}
	return strcmp(name, "lo") != 0;
}

static bool parse_interface(struct inifile *file, const struct inifile_key *key, const char *value,
			    void *field)
{
	if (!is_interface_name(value))
		return inifile_expected(file, "the name of one Ethernet interface, such as eth1");
	return inifile_text(file, key, value, field);
}

static bool parse_dynamic(struct inifile *file, const struct inifile_key *key, const char *value,
			  void *defaults)
{
	bool dynamic;

	if (!inifile_boolean(file, key, value, &dynamic))
		return false;
	setting_give(defaults, SETTING_IP_DYNAMIC, dynamic);
	return true;
}

static bool parse_method(struct inifile *file, const struct inifile_key *key, const char *value,
			 void *defaults)
{
	unsigned int method;

	if (!inifile_choice(file, key, value, &method))
		return false;
	setting_give(defaults, SETTING_IP_METHOD, method);
	return true;
}

static const char *const methods[] = {
	[IP_METHOD_BOOTP] = "bootp",
	[IP_METHOD_DHCP] = "dhcp",
	NULL,
};

#define NETWORK(member) INIFILE_FIELD(struct network_config, member)

const struct inifile_key network_keys[] = {
	{ "interface", parse_interface, NETWORK(interface) },
	{ "dynamic", parse_dynamic, NETWORK(defaults) },
	{ "method", parse_method, NETWORK(defaults), .choices = methods },
	{ "dhcp_timeout_ms", inifile_number, NETWORK(dhcp_timeout_ms), .min = MIN_DHCP_TIMEOUT_MS,
	  .max = MAX_DHCP_TIMEOUT_MS },
	{ .name = NULL },
};

static bool may_administer(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = { 0 };

	return syscall(SYS_capget, &header, sets) == 0 &&
	       (sets[CAP_TO_INDEX(CAP_NET_ADMIN)].effective & CAP_TO_MASK(CAP_NET_ADMIN));
}

/* Or we would acknowledge addresses that we cannot take. */
bool network_is_permitted(const struct network_config *config)
{
	if (!config->interface[0] || may_administer())
		return true;
	log_line("[network] interface = %s needs root or CAP_NET_ADMIN", config->interface);
	return false;
}
