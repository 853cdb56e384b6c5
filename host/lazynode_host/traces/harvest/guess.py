"""Find the harvest where --column does not name it. Refuse where two columns are as likely."""

from lazynode_hil.errors import InputError
from lazynode_host.traces.cells.qualifiers import Qualifiers, qualifiers
from lazynode_host.traces.cells.units import LIGHT, Kind, Unit, names_quantity
from lazynode_host.traces.formats.dialect import GENERIC, Dialect
from lazynode_host.traces.harvest.recipes import PAIR, SELF_SUFFICIENT, Recipe, recipes
from lazynode_host.traces.harvest.rivals import check_rivals
from lazynode_host.traces.notes import Notes, listing, quote
from lazynode_host.traces.tables.layout import is_number
from lazynode_host.traces.tables.table import Table

_GLOBAL = {"ghi", "global"}
_INPUT, _OUTPUT = {"in", "input"}, {"out", "output"}
# Beside a harvester's own voltage and current, these may name what it feeds.
_FED = {*_OUTPUT, "node", "system", "sensor", "device", "logger", "total"}


def guess_harvest(
    table: Table, stated: dict[int, Unit | None], given: list[Unit], dialect: Dialect, notes: Notes
) -> list[int]:
    """One of the columns in `stated`, or a voltage and a current."""
    return _Guess(table, stated, dialect, notes).choose(given)


class _Guess:
    def __init__(
        self, table: Table, stated: dict[int, Unit | None], dialect: Dialect, notes: Notes
    ) -> None:
        self.table, self.stated, self.dialect, self.notes = table, stated, dialect, notes
        self.words = {index: self._qualifiers(index) for index in stated}
        self.found: dict[Kind, list[int]] = {}
        self.excluded: dict[Kind, list[int]] = {}
        for index, unit in stated.items():
            if unit:
                group = self.excluded if self.words[index].other else self.found
                group.setdefault(unit.kind, []).append(index)
        self.passed_over: dict[Kind, list[int]] = {}
        self.found = {kind: self._likeliest(kind) for kind in self.found}

    def choose(self, given: list[Unit]) -> list[int]:
        asked, others = recipes(given, self.notes.options)
        asked, others = (list(filter(self._has, group)) for group in (asked, others))
        if not asked + others:
            return self._only_numbers(given)
        recipe, *alternatives = asked or others
        if self._is_doubtful(recipe):
            recipe = self._settle_doubt(recipe, alternatives, bool(asked))
        chosen = self._columns(recipe)
        if len(chosen) > len(recipe):
            kind = next(kind for kind in recipe if len(self.found[kind]) > 1)
            example = "VOLTAGE*CURRENT" if len(recipe) == 2 else self.found[kind][0] + 1
            raise InputError(
                f"the {kind} may be {self._labels(self.found[kind])}; "
                f"choose with --column, as in --column {example}"
            )
        if not asked:
            self._check_unitless(recipe)
        if len(chosen) == 2:
            self._check_pair(*chosen)
        elif not asked:
            self._check_single(recipe[0], chosen[0])
        if self.dialect is GENERIC and not given and recipe[0] not in LIGHT:
            check_rivals(self.table, chosen, self.found, self.stated, self.notes)
        self._warn_of_doubts(recipe, chosen)
        return chosen

    def _qualifiers(self, index: int) -> Qualifiers:
        unit = self.stated[index]
        if index in self.dialect.preferred:
            return Qualifiers()
        # With --load, what was measured at that resistor is the harvest.
        resistor = self.notes.options.load_ohm and (not unit or unit.kind in PAIR)
        words = qualifiers(self.table.names[index], unit, ("load", "shunt") if resistor else ())
        return Qualifiers(words.understood, words.other) if index in self.dialect.units else words

    def _likeliest(self, kind: Kind) -> list[int]:
        columns, words = self.found[kind], self.words
        if preferred := [index for index in columns if index in self.dialect.preferred]:
            return preferred
        overall = [index for index in columns if words[index].understood & _GLOBAL]
        if kind in LIGHT and any(not words[index].unknown for index in overall):
            return overall
        # An unknown label may be a second harvester's, so it loses only to a named source.
        if not any(words[index].names_source for index in columns):
            return columns
        kept = [
            index for index in columns if words[index].names_source or not words[index].unknown
        ]
        self.passed_over[kind] = [index for index in columns if index not in kept]
        return kept

    def _has(self, recipe: Recipe) -> bool:
        return all(kind in self.found for kind in recipe)

    def _columns(self, recipe: Recipe) -> list[int]:
        return [index for kind in recipe for index in self.found[kind]]

    def _unknown(self, recipe: Recipe) -> set[str]:
        return {word for index in self._columns(recipe) for word in self.words[index].unknown}

    def _names_source(self, recipe: Recipe) -> bool:
        return any(self.words[index].names_source for index in self._columns(recipe))

    def _is_doubtful(self, recipe: Recipe) -> bool:
        return bool(self._unknown(recipe)) and not self._names_source(recipe)

    def _labels(self, columns: list[int]) -> str:
        return listing(map(self.table.label, columns))

    def _settle_doubt(self, recipe: Recipe, alternatives: list[Recipe], asked: bool) -> Recipe:
        """An unknown label stands only where no other measurement could be the harvest."""
        rivals = [
            other
            for other in alternatives
            if other != ("voltage",)
            and set(other).isdisjoint(recipe)
            and not self._unknown(other) >= self._unknown(recipe)
        ]
        if not rivals:
            return recipe
        rival = rivals[0]
        usable = asked or rival in SELF_SUFFICIENT
        if usable and not self._unknown(rival) and (rival == PAIR or self._names_source(rival)):
            self.passed_over.setdefault(rival[0], []).extend(self._columns(recipe))
            return rival
        raise self._either(recipe, rival)

    def _either(self, *choices: Recipe) -> InputError:
        labels = (" times ".join(self._labels(self.found[kind]) for kind in c) for c in choices)
        examples = ("*".join(str(self.found[kind][0] + 1) for kind in c) for c in choices)
        return InputError(
            f"the harvest may be {' or '.join(labels)}; "
            f"choose with --column {' or --column '.join(examples)}"
        )

    def _check_unitless(self, recipe: Recipe) -> None:
        """A weak choice does not beat a column that lacks nothing but a unit."""
        lone_voltage = recipe == ("voltage",)
        if not (lone_voltage or self._is_doubtful(recipe)):
            return
        for index, words in self.words.items():
            name = self.table.names[index]
            fits = (words.names_source and not words.unknown) or (
                lone_voltage and names_quantity(name)
            )
            if fits and not (self.stated[index] or words.other) and self._is_numeric(index):
                raise InputError(
                    f"the harvest may be {self._labels([index])}, whose unit is not understood, "
                    f"or {self._labels(self._columns(recipe))}; choose with --column, "
                    "and for the first set --unit"
                )

    def _is_numeric(self, index: int) -> bool:
        return any(map(is_number, self.table.sampled(index)))

    def _check_pair(self, first: int, second: int) -> None:
        """A product is a power only if both were measured at one place."""
        for one, two in ((first, second), (second, first)):
            words, partner = self.words[one], self.words[two]
            strange = set(words.unknown) - set(partner.unknown) and not words.names_source
            if (strange and (partner.unknown or partner.names_source)) or (
                words.understood & _OUTPUT and partner.understood & _INPUT
            ):
                raise InputError(
                    f"{self._labels([first])} and {self._labels([second])} may not belong "
                    f"together; if they do, set --column {first + 1}*{second + 1}, and else "
                    "name one with --column and set --voltage or --load"
                )

    def _check_single(self, kind: Kind, index: int) -> None:
        words = self.words[index]
        if kind == "power" and words.understood & _FED and not words.names_source:
            before = self._has(PAIR) and [self.words[column] for column in self._columns(PAIR)]
            if before and any(one.names_source or one.understood & _INPUT for one in before):
                raise self._either(("power",), PAIR)
        if kind in PAIR:
            partner: Kind = "current" if kind == "voltage" else "voltage"
            option = "--load" if kind == "voltage" else "--voltage"
            if columns := self.excluded.get(partner):
                raise InputError(
                    f"{self._labels([index])} is a {kind}, and {self._labels(columns[:1])} may "
                    f"not be its {partner}; set {option}, or if it is, "
                    f"--column {index + 1}*{columns[0] + 1}"
                )

    def _warn_of_doubts(self, recipe: Recipe, chosen: list[int]) -> None:
        read = " times ".join(map(self.table.label, chosen))
        if unknown := sorted(self._unknown(recipe)):
            self.notes.warn(
                f"read {read} as the harvest, taking {listing(map(quote, unknown))} for a mere "
                "label; confirm or correct that with --column"
            )
        if others := [index for kind in recipe for index in self.passed_over.get(kind, [])]:
            self.notes.warn(f"read {read}; to read {self._labels(others)} instead, set --column")

    def _only_numbers(self, given: list[Unit]) -> list[int]:
        """No name gives the harvest away, but there may be nothing else to read."""
        table = self.table
        numeric = list(filter(self._is_numeric, self.stated))
        columns = [index for index in self.dialect.preferred if index in self.stated] or numeric
        if len(columns) == max(len(given), 1):
            others = [index for index in columns if self.words[index].other]
            if others and given:
                self.notes.warn(f"{self._objection(others)}; confirm it with --column")
            if given or not (others and self.excluded):
                return columns
        if self.excluded and not given:
            _, every = recipes([], self.notes.options)
            recipe = next(r for r in every if all(kind in self.excluded for kind in r))
            example = "*".join(str(self.excluded[kind][0] + 1) for kind in recipe)
            columns = sorted(index for group in self.excluded.values() for index in group)
            bare = len(numeric) > len(columns)
            raise InputError(
                f"{self._objection(columns)}; name the harvest with --column, as in "
                f"--column {example}" + (", and set --unit if it states none" if bare else "")
            )
        raise InputError(
            f"found no column of power, energy, voltage, current or light among "
            f"{self._labels(list(self.stated or range(len(table.names))))}; "
            "set --column and --unit"
        )

    def _objection(self, columns: list[int]) -> str:
        words = dict.fromkeys(word for index in columns for word in self.words[index].other)
        return f"{self._labels(columns)} may be no harvest, going by {listing(map(quote, words))}"
