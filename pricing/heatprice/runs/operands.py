"""The index values that one tariff file's formulas take."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from heatprice.runs.filling import Filler, IndexData, Wanted
from heatprice.runs.indices import Resolved, converted, resolve
from heatprice.runs.model import Operand, steps_id
from heatprice.runs.steps import Step
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.windows import Months

_PREVIOUS = Side.PREVIOUS
_Printed = dict[tuple[str, date | None], tuple[Decimal, ...]]


class IndexOperands:
    """Tariffs that average an index in the same way share the result, through `index_data`."""

    def __init__(self, version: Version, index_data: IndexData) -> None:
        self.version = version
        self.index_data = index_data
        self._clauses = version.clauses.index
        self._moves: dict[object, tuple[tuple[Step, ...], str, Operand]] = {}
        self._printed = self._printed_inputs()
        printed = {version.names[name].subject for name, _ in self._printed}
        ways = {
            index: (_way(index, clause), version if index in printed else None)
            for index, clause in self._clauses.items()
        }
        self._uses = {
            price: [
                (index, sides, index_data.resolved.setdefault((ways[index], sides), {}))
                for index, sides in version.uses(price, Kind.INDEX).items()
            ]
            for price in version.clauses.price
        }

    def of(self, price: str, adjustment: date) -> Iterator[Resolved]:
        """Without the bases that the file gives as numbers, unless a rebasing has moved them."""
        for index, sides, shared in self._uses[price]:
            previous = adjustment
            if _PREVIOUS in sides:
                previous = self.version.calendars[price].previous(adjustment)
            resolved = shared.get((adjustment, previous))
            if resolved is None:
                resolved = self._resolve(index, sides, adjustment, previous)
                shared[adjustment, previous] = resolved
            yield self._with_moved_base(index, resolved) if resolved.base_links else resolved

    def _with_moved_base(self, index: str, resolved: Resolved) -> Resolved:
        operands, working, flags, lacks, links = resolved
        name, clause = f"{index}0", self._clauses[index]
        base = clause.base if isinstance(clause.base, Decimal) else operands[name].value
        key = (name, base, *[(link.new, link.factor) for link in links])
        if key not in self._moves:
            steps = converted(name, base, links, clause.decimals)
            self._moves[key] = steps, steps_id(steps), Operand.of(name, steps[-1].value)
        steps, their_id, moved = self._moves[key]
        working = working and working.with_moved_base(steps, their_id)
        return Resolved({**operands, name: moved}, working, flags, lacks)

    def _resolve(
        self, index: str, sides: frozenset[Side], adjustment: date, previous: date
    ) -> Resolved:
        clause, clauses = self._clauses[index], self.version.clauses
        filler = Filler(clause, self.index_data, clauses.source or clauses.name)
        wanted = dict(self._wanted(index, sides, adjustment, previous))
        return resolve(index, adjustment, sides, wanted, filler)

    def _wanted(
        self, index: str, sides: frozenset[Side], adjustment: date, previous: date
    ) -> Iterator[tuple[Side, Wanted]]:
        clause = self._clauses[index]
        for side, day in ((Side.CURRENT, adjustment), (Side.PREVIOUS, previous)):
            if side in sides:
                name = index + side.value
                months = clause.window.at(day).each() if clause.window else ()
                printed = self._printed.get((name, adjustment)) or self._printed.get((index, day))
                yield side, Wanted(name, months, day, printed or ())
        if Side.BASE in sides and isinstance(clause.base, Months):
            printed = self._printed.get((f"{index}0", None), ())
            yield Side.BASE, Wanted(f"{index}0", clause.base.each(), None, printed)

    def _printed_inputs(self) -> _Printed:
        """A sheet's inputs belong to the latest adjustment of each price that uses them."""
        printed: _Printed = {}
        for block in self.version.clauses.printed:
            for price, clause in self.version.clauses.price.items():
                adjustment = self.version.adjustment(price, block.on)
                for name in block.inputs.keys() & clause.names:
                    fixed = self.version.names[name].side is Side.BASE
                    printed[name, None if fixed else adjustment] = block.inputs[name]
        return printed


def _way(index: str, clause: IndexClause) -> str:
    """All that decides the index's working."""
    ignored = {"name", "source", "role", "base" if isinstance(clause.base, Decimal) else ""}
    return repr([index, *(item for item in vars(clause).items() if item[0] not in ignored)])
