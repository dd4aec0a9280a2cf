/* Seccomp filters, as sandboxes install them. They last past exec. */
#pragma once

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>

/* Gives the system call the verdict, and allows all else. The rules are static. */
struct sock_fprog filter_for(unsigned call, unsigned verdict);
struct sock_fprog filter_for_membarrier(unsigned verdict);

/* In every thread, through libc. */
void install_filter(struct sock_fprog filter);

/* The same by the program's own instruction, which no preload sees. */
void install_filter_unseen(struct sock_fprog filter);
