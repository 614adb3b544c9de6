/* SPDX-License-Identifier: GPL-2.0 */
/* What bindgen reads. bindgen_parameters picks from it. */

#include <linux/ceiling_mutex.h>
#include <linux/miscdevice.h>
#include <linux/sched/boost.h>
#include <linux/sched/ceiling.h>
#include <linux/sched/gate.h>
#include <linux/sched/lend.h>

#include "../include/uapi/picv.h"
#include "helpers.h"
