"""Runtime: looks through text for the first letters of some words."""

import numpy as np

from rater.engine.bulk.runtime.intrinsics import native, octets, wanted_at

_PIECE = 1 << 14  # bytes, which stay in a core's nearest cache while each word is tried


@native
def find_words(address: int) -> int:
    """Gives 1 if any of the words, of three letters each, is in the text in any case."""
    wanted = wanted_at(address, 0)
    for start in range(0, wanted.size, _PIECE):
        text = octets(wanted.text + start)
        count = min(_PIECE, wanted.size - start - 2)
        for number in range(wanted.word_count):
            word = octets(wanted.words + 3 * number)
            nearest = np.uint8(255)
            a = word[0]
            b = word[1]
            c = word[2]
            for at in range(count):
                differs = (text[at] ^ a) | (text[at + 1] ^ b) | (text[at + 2] ^ c)
                nearest = min(nearest, np.uint8(differs & ~0x20))
            if nearest == 0:
                return 1
    return 0
