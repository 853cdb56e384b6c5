"""The node's accounts, kept so that float32 loses no harvest."""

from lazynode.floats import INFINITY


class Sum:
    """A running sum that carries what each addition rounds away (Kahan's method)."""

    def __init__(self, value: float) -> None:
        self.value = value
        self.carry = 0.0

    def add(self, term: float) -> None:
        term += self.carry
        before = self.value
        self.value = after = before + term
        self.carry = term - (after - before)


class Ledger:
    """`needed` is the least energy that could send the rest; `surplus` is the store less that.

    The power is proportional to the surplus, so while that is positive it is summed directly, and
    the store follows from it. While it is negative it is the other way round, and nothing cancels.
    """

    def __init__(self, needed_j: float, capacity_j: float = INFINITY) -> None:
        self.capacity_j = capacity_j
        self.needed = Sum(needed_j)
        self.surplus = Sum(-needed_j)
        self._stored = Sum(0.0)

    def stored_j(self) -> float:
        if self.surplus.value < 0.0:
            return max(0.0, self._stored.value)
        return self.needed.value + self.surplus.value

    def set_stored(self, stored_j: float) -> None:
        self._stored.value, self._stored.carry = stored_j, 0.0
        self._derive_surplus()

    def post(self, useful_j: float, gained_j: float) -> None:
        """Book energy turned into bits, and the harvest less the waste. What overflows is lost."""
        needed, surplus = self.needed, self.surplus
        needed.add(-useful_j)
        if surplus.value < 0.0:
            self._stored.add(gained_j - useful_j)
            self._derive_surplus()
        else:
            surplus.add(gained_j)
            if surplus.value < 0.0:
                self._stored.value, self._stored.carry = needed.value, needed.carry
                self._stored.add(surplus.value)
        if self.capacity_j < INFINITY and self.stored_j() > self.capacity_j:
            self.set_stored(self.capacity_j)

    def _derive_surplus(self) -> None:
        # Near the threshold the first difference is exact, and the carries supply the rest.
        stored, needed = self._stored, self.needed
        self.surplus.value = stored.value - needed.value + (stored.carry - needed.carry)
        self.surplus.carry = 0.0
