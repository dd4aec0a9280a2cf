"""Everyday threaded Python: threads.py WORKLOAD [DIVISOR].

Each workload does a fixed amount of work, and prints a result that does not depend on timing. The
divisor makes it that many times shorter.
"""

import hashlib
import importlib
import queue
import sqlite3
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial


def in_pool(threads: int, work: Callable[[], int]) -> int:
    with ThreadPoolExecutor(threads) as pool:
        return sum(future.result() for future in [pool.submit(work) for _ in range(threads)])


def arrays(times: int) -> int:
    """Four threads compute on small NumPy arrays. Each operation releases the interpreter's
    lock."""
    array = importlib.import_module("numpy").arange(2000, dtype="float64")
    return in_pool(4, lambda: sum(int((array * array + array).sum()) for _ in range(times)))


def hashing(algorithm: Callable[[bytes], "hashlib._Hash"], times: int) -> int:
    """Four threads hash a block of 4 KiB, which is enough to release the interpreter's lock."""
    block = bytes(range(256)) * 16
    return in_pool(4, lambda: sum(algorithm(block).digest()[0] for _ in range(times)))


def databases(rows: int) -> int:
    """Two threads each fill and query an SQLite database of their own, in memory."""
    def work() -> int:
        database = sqlite3.connect(":memory:")
        database.execute("create table squares(number integer primary key, digits text)")
        database.executemany("insert into squares values(?, ?)",
                             ((number, str(number * number)) for number in range(rows)))
        query = "select length(digits) from squares where number = ?"
        return sum(database.execute(query, (number,)).fetchone()[0] for number in range(rows))

    return in_pool(2, work)


def futures(times: int) -> int:
    """Gives a pool small tasks, and awaits each before the next."""
    with ThreadPoolExecutor(4) as pool:
        return sum(pool.submit(int.bit_count, number).result() for number in range(times))


def queues(times: int) -> int:
    """Sends numbers to another thread through one queue, and gets each back through another."""
    there: queue.Queue[int] = queue.Queue()
    back: queue.Queue[int] = queue.Queue()

    def echo() -> None:
        for _ in range(times):
            back.put(there.get())

    threading.Thread(target=echo).start()
    total = 0
    for number in range(times):
        there.put(number)
        total += back.get()
    return total


WORKLOADS: dict[str, tuple[Callable[[int], int], int]] = {
    "numpy": (arrays, 20_000),
    "sha256": (partial(hashing, hashlib.sha256), 40_000),
    "sha1": (partial(hashing, hashlib.sha1), 40_000),
    "sqlite": (databases, 50_000),
    "futures": (futures, 20_000),
    "queues": (queues, 20_000),
}


def main() -> None:
    name, divisor = [*sys.argv[1:], "1", "1"][:2]
    if name not in WORKLOADS or not divisor.isdecimal() or int(divisor) == 0:
        sys.exit(f"usage: threads.py {'|'.join(WORKLOADS)} [DIVISOR]")
    workload, size = WORKLOADS[name]
    print(workload(size // int(divisor)))


if __name__ == "__main__":
    main()
