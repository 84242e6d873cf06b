"""Looks through a buffer of text for the first three letters of some words, in any case.

A book may end in a row labelled "Total", which is no risk. Searching every cell for such a label is
slow, so `bulk/labels.py` first passes each raw buffer of a column through here. The search ignores
where one cell ends and the next begins. So it may match where no cell has the word, as "tot" does
in "Toto", but it misses no cell that does.
"""

import numpy as np

from rater.engine.bulk.runtime.intrinsics import native, uint8s, word_search_at
from rater.engine.bulk.runtime.records import Address
from rater.engine.bulk.runtime.text import LOWER_CASE

_LETTERS = 3  # of each word
_PIECE_BYTES = 1 << 14  # these stay in a core's nearest cache while each word is tried


@native
def find_words(address: Address) -> int:
    """Return 1 if the text of the `layout.WORDS` at the address holds any of its words, else 0."""
    search = word_search_at(address, 0)
    for start in range(0, search.size, _PIECE_BYTES):
        text = uint8s(search.text + start)
        count = min(_PIECE_BYTES, search.size - start - (_LETTERS - 1))
        for number in range(search.word_count):
            word = uint8s(search.words + _LETTERS * number)
            least_difference = np.uint8(255)
            first = word[0]
            second = word[1]
            third = word[2]
            # With a minimum and no early exit, this loop becomes vector instructions.
            for i in range(count):
                difference = (text[i] ^ first) | (text[i + 1] ^ second) | (text[i + 2] ^ third)
                least_difference = min(least_difference, np.uint8(difference & ~LOWER_CASE))
            if least_difference == 0:
                return 1
    return 0
