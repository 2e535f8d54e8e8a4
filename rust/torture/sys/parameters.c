// SPDX-License-Identifier: GPL-2.0
/*
 * The command given to insmod.
 *
 * Unless the quotes survive both the shell and insmod, the kernel splits
 * run="lock=spin time=5s" into two parameters. So each key of a command is a
 * parameter too, and they are all joined up again here.
 */

#include <linux/module.h>
#include <linux/string.h>

#include "shim.h"

static char command[4096 + 1];

static int append(const char *value, const struct kernel_param *parameter)
{
	strlcat(command, parameter->arg, sizeof(command));
	strlcat(command, value, sizeof(command));
	return strlcat(command, "\n", sizeof(command)) < sizeof(command) ? 0 : -E2BIG;
}

static const struct kernel_param_ops word = { .set = append };

#define KEY(name) module_param_cb(name, &word, #name "=", 0)

module_param_cb(run, &word, "", 0);
MODULE_PARM_DESC(run, "A command to start at once, as written to the debugfs file of that name");
KEY(lock);
KEY(threads);
KEY(time);
KEY(locks);
KEY(per_txn);
KEY(hold_ns);
KEY(think_ns);
KEY(seed);
KEY(disturb);
KEY(pattern);
KEY(check);
KEY(until);
KEY(stall);

const char *torture_parameters(void)
{
	return command;
}
