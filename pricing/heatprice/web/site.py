"""Answers a path with a page or a document. It only reads the workspace."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache, cached_property
from importlib.resources import files
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from heatprice.forecast.ranges import AIM_PERCENT
from heatprice.pipeline.pricing import Pricing, Scope, compute
from heatprice.pipeline.reports import render_run
from heatprice.runs.english import counted, price_label
from heatprice.runs.explanation import explanation
from heatprice.runs.records import Records
from heatprice.scheduling.plan import price_dag_id, series_of
from heatprice.tariffs.files import tariff_files
from heatprice.web import tariffs
from heatprice.web.series import SeriesState, validation_badge
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.errors import PipelineError
from indexfeed.observations import Quality
from indexfeed.periods import BERLIN, german_day, spans
from indexfeed.store import Row, Snapshot
from indexfeed.store.tables import VALIDATIONS, read_deliveries, read_history, read_observations

_HTML = "text/html; charset=utf-8"


class DocumentLink(NamedTuple):
    label: str
    format: str
    part: str | None
    media_type: str


_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
DOCUMENTS = {
    "sheet.pdf": DocumentLink("Price sheet (PDF)", "pdf", "sheet", "application/pdf"),
    "calculation.pdf": DocumentLink("Calculation (PDF)", "pdf", "calculation", "application/pdf"),
    "letter.pdf": DocumentLink("Letter (PDF)", "pdf", "letter", "application/pdf"),
    "prices.html": DocumentLink("HTML", "html", None, _HTML),
    "prices.xlsx": DocumentLink("Workbook", "xlsx", None, _XLSX),
    "prices.csv": DocumentLink("CSV", "csv", None, "text/csv; charset=utf-8"),
    "prices.json": DocumentLink("JSON", "json", None, "application/json"),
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
            case ["runs", run_id] if run_id in self._records.by_id:
                return self._run(run_id)
            case ["runs", run_id, name] if run_id in self._records.by_id and name in DOCUMENTS:
                return self._document(run_id, name)
            case ["series"]:
                return self._all_series()
            case ["series", series] if series in self._workspace.catalogue.series:
                return self._series(series)
        return None

    @cached_property
    def _workspace(self) -> WorkspaceFolder:
        return self.open_workspace()

    @cached_property
    def _snapshot(self) -> Snapshot:
        return self._workspace.store.snapshot()

    @cached_property
    def _records(self) -> Records:
        return Records(self._snapshot)

    @property
    def _made_up(self) -> bool:
        stored = (each.quality for each in read_observations(self._snapshot))
        return self._workspace.made_up or Quality.MADE_UP in stored

    @property
    def _today(self) -> date:
        return german_day(self.now)

    def _overview(self) -> PageReply:
        pricing = compute(self._workspace, self._snapshot, Scope(), self.now)
        found = sorted(self._adjustments(pricing), key=lambda each: each.run.on)
        names = {row["tariff"]: row["name"] for row in self._records.rows}
        names |= dict.fromkeys(pricing.broken.keys() - names.keys(), "")
        names |= {each.tariff.id: each.tariff.name for each in pricing.tariffs}
        return self._page(
            "overview",
            made_up=self._made_up,
            coming=[each for each in found if each.run.on > self._today],
            open=[each for each in found if each.run.on <= self._today],
            errors=pricing.errors,
            tariffs=[
                (tariff, name, self._records.dates(tariff))
                for tariff, name in sorted(names.items())
            ],
            badge_of=lambda tariff, on: tariffs.standing_badge(self._records, tariff, on),
        )

    def _adjustments(self, pricing: Pricing, *, ranges: bool = False) -> list[tariffs.Adjustment]:
        return list(tariffs.adjustments(self._workspace, pricing, self.now, ranges=ranges))

    def _tariff(self, tariff_id: str) -> PageReply | None:
        """Stored runs are shown even if the tariff's file is broken or gone."""
        standing = list(tariffs.history(self._records, tariff_id))
        pricing = Pricing([], {}, self._records)
        if tariff_id in tariff_files(self._workspace.tariff_folder):
            pricing = compute(self._workspace, self._snapshot, Scope([tariff_id]), self.now)
        elif not standing:
            return None
        tariff = pricing.tariffs[0].tariff if pricing.tariffs else None
        stored_name = standing[-1].run.version.clauses.name if standing else tariff_id
        rows = [
            (each, {price_label(each.run, price): price for price in each.run.prices})
            for each in reversed(standing)
        ]
        return self._page(
            "tariff",
            made_up=self._workspace.made_up
            or any(Quality.MADE_UP in each.run.flag_kinds for each in standing),
            id=tariff_id,
            name=tariff.name if tariff else stored_name,
            series=series_of(tariff) if tariff else [],
            warnings=tariff.warnings if tariff else (),
            errors=pricing.errors,
            adjustments=self._adjustments(pricing, ranges=True),
            plots=tariffs.price_plots(standing, tariff, self.root),
            columns=list(dict.fromkeys(label for _, prices in rows for label in prices)),
            rows=rows,
        )

    def _run(self, run_id: str) -> PageReply:
        records = self._records
        run = records.load(run_id)
        badge = tariffs.run_badge(records, run, run_id)
        return self._page(
            "run",
            made_up=self._workspace.made_up or Quality.MADE_UP in run.flag_kinds,
            run=run,
            run_id=run_id,
            badge=badge,
            computed_at=records.by_id[run_id]["computed_at"],
            approval=records.approval_of(run_id),
            documents=DOCUMENTS,
            others=[
                (other, row["computed_at"], tariffs.run_badge(records, run, other))
                for other, row in records.by_id.items()
                if other != run_id and (row["tariff"], row["valid_from"]) == (run.tariff, run.on)
            ],
            working="\n".join(explanation(run, badge.text, self._workspace.catalogue)),
        )

    def _document(self, run_id: str, name: str) -> PageReply:
        head, document = self._records.by_id[run_id], DOCUMENTS[name]
        content = render_run(self._workspace, run_id, document.format, document.part)
        file_name = f"{head['tariff']}-{head['valid_from']}-{name}"
        return PageReply(content, 200, document.media_type, file_name)

    def _users(self) -> dict[str, list[str]]:
        users = defaultdict(list)
        for tariff in self._workspace.tariffs().usable:
            for series in series_of(tariff):
                users[series].append(tariff.id)
        return users

    def _all_series(self) -> PageReply:
        """Those that a tariff uses, or that a file has brought."""
        catalogue, users = self._workspace.catalogue, self._users()
        history = read_history(self._snapshot, catalogue)
        verdicts: dict[str, list[Row]] = defaultdict(list)
        for row in self._snapshot.rows(VALIDATIONS):
            verdicts[row["series"]].append(row)
        rows = [
            (SeriesState(each, entry, history, self._today), validation_badge(verdicts[each]))
            for each, entry in sorted(catalogue.series.items())
            if users[each] or verdicts[each] or history.base_years(each)
        ]
        return self._page("all_series", made_up=self._made_up, rows=rows, users=users)

    def _series(self, series: str) -> PageReply:
        catalogue = self._workspace.catalogue
        history = read_history(self._snapshot, catalogue)
        state = SeriesState(series, catalogue[series], history, self._today)
        revisions = state.revisions([*catalogue.statutory, *read_observations(self._snapshot)])
        verdicts = self._snapshot.rows(VALIDATIONS, series=series)
        validations: dict[tuple[datetime, str], list[Row]] = defaultdict(list)
        for row in verdicts:
            validations[row["validated_at"], row["origin"]].append(row)
        deliveries = [row for row in read_deliveries(self._snapshot) if row["series"] == series]
        return self._page(
            "series",
            made_up=any(
                each.series == series and each.quality is Quality.MADE_UP for each in history
            ),
            state=state,
            users=self._users()[series],
            plot=state.plot(revisions),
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
            "today": self._today,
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
        "dag_id": price_dag_id,
    }
    environment.globals |= {"price_label": price_label, "range_percent": AIM_PERCENT}
    return environment
