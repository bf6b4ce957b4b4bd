// SPDX-License-Identifier: GPL-2.0
/*
 * Software nodes for machines with no device tree, made through the driver's files.
 *
 * controllers	how many test controllers exist, up to 3; number 0 is memory-mapped
 * board	replaces the gpio backplane, or with an empty line only removes it
 *
 * A board has a line for each node, the backplane's first. A reference is written
 * CONTROLLER:INDEX, or CONTROLLER:INDEX:1 for a line that is active low:
 *
 *	rail hot-swap
 *	slot@1 reg=1 output-gpios=0:0,0:1:1 label=Relays
 */
#include <linux/gpio/machine.h>
#include <linux/mutex.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "fixture.h"

#define BACKPLANE	"iorail-gpio"
#define CONTROLLERS	3
#define MAX_NODES	12
#define MAX_PROPERTIES	8
#define MAX_ITEMS	64

struct test_node {
	struct software_node node;
	struct property_entry properties[MAX_PROPERTIES + 1];
	char line_label[32];
};

/* Nodes point into the other fields. Before Linux 6.2 lines are found only through @lookups. */
struct test_board {
	char text[PAGE_SIZE];
	struct test_node nodes[MAX_NODES];
	const struct software_node *group[MAX_NODES + 1];
	struct software_node_ref_args references[MAX_ITEMS];
	const char *strings[MAX_ITEMS];
	char functions[MAX_ITEMS][16];
	unsigned int reference_count, string_count, lookup_count;
	struct gpiod_lookup_table *lookups;
	struct platform_device *device;
};

/* Sleeping controllers have all but the first. */
static const struct property_entry controller_properties[] = {
	PROPERTY_ENTRY_BOOL("memory-mapped"),
	PROPERTY_ENTRY_U32("#gpio-cells", 2),
	PROPERTY_ENTRY_U32("#io-channel-cells", 1),
	{ }
};

/* gpiolib wants a node to be named as its chip is labelled. */
static const struct software_node controller_nodes[CONTROLLERS] = {
	{ .name = TEST_IO_NAME ".0", .properties = controller_properties },
	{ .name = TEST_IO_NAME ".1", .properties = controller_properties + 1 },
	{ .name = TEST_IO_NAME ".2", .properties = controller_properties + 1 },
};

static const struct software_node *controller_group[] = {
	&controller_nodes[0], &controller_nodes[1], &controller_nodes[2], NULL
};

/* Guards the three below. */
static DEFINE_MUTEX(board_lock);
static struct platform_device *controllers[CONTROLLERS];
static unsigned int controller_count;
static struct test_board *current_board;

static struct platform_device *add_device(const char *name, int id,
					  const struct software_node *node)
{
	struct platform_device_info info = {
		.name = name,
		.id = id,
		.fwnode = software_node_fwnode(node),
	};

	return platform_device_register_full(&info);
}

static int set_controllers(unsigned int count)
{
	while (controller_count > count)
		platform_device_unregister(controllers[--controller_count]);

	for (; controller_count < count; controller_count++) {
		unsigned int id = controller_count;

		controllers[id] = add_device(TEST_IO_NAME, id, &controller_nodes[id]);
		if (IS_ERR(controllers[id]))
			return PTR_ERR(controllers[id]);
	}
	return 0;
}

static int parse_references(struct test_board *board, const struct test_node *node,
			    struct property_entry *property, const char *name, char *list)
{
	struct software_node_ref_args *first = &board->references[board->reference_count];
	const char *suffix = strstr(name, "-gpios");
	const char *label = node->line_label;
	unsigned int count;

	/* The rail's own lines are asked for by their property's name. */
	if (suffix && node == board->nodes && board->lookup_count < MAX_ITEMS) {
		char *function = board->functions[board->lookup_count];

		snprintf(function, sizeof(board->functions[0]), "%.*s", (int)(suffix - name), name);
		label = function;
	}

	for (count = 0; list; count++) {
		unsigned int id, index, flags = 0;

		if (board->reference_count++ == MAX_ITEMS ||
		    sscanf(strsep(&list, ","), "%u:%u:%u", &id, &index, &flags) < 2 ||
		    id >= CONTROLLERS)
			return -EINVAL;

		first[count] = SOFTWARE_NODE_REFERENCE(&controller_nodes[id], index, flags);
		if (suffix)
			board->lookups->table[board->lookup_count++] =
				GPIO_LOOKUP_IDX(controller_nodes[id].name, index, label, count,
						flags);
	}
	*property = PROPERTY_ENTRY_REF_ARRAY_LEN(name, first, count);
	return 0;
}

static int parse_strings(struct test_board *board, struct property_entry *property,
			 const char *name, char *list)
{
	const char **first = &board->strings[board->string_count];
	unsigned int count;

	for (count = 0; list; count++) {
		if (board->string_count++ == MAX_ITEMS)
			return -EINVAL;
		first[count] = strsep(&list, ",");
	}
	*property = PROPERTY_ENTRY_STRING_ARRAY_LEN(name, first, count);
	return 0;
}

static int parse_node(struct test_board *board, struct test_node *node, char *line)
{
	struct property_entry *property = node->properties;
	int err = 0;

	node->node = (struct software_node) {
		.name = strsep(&line, " "),
		.parent = board->group[0],
		.properties = node->properties,
	};
	snprintf(node->line_label, sizeof(node->line_label), "iorail-%s", node->node.name);

	for (; line && !err; property++) {
		char *value = strsep(&line, " ");
		const char *name = strsep(&value, "=");
		u32 number;

		if (property == node->properties + MAX_PROPERTIES)
			err = -EINVAL;
		else if (!value)
			*property = PROPERTY_ENTRY_BOOL(name);
		else if (!kstrtou32(value, 0, &number))
			*property = PROPERTY_ENTRY_U32(name, number);
		else if (strchr(value, ':'))
			err = parse_references(board, node, property, name, value);
		else
			err = parse_strings(board, property, name, value);
	}
	return err;
}

static int parse_board(struct test_board *board, const char *description)
{
	unsigned int i;
	char *text;
	int err;

	strscpy(board->text, description, sizeof(board->text));
	text = strim(board->text);

	for (i = 0; text; i++) {
		if (i == MAX_NODES)
			return -EINVAL;
		err = parse_node(board, &board->nodes[i], strsep(&text, "\n"));
		if (err)
			return err;
		board->group[i] = &board->nodes[i].node;
	}
	return 0;
}

static void remove_board(void)
{
	struct test_board *board = current_board;

	if (!board)
		return;
	platform_device_unregister(board->device);
	software_node_unregister_node_group(board->group);
	gpiod_remove_lookup_table(board->lookups);
	kfree(board->lookups);
	kfree(board);
	current_board = NULL;
}

static int add_board(const char *description)
{
	struct test_board *board = kzalloc(sizeof(*board), GFP_KERNEL);
	int err;

	if (!board)
		return -ENOMEM;
	board->lookups = kzalloc(struct_size(board->lookups, table, MAX_ITEMS + 1), GFP_KERNEL);
	if (!board->lookups) {
		kfree(board);
		return -ENOMEM;
	}
	board->lookups->dev_id = BACKPLANE;

	err = parse_board(board, description);
	gpiod_add_lookup_table(board->lookups);
	current_board = board;

	if (!err)
		err = software_node_register_node_group(board->group);
	if (!err) {
		board->device = add_device(BACKPLANE, PLATFORM_DEVID_NONE, board->group[0]);
		err = PTR_ERR_OR_ZERO(board->device);
	}
	if (err)
		remove_board();
	return err;
}

static ssize_t board_store(struct device_driver *driver, const char *buf, size_t count)
{
	int err = 0;

	mutex_lock(&board_lock);
	remove_board();
	if (*skip_spaces(buf))
		err = add_board(buf);
	mutex_unlock(&board_lock);
	return err ?: count;
}
static DRIVER_ATTR_WO(board);

static ssize_t controllers_store(struct device_driver *driver, const char *buf, size_t count)
{
	unsigned int wanted;
	int err;

	if (kstrtouint(buf, 0, &wanted) || wanted > CONTROLLERS)
		return -EINVAL;

	mutex_lock(&board_lock);
	err = set_controllers(wanted);
	mutex_unlock(&board_lock);
	return err ?: count;
}
static DRIVER_ATTR_WO(controllers);

static struct attribute *test_board_attrs[] = {
	&driver_attr_board.attr,
	&driver_attr_controllers.attr,
	NULL
};

static const struct attribute_group test_board_group = {
	.attrs = test_board_attrs,
};

const struct attribute_group *test_board_groups[] = { &test_board_group, NULL };

int test_board_init(void)
{
	return software_node_register_node_group(controller_group);
}

void test_board_exit(void)
{
	remove_board();
	set_controllers(0);
	software_node_unregister_node_group(controller_group);
}
