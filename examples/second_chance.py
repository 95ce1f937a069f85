"""An eviction policy. Try: cellcache run --strategy edge:eviction=second_chance.py:SecondChance"""

from collections import deque

from cellcache import Eviction


class SecondChance(Eviction):
    """First in, first out, but a content that was hit goes round once more."""

    def __init__(self) -> None:
        self.queue: deque[int] = deque()
        self.spared: set[int] = set()

    def insert(self, content: int, size: int) -> None:
        self.queue.append(content)

    def hit(self, content: int) -> None:
        self.spared.add(content)

    def evict(self) -> int:
        while self.queue[0] in self.spared:
            self.spared.remove(self.queue[0])
            self.queue.rotate(-1)
        return self.queue.popleft()
