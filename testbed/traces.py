"""Requests for one cache."""

import numpy as np

from scap_cli.caching.curves import OneCache
from scap_cli.model.trace import Chunk


def one_cache(objects, sent, size, share=1):
    return OneCache.of(Chunk(objects[:0], objects, sent, np.zeros(0)), size, share)
