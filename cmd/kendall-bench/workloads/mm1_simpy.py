"""M/M/1 at load 0.9 in SimPy: the mean response of as many jobs as the argument says."""
import random
import sys

import simpy

jobs, total = int(sys.argv[1]), 0.0
env = simpy.Environment()
server = simpy.Resource(env)


def job():
    global total
    arrived = env.now
    with server.request() as turn:
        yield turn
        yield env.timeout(random.expovariate(1))
    total += env.now - arrived


def source():
    for _ in range(jobs):
        yield env.timeout(random.expovariate(0.9))
        env.process(job())


env.process(source())
env.run()
print(total / jobs)
