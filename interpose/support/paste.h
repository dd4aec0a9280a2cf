#pragma once

/* Joins two names, after expanding any that is a macro. */
#define PASTE(first, second) PASTE_EXPANDED(first, second)
#define PASTE_EXPANDED(first, second) first##second
