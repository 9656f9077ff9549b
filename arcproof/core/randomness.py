"""Random numbers for kernels, the same whether compiled or not."""

import numpy as np

from arcproof.core.kernel import Ints, step


def first_state(seed: int) -> int:
    return int(np.random.SeedSequence(seed).generate_state(1)[0])


@step
def draw(state: Ints, below: int) -> int:
    """A number from 0 to below - 1, by a linear congruential generator that stays within 64 bits."""
    state[0] = (state[0] % 2147483646 + 1) * 48271 % 2147483647
    drawn: int = state[0] * below >> 31
    return drawn
