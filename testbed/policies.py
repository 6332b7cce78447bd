"""Cache policies as a user would write them."""

from collections import OrderedDict


class LRU:
    def __init__(self, capacity):
        self.queue = OrderedDict()

    def hit(self, item):
        self.queue.move_to_end(item)

    def insert(self, item, size):
        self.queue[item] = size

    def evict(self):
        return self.queue.popitem(last=False)[0]


class FIFO(LRU):
    def hit(self, item):
        pass

    def remove(self, item):
        del self.queue[item]
