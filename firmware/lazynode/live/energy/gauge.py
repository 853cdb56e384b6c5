"""From the store's voltage to the joules above its floor, with the noise taken out."""

from lazynode.floats import ROUNDOFF
from lazynode.ledger import Sum


class Gauge:
    """Keeps two figures. Both leave out the margin, and the noise of one measurement.

    `stored_j` is for planning. It moves with what is spent, and with a measurement only if noise
    cannot explain the difference. `safe_j` is for the floor: it trusts nothing but the latest
    measurement, and a capacitor at the low end of its tolerance.
    """

    def __init__(
        self,
        full_v: float,
        floor_v: float,
        tolerance: float,
        noise_v: float,
        margin_j: float,
        idle_w: float,
        capacitance_f: float = 0.0,
        cell: "list[list[float]] | tuple[()]" = (),
        capacity_ah: float = 0.0,
    ) -> None:
        self._floor_v, self._noise_v, self._margin_j = floor_v, noise_v, margin_j
        self.idle_w, self.least_share = idle_w, 1.0 - tolerance
        # Between two rows of its table, a cell is a capacitor. From the top down, these are each
        # span's lowest voltage and half of its capacitance.
        self._spans = [(0.0, 0.5 * capacitance_f)]
        for at in range(1, len(cell)):
            (low_v, low), (high_v, high) = cell[at - 1], cell[at]
            half_f = 1800.0 * capacity_ah * (high - low) / (high_v - low_v)
            self._spans.insert(0, (low_v if at > 1 else 0.0, half_f))
        self._full_j = self._energy_j(full_v - 2.0 * noise_v)
        self._unusable_j = margin_j + self._noise_j(floor_v)
        # How far `stored_j` can be from a measurement that does not move it.
        self.uncertainty_j = self._full_doubt_j = 2.0 * self._noise_j(full_v)
        self.capacity_j = self._energy_j(full_v) - self._unusable_j
        self.most_safe_j = self._safe_j(self._full_j, self._noise_j(full_v))
        self._stored = Sum(0.0)
        self.safe_j = self._doubt_j = self.unread_j = 0.0
        # Whether there are books yet, and whether the margin still pays for a write to flash.
        self.has_books = self.can_write = False
        # Whether harvest may have spilled since the measurement before the latest.
        self.was_full = False

    def resume(self, stored_j: float) -> None:
        """Take up the books of the last wake."""
        self._stored, self._doubt_j, self.has_books = Sum(stored_j), 0.5 * self.uncertainty_j, True

    def glance(self, volts: float) -> "tuple[float, float]":
        """Renew what guards the floor, and leave the books. Returns the energy and its noise."""
        measured_j, noise_j = self._energy_j(volts), self._noise_j(volts)
        self.safe_j = self._safe_j(measured_j, noise_j)
        self.can_write = measured_j - noise_j > 0.5 * self._margin_j
        return measured_j, noise_j

    def update(self, volts: float) -> float:
        """The energy gained, or if negative lost, beyond what was spent. Noise gives zero."""
        measured_j, noise_j = self.glance(volts)
        self.uncertainty_j = max(self._full_doubt_j, 2.0 * noise_j)
        change_j = measured_j - self._unusable_j - self._stored.value
        is_news = not self.has_books or abs(change_j) > noise_j + self._doubt_j
        # A gain may have filled the store, before the radio drew on it again.
        peak_j = measured_j + (self.unread_j if is_news and change_j > 0.0 else 0.0)
        self.was_full, self.unread_j = peak_j >= self._full_j, 0.0
        if not is_news:
            return 0.0
        self._stored = Sum(measured_j - self._unusable_j)
        self._doubt_j, self.has_books = noise_j, True
        return change_j

    def spend(self, energy_j: float) -> None:
        self._stored.add(-energy_j)
        self.unread_j += energy_j
        self._doubt_j += 8.0 * ROUNDOFF * energy_j

    def stored_j(self) -> float:
        return self._stored.value

    def _safe_j(self, measured_j: float, noise_j: float) -> float:
        return (measured_j - noise_j - self._margin_j) * self.least_share

    def _energy_j(self, volts: float) -> float:
        if volts > self._floor_v:
            return self._between_j(self._floor_v, volts)
        return -self._between_j(volts, self._floor_v)

    def _noise_j(self, volts: float) -> float:
        """Where a cell's voltage is flat, the same error in volts is worth far more."""
        noise_v = self._noise_v
        return max(
            self._between_j(volts, volts + noise_v), self._between_j(volts - noise_v, volts)
        )

    def _between_j(self, low_v: float, high_v: float) -> float:
        energy_j = 0.0
        for span_v, half_f in self._spans:
            from_v = low_v if low_v > span_v else span_v
            if high_v > from_v:
                energy_j += half_f * (high_v - from_v) * (high_v + from_v)
                high_v = from_v
        return energy_j
