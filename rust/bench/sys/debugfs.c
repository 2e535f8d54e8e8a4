// SPDX-License-Identifier: GPL-2.0
/* The same kind of debugfs folder as the torture module's, under this module's name. */

#include "../../torture/sys/debugfs.c"
