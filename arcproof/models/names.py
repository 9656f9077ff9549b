"""Names that LP and MPS readers accept, and that stay distinct for any labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

# Three of these and a family name stay within the 100 characters that PuLP and CBC allow.
_LONGEST = 14


def tokens(names: Sequence[str]) -> list[str]:
    """Letters and digits from each name, and its position where those do not tell it apart.

    >>> tokens(["New York", "New-York", "Győr", "東京"])
    ['NewYork.0', 'NewYork.1', 'Gyor', 'n.3']
    """
    stems = [re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", name))[:_LONGEST] for name in names]
    uses = Counter(stem.lower() for stem in stems)
    return [
        stem if stem and uses[stem.lower()] == 1 else f"{stem or 'n'}.{at}" for at, stem in enumerate(stems)
    ]
