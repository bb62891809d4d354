"""A limit on the oracle's work. It counts steps, so that the same cases are given up on every machine."""


class TooHard(Exception):
    pass


class Budget:
    def __init__(self, effort):
        self.left = effort

    def spend(self, effort):
        self.left -= effort
        if self.left < 0:
            raise TooHard
