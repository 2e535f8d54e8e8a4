// SPDX-License-Identifier: GPL-2.0
/* The spinlock's tests again, on the CNA lock. */

#define QLOCKS_COMPAT_CNA
#include "spin.c"
