"""Two threads each build 24 TLS contexts and load the system's CA bundle into them.

This is ordinary use of OpenSSL 3, which takes a few shared rwlocks millions of times on the way.
Prints the number of certificates loaded. An argument replaces the 24.
"""

import ssl
import sys
from concurrent.futures import ThreadPoolExecutor

THREADS = 2
CONTEXTS_PER_THREAD = 24


def load_contexts(bundle: str, contexts: int) -> int:
    certificates = 0
    for _ in range(contexts):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_verify_locations(bundle)
        certificates += context.cert_store_stats()["x509"]
    return certificates


def main() -> None:
    bundle = ssl.get_default_verify_paths().cafile
    if bundle is None:
        sys.exit("openssl_contexts: this system has no CA bundle; install ca-certificates")
    contexts = int(sys.argv[1]) if len(sys.argv) > 1 else CONTEXTS_PER_THREAD
    with ThreadPoolExecutor(THREADS) as pool:
        counts = list(pool.map(load_contexts, [bundle] * THREADS, [contexts] * THREADS))
    if min(counts) == 0:
        sys.exit(f"openssl_contexts: no certificate was loaded from {bundle}")
    print("certificates loaded by each thread:", *counts)


if __name__ == "__main__":
    main()
