"""`Workspace.backtest`: a draft clause on past values, as a DataFrame and as a paper."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from heatprice.analysis.backtest.replay import Backtest
from heatprice.api.arguments import PathName
from heatprice.core.formats import Format
from heatprice.present.backtest import backtest_notes, backtest_svg, year_rows
from indexfeed.core.errors import InputError
from indexfeed.core.files import replace_file

if TYPE_CHECKING:
    import pandas as pd


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".svg", ".pdf", ".html", ".xlsx"):
        raise InputError(f"{path}: name it .pdf, .html or .xlsx for the paper, .svg for the plot.")


@dataclass(frozen=True)
class BacktestResult:
    """A draft clause beside the current one, on past values. None of it was charged."""

    details: Backtest = field(repr=False)

    @property
    def years(self) -> "pd.DataFrame":
        """The net EUR of each case and calendar year, with the prices that are left out."""
        import pandas as pd

        return pd.DataFrame(year_rows(self.details))

    @property
    def notes(self) -> tuple[str, ...]:
        """What is flagged, lacking or left out. Show it with the figures."""
        flags = (f"It rests on values flagged: {kind}." for kind in self.details.flags)
        return (*flags, *backtest_notes(self.details))

    def save(self, path: PathName) -> Path:
        """Saves the German paper as `.pdf`, `.html` or `.xlsx`, or the plot as `.svg`."""
        check_suffix(target := Path(path).expanduser())
        form = target.suffix.lower()[1:]
        is_plot = form == "svg"
        replace_file(target, backtest_svg(self.details).encode() if is_plot else self._paper(form))
        return target

    def _paper(self, form: str) -> bytes:
        from heatprice.documents.backtest.paper import paper
        from heatprice.documents.backtest.workbook import paper_workbook
        from heatprice.documents.lookup import Documents
        from heatprice.documents.rendering import typeset

        state, document = self.details.state, paper(self.details)
        if form == Format.XLSX:
            return paper_workbook(document, self.details.contracts)
        return typeset(document, Format(form), Documents(state).letterhead, state.now)
