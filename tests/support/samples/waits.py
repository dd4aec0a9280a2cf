"""Threads that allocate and contend for the interpreter lock, a monotonic condvar, across forks."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor


def churn(seed):
    return sum(len(str(number) * (number % 300)) for number in range(seed, seed + 40000))


with ThreadPoolExecutor(4) as pool:
    totals = pool.map(churn, range(4))
    for _ in range(3):
        child = os.fork()
        if child == 0:
            os._exit(len(bytearray(100000)) % 7)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    print(*totals)
print("set" if threading.Event().wait(0.01) else "timed out")
