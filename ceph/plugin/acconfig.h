// In place of the header that Ceph's own build generates. None of this changes a type that the
// plugin shares with Ceph.
#pragma once

#define HAVE_LINUX_TYPES_H 1
#define HAVE_SYS_TYPES_H 1
#define HAVE_REENTRANT_STRSIGNAL 1
#define HAVE_PTHREAD_SPINLOCK 1
#define HAVE_STRERROR_R 1
#define STRERROR_R_CHAR_P 1
