"""How many of 200 nodes does a strictly decreasing path reach, in three random models of equal density?"""

import argparse
import random
import statistics

import arcproof as ap
from arcproof.generators import barabasi_albert, erdos_renyi, watts_strogatz

NODES = 200
MODELS = {
    "Erdős-Rényi": lambda degree, seed: erdos_renyi(NODES, degree / (NODES - 1), seed=seed),
    "Barabási-Albert": lambda degree, seed: barabasi_albert(NODES, degree // 2, seed=seed),
    "Watts-Strogatz 0.2": lambda degree, seed: watts_strogatz(NODES, degree, 0.2, seed=seed),
    "Watts-Strogatz 0.8": lambda degree, seed: watts_strogatz(NODES, degree, 0.8, seed=seed),
}


def reached(network: ap.Network, seed: int) -> int:
    source = random.Random(seed).randrange(NODES)
    return len(ap.solve(ap.MonotonePath(network, source)).solution)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50, help="random networks for each figure")
    seeds = range(parser.parse_args().runs)
    print("mean degree", *MODELS, sep="  ")
    for degree in range(2, 17, 2):
        means = {
            name: statistics.mean(reached(make(degree, s), s) for s in seeds) for name, make in MODELS.items()
        }
        print(f"{degree:11}", *(f"{mean:{len(name)}.1f}" for name, mean in means.items()), sep="  ")
