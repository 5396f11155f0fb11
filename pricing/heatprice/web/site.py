"""Answers an address with a page or a document, and a form with its preview or its receipt."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from importlib.resources import files as package_files
from urllib.parse import parse_qsl

from heatprice.web import files, forms, lacking, overview, quality, runs, series, tariffs, working
from heatprice.web.kept_state import borrowed_state
from heatprice.web.rendering import render
from heatprice.web.replies import PageReply, Query, Screen
from heatprice.web.worklist import Topic
from heatprice.workspace.folder import WorkspaceFolder
from heatprice.workspace.state import State
from indexfeed.errors import PipelineError
from indexfeed.observations import Quality

_STATIC = {"style.css": "text/css; charset=utf-8", "page.js": "text/javascript; charset=utf-8"}
_VIEWER = "Your Airflow role may look at values, but not store them."
_Found = Screen | PageReply | None


@dataclass(frozen=True)
class Site:
    """For one request. `root` is the page's own path, and `airflow` that of Airflow's UI."""

    open_workspace: Callable[[], WorkspaceFolder]
    now: datetime
    root: str
    airflow: str
    editor: str | None = None
    """The user's login, if they may store values."""

    def get(self, path: str, query_string: str = "") -> PageReply:
        """Writes nothing."""
        if path in _STATIC:
            content = package_files(__package__).joinpath("templates", path).read_bytes()
            return PageReply(content, media_type=_STATIC[path])
        query = dict(parse_qsl(query_string))
        try:
            with borrowed_state(self.open_workspace(), self.now) as state:
                found = self._route(state, path.rstrip("/").split("/"), query)
                return self._answer(state, found, path, query)
        except PipelineError as error:
            return self._problem(500, "This cannot be shown", str(error))

    def post(self, path: str, form: forms.Submission) -> PageReply:
        """The caller has made sure that the form was sent from this page."""
        if not (editor := self.editor):
            return self._refuse(403, _VIEWER)
        section, _, kind = path.partition("/")
        try:
            state = State(self.open_workspace(), self.now)
            is_form = section == "values" and kind in forms.FORMS
            found = forms.submit(state, kind, form, editor) if is_form else None
            return self._answer(state, found, path, {})
        except PipelineError as error:
            return self._refuse(500, str(error))

    def refusal(self, length: int | None) -> PageReply | None:
        """The answer to a form of so many bytes that is not worth reading."""
        if not self.editor:
            return self._refuse(403, _VIEWER)
        if length is None:
            return self._refuse(411, "The request does not say how long it is.")
        return self._refuse(413, forms.TOO_LARGE) if length > forms.MAX_FORM_BYTES else None

    def _refuse(self, status: int, text: str) -> PageReply:
        return self._problem(status, "Nothing was stored", text)

    def _route(self, state: State, parts: list[str], query: Query) -> _Found:
        match parts:
            case [""]:
                return overview.overview(state)
            case ["worklist", topic] if topic in list(Topic):
                return overview.topic_list(state, Topic(topic), query)
            case ["lacking"]:
                return lacking.lacking_page(state)
            case ["lacking.xlsx"]:
                return lacking.workbook(state)
            case ["tariffs"]:
                return tariffs.tariff_list(state, query)
            case ["tariffs", tariff]:
                return tariffs.tariff_page(state, tariff, self.root)
            case ["runs", run_id, *rest]:
                return self._route_run(state, run_id, rest, query)
        return self._route_values(state, parts, query)

    def _route_run(self, state: State, run_id: str, parts: list[str], query: Query) -> _Found:
        if not (records := state.records.holding(run_id)):
            return None
        match parts:
            case []:
                return runs.run_page(state, records, run_id)
            case ["contracts"]:
                return runs.contracts_page(state, records, run_id, query)
            case ["prices", name]:
                return working.price_page(state, records, run_id, name, query)
            case [name]:
                return runs.download(state, records, run_id, name)
        return None

    def _route_values(self, state: State, parts: list[str], query: Query) -> _Found:
        match parts:
            case ["series"]:
                return series.series_list(state, query)
            case ["series", name] if name in state.workspace.catalogue.series:
                return series.series_page(state, name, query)
            case ["files", sha256]:
                return files.file_page(state, sha256, query)
            case ["files", sha256, "original"]:
                return files.original(state, sha256)
            case ["quality"]:
                return quality.quality_page(state, query)
            case ["values"]:
                return forms.form_page(state, "type", query)
            case ["values", kind] if kind in forms.FORMS:
                return forms.form_page(state, kind, query)
        return None

    def _answer(self, state: State, found: _Found, path: str, query: Query) -> PageReply:
        if not isinstance(found, Screen):
            return found or self._problem(404, "Not found", f"There is no {path}.")
        made_up = state.workspace.made_up or found.values.get("made_up")
        if made_up is None:
            made_up = any(each.quality is Quality.MADE_UP for each in state.observations)
        return self._render(found, path.partition("/")[0], query, bool(made_up))

    def _problem(self, status: int, title: str, text: str) -> PageReply:
        return self._render(Screen("problem", status, title=title, text=text), None, {}, False)

    def _render(
        self, screen: Screen, section: str | None, query: Query, made_up: bool
    ) -> PageReply:
        common = {"root": self.root, "airflow": self.airflow, "editor": self.editor}
        return render(screen, **common, section=section, query=query, made_up=made_up)
