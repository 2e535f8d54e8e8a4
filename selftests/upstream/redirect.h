/* SPDX-License-Identifier: GPL-2.0 */
/* What comes between an upstream test's headers and its code. */

#include <qlocks_compat.h>

/* Log every failure, so that a harmless first one cannot hide the next. */
#undef pr_err_once
#define pr_err_once pr_err
