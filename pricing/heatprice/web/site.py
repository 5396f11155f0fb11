"""Answers a path with a page or a document. It only reads the workspace."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property
from importlib.resources import files
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from heatprice.documents.lookup import Documents
from heatprice.forecast.ranges import AIM_PERCENT
from heatprice.formats import DocumentKind, Format
from heatprice.runs.english import counted, price_label, working_text
from heatprice.runs.explanation import explanation
from heatprice.runs.indices import factor_step
from heatprice.runs.model import Run
from heatprice.runs.records import TariffRecords
from heatprice.scheduling.plan import price_dag_id, series_of
from heatprice.series.coverage import Coverage, coverage
from heatprice.web import tariffs
from heatprice.web.series import revisions_of, series_plot, validation_badge
from heatprice.workspace.folder import WorkspaceFolder
from heatprice.workspace.readiness import Readiness
from heatprice.workspace.state import State
from indexfeed.errors import PipelineError
from indexfeed.observations import Quality
from indexfeed.periods import BERLIN, german_day, spans
from indexfeed.store import Row
from indexfeed.store.tables import VALIDATIONS, read_deliveries

_HTML = "text/html; charset=utf-8"


class DocumentLink(NamedTuple):
    label: str
    format: Format
    part: DocumentKind | None
    media_type: str


_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
DOCUMENTS = {
    "sheet.pdf": DocumentLink(
        "Price sheet (PDF)", Format.PDF, DocumentKind.SHEET, "application/pdf"
    ),
    "calculation.pdf": DocumentLink(
        "Calculation (PDF)", Format.PDF, DocumentKind.CALCULATION, "application/pdf"
    ),
    "letter.pdf": DocumentLink("Letter (PDF)", Format.PDF, DocumentKind.LETTER, "application/pdf"),
    "prices.html": DocumentLink("HTML", Format.HTML, None, _HTML),
    "prices.xlsx": DocumentLink("Workbook", Format.XLSX, None, _XLSX),
    "prices.csv": DocumentLink("CSV", Format.CSV, None, "text/csv; charset=utf-8"),
    "prices.json": DocumentLink("JSON", Format.JSON, None, "application/json"),
}


@dataclass(frozen=True)
class PageReply:
    content: bytes
    status: int = 200
    media_type: str = _HTML
    file_name: str = ""
    """Set for a download."""


@dataclass(frozen=True)
class Site:
    """For one request. `root` is the page's own path, and `airflow` that of Airflow's UI.

    `airflow` is None inside that UI, whose frame lets no link lead out.
    """

    open_workspace: Callable[[], WorkspaceFolder]
    now: datetime
    root: str
    airflow: str | None

    def get(self, path: str) -> PageReply:
        try:
            reply = self._route(path.rstrip("/").split("/"))
        except PipelineError as error:
            return self._page("problem", 500, title="This cannot be shown", text=str(error))
        return reply or self._page("problem", 404, title="Not found", text=f"There is no {path}.")

    def _route(self, parts: list[str]) -> PageReply | None:
        match parts:
            case ["style.css"]:
                style = files(__package__).joinpath("templates/style.css").read_bytes()
                return PageReply(style, media_type="text/css; charset=utf-8")
            case [""]:
                return self._overview()
            case ["tariffs", tariff]:
                return self._tariff(tariff)
            case ["runs", run_id, *rest] if records := self._state.records.holding(run_id):
                return (
                    self._document(records.load(run_id), *rest)
                    if rest
                    else self._run(records, run_id)
                )
            case ["series"]:
                return self._all_series()
            case ["series", series] if series in self._state.workspace.catalogue.series:
                return self._series(series)
        return None

    @cached_property
    def _state(self) -> State:
        return State(self.open_workspace(), self.now)

    @property
    def _made_up(self) -> bool:
        stored = (each.quality for each in self._state.observations)
        return self._state.workspace.made_up or Quality.MADE_UP in stored

    def _overview(self) -> PageReply:
        state, files = self._state, self._state.workspace.tariffs.files
        found = [each for tariff in files for each in tariffs.adjustments(state, tariff)]
        found.sort(key=lambda each: each.run.on)
        listed = map(state.records.of, sorted({*files, *state.records.tariffs}))
        return self._page(
            "overview",
            made_up=self._made_up,
            coming=[each for each in found if each.run.on > state.today],
            open=[each for each in found if each.run.on <= state.today],
            errors=list(filter(None, (state.readiness(each).error for each in files))),
            tariffs=[(each.tariff, self._name(each), list(each.standing)) for each in listed],
            badge_of=lambda tariff, on: tariffs.standing_badge(state.records.of(tariff), on),
        )

    def _name(self, records: TariffRecords) -> str:
        has_file = records.tariff in self._state.workspace.tariffs.files
        if has_file and (outline := self._state.outline(records.tariff)):
            return outline.name
        return records.heads[-1].name if records.heads else ""

    def _tariff(self, tariff_id: str) -> PageReply | None:
        """Stored runs are shown even if the tariff's file is broken or gone."""
        state, records = self._state, self._state.records.of(tariff_id)
        standing, has_file = (
            list(tariffs.history(records)),
            tariff_id in state.workspace.tariffs.files,
        )
        if not (has_file or standing):
            return None
        readiness = state.readiness(tariff_id) if has_file else Readiness()
        tariff = state.tariff(tariff_id) if has_file and not readiness.broken else None
        rows = [
            (each, {price_label(each.run, price): price for price in each.run.prices})
            for each in reversed(standing)
        ]
        return self._page(
            "tariff",
            made_up=self._state.workspace.made_up
            or any(Quality.MADE_UP in each.run.flag_kinds for each in standing),
            id=tariff_id,
            name=self._name(records) or tariff_id,
            series=series_of(tariff) if tariff else [],
            warnings=readiness.warnings,
            errors=list(filter(None, [readiness.error])),
            adjustments=list(tariffs.adjustments(state, tariff_id, ranges=True)) if tariff else [],
            plots=tariffs.price_plots(standing, tariff, self.root),
            columns=list(dict.fromkeys(label for _, prices in rows for label in prices)),
            rows=rows,
        )

    def _run(self, records: TariffRecords, run_id: str) -> PageReply:
        run = records.load(run_id)
        badge = tariffs.run_badge(records, run_id)
        return self._page(
            "run",
            made_up=self._state.workspace.made_up or Quality.MADE_UP in run.flag_kinds,
            run=run,
            run_id=run_id,
            badge=badge,
            computed_at=records.by_id[run_id].computed_at,
            approval=records.approval_of(run_id),
            documents=DOCUMENTS,
            others=[
                (other, records.by_id[other].computed_at, tariffs.run_badge(records, other))
                for other in dict.fromkeys(records.ids_on(run.on))
                if other != run_id
            ],
            working="\n".join(explanation(run, badge.text, self._state.workspace.catalogue)),
        )

    def _document(self, run: Run, *path: str) -> PageReply | None:
        if not (link := DOCUMENTS.get("/".join(path))):
            return None
        content = Documents(self._state).content(run, link.format, link.part)
        return PageReply(content, 200, link.media_type, f"{run.tariff}-{run.on}-{path[0]}")

    def _all_series(self) -> PageReply:
        """Those that a tariff uses, or that a file has brought."""
        verdicts: dict[str, list[Row]] = defaultdict(list)
        for row in self._state.snapshot.rows(VALIDATIONS):
            verdicts[row["series"]].append(row)
        rows = [
            (each, validation_badge(verdicts[each.id]))
            for each in sorted(coverage(self._state), key=lambda each: each.id)
            if each.tariffs or verdicts[each.id] or each.values
        ]
        return self._page("all_series", made_up=self._made_up, rows=rows)

    def _series(self, series: str) -> PageReply:
        found, snapshot = Coverage(series, self._state), self._state.snapshot
        revisions, verdicts = revisions_of(found), snapshot.rows(VALIDATIONS, series=series)
        validations: dict[tuple[datetime, str], list[Row]] = defaultdict(list)
        for row in verdicts:
            validations[row["validated_at"], row["origin"]].append(row)
        deliveries = [row for row in read_deliveries(snapshot) if row["series"] == series]
        return self._page(
            "series",
            made_up=any(e.quality is Quality.MADE_UP for own in found.values.values() for e in own),
            series=found,
            plot=series_plot(found, revisions),
            revisions=revisions,
            delivery=deliveries[-1] if deliveries else None,
            validations=[
                (*key, validation_badge(rows), rows) for key, rows in reversed(validations.items())
            ],
        )

    def _page(self, template: str, status: int = 200, /, **values: object) -> PageReply:
        common = {
            "root": self.root,
            "airflow": self.airflow,
            "today": german_day(self.now),
            "made_up": False,
        }
        text = _environment().get_template(f"{template}.html").render(common | values)
        return PageReply(text.encode(errors="replace"), status)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "figure": lambda value: f"{value:f}",
        "moment": lambda moment: f"{moment.astimezone(BERLIN):%Y-%m-%d %H:%M %Z}",
        "counted": counted,
        "spans": spans,
        "working": lambda link: working_text(factor_step("", link)),
        "dag_id": price_dag_id,
    }
    environment.globals |= {"price_label": price_label, "range_percent": AIM_PERCENT}
    return environment
