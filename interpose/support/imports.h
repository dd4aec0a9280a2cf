/* The build puts this before every file of the library.
 *
 * An older glibc lacks this variable. As a weak reference with no version it lets the library load
 * there, and say in its own words that it cannot work. */
#pragma once

__asm__(".weak __libc_single_threaded\n.symver __libc_single_threaded, __libc_single_threaded@");
