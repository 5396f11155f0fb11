"""The index values that one tariff file's formulas take."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from heatprice.calculation.filling import Filler, IndexData, Wanted
from heatprice.calculation.indices import IndexValues, approved_inputs, converted, resolve
from heatprice.calculation.run import IndexWorking, Operand, RunPrice, steps_id
from heatprice.calculation.steps import Step
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.warnings import lacks_base_year
from heatprice.tariffs.windows import Months

_NOTHING: frozenset[Any] = frozenset()
_PREVIOUS = Side.PREVIOUS
_Printed = dict[tuple[str, date | None], tuple[Decimal, ...]]


class IndexOperands:
    """Tariffs that average an index in the same way share the result, through `index_data`."""

    def __init__(self, version: Version, index_data: IndexData) -> None:
        self.version, self.index_data, self._clauses = version, index_data, version.clauses.index
        self._moves: dict[object, tuple[tuple[Step, ...], str, Operand]] = {}
        self._printed = self._printed_inputs()
        printed = {version.names[name].subject for name, _ in self._printed}
        ways = {}
        for index, clause in self._clauses.items():
            is_dated = index_data.has_base_years(clause.series) and lacks_base_year(version, index)
            own = index in printed and version, is_dated and version.clauses.valid_from
            ways[index] = _way(version, index), own
        shared = index_data.resolved.setdefault
        self._uses: dict[str, list[tuple[str, frozenset[Side], dict[object, IndexValues]]]] = {}
        self._joined: dict[str, dict[object, IndexValues]] = {}
        for price, calendar in version.calendars.items():
            uses = version.uses(price, Kind.INDEX).items()
            keys = tuple((ways[index], sides) for index, sides in uses)
            self._uses[price] = [
                (*use, shared(key, {})) for use, key in zip(uses, keys, strict=True)
            ]
            self._joined[price] = shared((keys, calendar.months), {})

    def of(
        self,
        price: str,
        adjustment: date,
        approved: RunPrice | None = None,
        since: date | None = None,
    ) -> IndexValues:
        """Returns the index values of a price's formula at an adjustment.

        Bases that the file gives as numbers are left out, unless a rebasing has moved them.

        `approved` is the price that a chain goes on from. `G_prev` is the mean for the adjustment
        `since`, or else for the one a turn earlier.
        """
        earlier: dict[str, IndexWorking] = {}
        if approved:
            day = approved.adjustment
            earlier = {each.subject: each for each in approved.indices if each.adjustment == day}
        key: object = (adjustment, since, *[each.id for each in earlier.values()])
        found = self._joined[price].get(key)
        if found is None:
            found = self._joined[price][key] = self._join(price, adjustment, earlier, since)
        if not found.to_move:
            return found
        operands, workings = dict(found.operands), {each.subject: each for each in found.workings}
        for index, links, key in found.to_move:
            name, clause = f"{index}0", self._clauses[index]
            base = clause.base if isinstance(clause.base, Decimal) else operands[name].value
            move = self._moves.get((name, base, key))
            if move is None:
                steps = converted(name, base, links, clause.decimals)
                move = steps, steps_id(steps), Operand.of(name, steps[-1].value)
                self._moves[name, base, key] = move
            workings[index], operands[name] = workings[index].with_moved_base(*move[:2]), move[2]
        return IndexValues(operands, tuple(workings.values()), found.flags, found.lacks)

    def wanted(self, name: str, price: str, adjustment: date) -> Wanted | None:
        """Returns what one name in a formula averages; None for a base that is a number."""
        _, index, side = self.version.names[name]
        previous = self.version.calendars[price].previous(adjustment)
        return dict(self._wanted(index, frozenset({side}), adjustment, previous)).get(side)

    def _join(
        self, price: str, adjustment: date, earlier: Mapping[str, IndexWorking], since: date | None
    ) -> IndexValues:
        operands: dict[str, Operand] = {}
        parts = []
        for index, sides, shared in self._uses[price]:
            previous, approved = adjustment, None
            if _PREVIOUS in sides:
                previous = since or self.version.calendars[price].previous(adjustment)
                approved = self._approved_as(index, adjustment, previous, earlier)
            key = (adjustment, previous, approved and approved.id)
            part = shared.get(key)
            if part is None:
                clauses = self.version.clauses
                sheet = clauses.source or clauses.name
                file = sheet, clauses.valid_from, self.version.index_conversions(index)
                filler = Filler(self._clauses[index], self.index_data, *file)
                wanted = dict(self._wanted(index, sides, adjustment, previous))
                part = shared[key] = resolve(index, adjustment, sides, wanted, filler, approved)
            parts.append(part)
            operands.update(part.operands)
        return IndexValues(
            operands,
            tuple([working for each in parts for working in each.workings]),
            _NOTHING.union(*[each.flags for each in parts]),
            _NOTHING.union(*[each.lacks for each in parts]),
            tuple([move for each in parts for move in each.to_move]),
        )

    def _approved_as(
        self, index: str, adjustment: date, previous: date, earlier: Mapping[str, IndexWorking]
    ) -> IndexWorking | None:
        """Returns an index's approved working. A renamed index is known by series and months."""
        clause, own = self._clauses[index], earlier.get(index)
        if not (earlier and clause.series):
            return own
        [(_, wanted)] = self._wanted(index, frozenset({_PREVIOUS}), adjustment, previous)
        workings = filter(None, (own, *earlier.values()))
        return next((each for each in workings if approved_inputs(wanted, clause, each)), own)

    def _wanted(
        self, index: str, sides: frozenset[Side], adjustment: date, previous: date
    ) -> Iterator[tuple[Side, Wanted]]:
        clause = self._clauses[index]
        for side, day in ((Side.CURRENT, adjustment), (Side.PREVIOUS, previous)):
            if side in sides:
                name = index + side.value
                months = clause.window.at(day).each() if clause.window else ()
                printed = self._printed.get((name, adjustment)) or self._printed.get((index, day))
                yield side, Wanted(name, months, day, printed or (), clause.delivery_at(day))
        if Side.BASE in sides and isinstance(clause.base, Months):
            printed = self._printed.get((f"{index}0", None), ())
            yield Side.BASE, Wanted(f"{index}0", clause.base.each(), None, printed)

    def _printed_inputs(self) -> _Printed:
        """Returns the sheets' inputs, by name and the adjustment of each price that uses them."""
        printed: _Printed = {}
        for block in self.version.clauses.printed:
            for price, clause in self.version.clauses.price.items():
                adjustment = self.version.adjustment(price, block.on)
                for name in block.inputs.keys() & clause.names:
                    fixed = self.version.names[name].side is Side.BASE
                    printed[name, None if fixed else adjustment] = block.inputs[name]
        return printed


def _way(version: Version, index: str) -> str:
    """Returns, as a key, all that decides an index's working."""
    clause, conversions = version.clauses.index[index], version.index_conversions(index)
    is_plain_number = isinstance(clause.base, Decimal) and not conversions
    ignored = {"name", "source", "role", "base" if is_plain_number else ""}
    keys = (item for item in vars(clause).items() if item[0] not in ignored)
    return repr([index, *keys, *conversions])
