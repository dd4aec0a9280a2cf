/* Shows its host which lock functions the loader gave it. */
#include "tests/support/protocol.h"

const struct lock_calls plug_in_calls = LOCK_CALLS_HERE;
