// SPDX-License-Identifier: GPL-2.0
/*
 * A bank, in C. Each account has a ww mutex, so a transfer locks its two in the
 * order that it names them, and a statement locks them all. A spinlock guards
 * the tally.
 *
 *	cd /sys/kernel/debug/qlocks_bank
 *	echo 0 3 25 >transfer		# from, to, amount
 *	cat statement
 */

#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/seq_file.h>
#include <linux/uaccess.h>
#include <qlocks.h>

#define ACCOUNTS	4
#define OPENING_BALANCE	1000

struct account {
	struct qlocks_ww_mutex lock;
	unsigned int balance;
};

static QLOCKS_DEFINE_WW_CLASS(account_class);
static struct account accounts[ACCOUNTS];

static QLOCKS_DEFINE_SPINLOCK(tally_lock);
static unsigned long transfers, back_offs;

static struct dentry *folder;

static void tally(unsigned long *count)
{
	guard(qlocks_spinlock)(&tally_lock);
	++*count;
}

static void unlock_accounts(struct account **set, int count)
{
	while (count--)
		qlocks_ww_mutex_unlock(&set[count]->lock);
}

/* Locks all of @set, which it reorders, or none. Returns 0, -EINTR or -EALREADY. */
static int lock_accounts(struct account **set, int count, struct qlocks_ww_acquire_ctx *ctx)
{
	int held, error;

	for (held = 0; held < count; held++) {
		error = qlocks_ww_mutex_lock_interruptible(&set[held]->lock, ctx);
		if (!error)
			continue;

		unlock_accounts(set, held);
		if (error != -EDEADLK)
			return error;

		/* Wait for the contended one with empty hands, and go on from there. */
		tally(&back_offs);
		swap(set[0], set[held]);
		held = 0;
		error = qlocks_ww_mutex_lock_slow_interruptible(&set[0]->lock, ctx);
		if (error)
			return error;
	}
	qlocks_ww_acquire_done(ctx);
	return 0;
}

static int transfer(struct account *from, struct account *to, unsigned int amount)
{
	struct account *both[] = { from, to };
	struct qlocks_ww_acquire_ctx ctx;
	int error;

	qlocks_ww_acquire_init(&ctx, &account_class);
	error = lock_accounts(both, ARRAY_SIZE(both), &ctx);
	if (error)
		goto out;

	if (from->balance >= amount) {
		from->balance -= amount;
		to->balance += amount;
		tally(&transfers);
	} else {
		error = -ERANGE;
	}
	unlock_accounts(both, ARRAY_SIZE(both));
out:
	qlocks_ww_acquire_fini(&ctx);
	return error;
}

static ssize_t transfer_write(struct file *file, const char __user *user, size_t size, loff_t *pos)
{
	unsigned int from, to, amount;
	char text[32] = "", extra;

	if (size >= sizeof(text))
		return -EINVAL;
	if (copy_from_user(text, user, size))
		return -EFAULT;
	/* Nine digits cannot overflow. */
	if (sscanf(text, "%9u %9u %9u %c", &from, &to, &amount, &extra) != 3 ||
	    from >= ACCOUNTS || to >= ACCOUNTS)
		return -EINVAL;
	return transfer(&accounts[from], &accounts[to], amount) ?: size;
}

static const struct file_operations transfer_fops = {
	.owner = THIS_MODULE,
	.write = transfer_write,
};

static int statement_show(struct seq_file *seq, void *unused)
{
	struct qlocks_ww_acquire_ctx ctx;
	struct account *all[ACCOUNTS];
	int i, error;

	for (i = 0; i < ACCOUNTS; i++)
		all[i] = &accounts[i];

	qlocks_ww_acquire_init(&ctx, &account_class);
	error = lock_accounts(all, ACCOUNTS, &ctx);
	if (!error) {
		for (i = 0; i < ACCOUNTS; i++)
			seq_printf(seq, "account%d=%u\n", i, accounts[i].balance);
		scoped_guard(qlocks_spinlock, &tally_lock)
			seq_printf(seq, "transfers=%lu\nback_offs=%lu\n", transfers, back_offs);
		unlock_accounts(all, ACCOUNTS);
	}
	qlocks_ww_acquire_fini(&ctx);
	return error;
}
DEFINE_SHOW_ATTRIBUTE(statement);

static int __init bank_init(void)
{
	int i;

	for (i = 0; i < ACCOUNTS; i++) {
		qlocks_ww_mutex_init(&accounts[i].lock, &account_class);
		accounts[i].balance = OPENING_BALANCE;
	}
	folder = debugfs_create_dir(KBUILD_MODNAME, NULL);
	debugfs_create_file("transfer", 0200, folder, NULL, &transfer_fops);
	debugfs_create_file("statement", 0400, folder, NULL, &statement_fops);
	return 0;
}
module_init(bank_init);

static void __exit bank_exit(void)
{
	int i;

	debugfs_remove(folder);
	for (i = 0; i < ACCOUNTS; i++)
		qlocks_ww_mutex_destroy(&accounts[i].lock);
}
module_exit(bank_exit);

MODULE_DESCRIPTION("qlocks sample: transfers between accounts, in C");
MODULE_LICENSE("GPL");
