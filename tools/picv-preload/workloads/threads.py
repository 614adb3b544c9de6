"""Hashes a file's lines in four threads, which take turns at the interpreter's lock."""
import queue
import sys
import threading
import zlib

sys.setswitchinterval(0.001)
jobs, results = queue.Queue(2), {}


def work():
    for number, lines in iter(jobs.get, None):
        results[number] = sum(zlib.crc32(line) for line in lines)


workers = [threading.Thread(target=work) for _ in range(4)]
for worker in workers:
    worker.start()
with open(sys.argv[1], "rb") as file:
    for job in enumerate(iter(lambda: file.readlines(16384), [])):
        jobs.put(job)
for worker in workers:
    jobs.put(None)
for worker in workers:
    worker.join()
print(sorted(results.items()))
