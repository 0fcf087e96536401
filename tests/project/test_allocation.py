"""The measure behind every "allocates no sample buffer" sees a buffer, and nothing that another thread does."""

import threading

import numpy as np

from support.allocation import peak_bytes, thread_peak_bytes


def test_a_buffer_is_counted_though_it_is_freed_at_once():
    assert 8192 <= thread_peak_bytes(lambda: np.ones(2048, np.float32)) < 9000


def test_another_thread_s_memory_is_not_counted():
    asked, done = threading.Semaphore(0), threading.Semaphore(0)

    def allocate():
        for _ in range(2):
            asked.acquire()
            bytearray(50_000)
            done.release()

    def give_way():
        asked.release()
        done.acquire(timeout=60 if other.is_alive() else 0)

    (other := threading.Thread(target=allocate)).start()
    assert peak_bytes(give_way) > 50_000
    assert thread_peak_bytes(give_way) < 4096
    other.join()
