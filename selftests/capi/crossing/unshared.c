// SPDX-License-Identifier: GPL-2.0
/* A file that vouches for its pointers gets no warning. */

#define QLOCKS_COMPAT_UNSHARED
#include "gives.c"
